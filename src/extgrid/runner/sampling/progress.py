"""The progress of a run, from the status files that its jobs write. Any process on any node can read it."""

import time
from pathlib import Path
from typing import NamedTuple

from extgrid.planning.plan_file import PlanFile
from extgrid.runner.messages import duration
from extgrid.runner.sampling.files import JobFolder, JobStatus, numbered_jobs

# Early in a run the observed speed is mostly noise. So the estimate of the time left starts from the planned speed,
# which has the weight of this many seconds of the run, or of this fraction of the run if that is less.
PRIOR_SECONDS, PRIOR_FRACTION = 3, 0.2


class Snapshot(NamedTuple):
    fraction: float  # of the sampling, by its planned seconds
    jobs_done: int
    jobs_begun: int
    jobs: int
    elapsed: float
    seconds_left: float | None  # None if there is no estimate yet

    def in_words(self) -> str:
        if self.fraction == 1:
            return "merging, tabulating and drawing"
        left = "" if self.seconds_left is None else f", about {duration(max(self.seconds_left, 1))} left"
        return f"{self.jobs_done:,} of {self.jobs:,} jobs done{left}"

    def as_line(self) -> str:
        return f"{int(100 * self.fraction):3d} % sampled after {duration(self.elapsed)}: {self.in_words()}"


class Progress:
    def __init__(self, results: Path, plan: PlanFile) -> None:
        self.plan, self._folder, self._jobs = plan, JobFolder.of(results, plan.id), numbered_jobs(plan)
        self.statuses: dict[int, JobStatus] = {}  # of the jobs that have begun, as of the last snapshot

    def snapshot(self) -> Snapshot:
        for file in self._folder.path.glob("*.status"):
            if not self._is_done(number := int(file.stem)):
                self.statuses[number] = self._folder.status(number)
        total = sum(job.seconds for job in self._jobs.values())
        done = sum(status.seconds_done for status in self.statuses.values())
        jobs_done, elapsed = sum(map(self._is_done, self.statuses)), time.time() - self.plan.created
        fraction = 1 if jobs_done == len(self._jobs) else min(done / total, 0.999)
        speed = self._speed(done, total, elapsed)
        left = max(total - done, 0) / speed if speed else None
        return Snapshot(fraction, jobs_done, len(self.statuses), len(self._jobs), elapsed, left)

    def _is_done(self, number: int) -> bool:
        return number in self.statuses and self.statuses[number].finished

    def _speed(self, done: float, total: float, elapsed: float) -> float:
        """Estimate the planned seconds of work done per second. On a cluster, no speed is assumed at first."""
        planned_speed = 0 if self.plan.on_cluster else min(self.plan.cores, len(self._jobs))
        prior_seconds = min(PRIOR_SECONDS, PRIOR_FRACTION * total / max(planned_speed, 1))
        return (done + prior_seconds * planned_speed) / (elapsed + prior_seconds)
