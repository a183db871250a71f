"""The files through which a plan's sampling jobs communicate with Snakemake and with the progress bar.

    results/<name>/.state/jobs/<plan id>/plan.json    the plan, for as long as any of its jobs may still run
                                         3.status     the progress of job 3
                                         3.current    the integrand that it is computing, in case that crashes
                                         3.done       its marker, which is the job's declared output

Raw files are not declared as outputs, because Snakemake deletes a job's outputs when the job starts or fails.
"""

import contextlib
import dataclasses
import json
from pathlib import Path

from extgrid.planning.plan_file import Job, PlanFile

JOBS = Path(".state", "jobs")
# A plan with nothing to sample has this empty job, which counts as done. So Snakemake's graphs always show the rule.
EMPTY_JOB = 0


@dataclasses.dataclass
class JobStatus:
    attempts: int = 0
    crashed: list[str] = dataclasses.field(default_factory=list)  # the integrands that crashed in this attempt
    seconds_done: float = 0  # of its estimated time
    finished: bool = False


class JobFolder:
    def __init__(self, path: Path) -> None:
        self.path, self.plan_id = path, path.name
        self.plan = path / "plan.json"
        self.slurm_flag = path / "on-slurm"  # it exists if some of the jobs may be in Slurm's queue

    @classmethod
    def of(cls, results: Path, plan_id: str) -> "JobFolder":
        return cls(results / JOBS / plan_id)

    @classmethod
    def all_in(cls, results: Path) -> list["JobFolder"]:
        return [cls(path) for path in sorted((results / JOBS).glob("*"))]

    def marker(self, number: int) -> Path:
        return self.path / f"{number}.done"

    def current(self, number: int) -> Path:
        return self.path / f"{number}.current"

    def markers(self, plan: PlanFile) -> list[Path]:
        return [self.marker(number) for number in numbered_jobs(plan) or [EMPTY_JOB]]

    def status(self, number: int) -> JobStatus:
        try:
            return JobStatus(**json.loads((self.path / f"{number}.status").read_bytes()))
        except (OSError, ValueError, TypeError):
            return JobStatus()

    def save_status(self, number: int, status: JobStatus) -> None:
        with contextlib.suppress(OSError):  # failing to report progress must not fail the job
            temporary = self.path / f"{number}.new-status"
            temporary.write_text(json.dumps(vars(status)), encoding="utf-8")
            temporary.replace(temporary.with_suffix(".status"))


def numbered_jobs(plan: PlanFile) -> dict[int, Job]:
    return dict(enumerate(plan.jobs, start=EMPTY_JOB + 1))
