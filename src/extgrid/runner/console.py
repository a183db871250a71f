"""What `extgrid run` shows while Snakemake runs. All of it is read from the study's files and from Slurm."""

import contextlib
import math
import os
import sys
import time
from typing import Any

from tqdm import tqdm

from extgrid.errors import StudyError
from extgrid.planning.plan_file import PlanFile, plan_id_in
from extgrid.runner import slurm, terminal
from extgrid.runner.sampling.progress import Progress, Snapshot
from extgrid.store.layout import Layout

FORCE_BAR = "EXTGRID_BAR"  # set where the output is passed on to a terminal or a notebook
# Without a terminal, a line is printed after this fraction of the work, or after this time if there was any progress.
LINE_FRACTION, LINE_SECONDS = 0.1, 60
SQUEUE_SECONDS = 10, 120  # the first wait between calls of squeue, which doubles up to the second


class Console:
    """Shows the plan, and then a progress bar in a terminal, or occasional lines of progress anywhere else.

    If not `hushed`, Snakemake's messages are on the screen, and this adds only information that they lack.
    """

    def __init__(self, layout: Layout, hushed: bool) -> None:
        self._layout, self._hushed, self._earlier_plan = layout, hushed, plan_id_in(layout.plan)
        self.progress: Progress | None = None  # once this run has made its plan
        self._bar: Any = None
        self._last_line: Snapshot | None = None
        self._plan_log_lines, self._said = 0, set[str]()
        self._squeue_wait, self._squeue_time = SQUEUE_SECONDS[0], math.inf
        layout.plan_log.unlink(missing_ok=True)

    def update(self) -> None:
        if self.progress is None:
            self._look_for_plan()
        if self.progress and self._hushed:
            self._show(self.progress.snapshot())
            self._report_retries(self.progress)
        if time.monotonic() > self._squeue_time:
            self._report_stuck_jobs()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def interruption(self) -> str:
        if self.progress is None:
            return "Interrupted before any job began. Nothing is lost."
        kept = f"{100 * self.progress.snapshot().fraction:.0f} % of the sampling is kept"
        return f"Interrupted: {kept} in {self._layout.raw.parent}; the same command continues from there."

    def _look_for_plan(self) -> None:
        with contextlib.suppress(StudyError):
            if (plan := PlanFile.read(self._layout.plan)).id != self._earlier_plan:
                self.progress = Progress(self._layout.results, plan)
                self._squeue_time = time.monotonic() + self._squeue_wait if plan.on_cluster else math.inf
        if self._hushed:
            self._relay_plan_log()
        if self.progress and self._hushed:
            # The checkpoint prints before it writes its file, but its log may be a moment behind.
            time.sleep(0.05)
            self._relay_plan_log()

    def _relay_plan_log(self) -> None:
        with contextlib.suppress(FileNotFoundError):
            whole_lines = self._layout.plan_log.read_text(encoding="utf-8", errors="replace").split("\n")[:-1]
            for line in whole_lines[self._plan_log_lines :]:
                terminal.warn(line)
            self._plan_log_lines = len(whole_lines)

    def _show(self, now: Snapshot) -> None:
        if (sys.stderr.isatty() and os.environ.get("TERM") != "dumb") or os.environ.get(FORCE_BAR):
            if self._bar is None:
                bar_format = "{percentage:3.0f} % |{bar:30}| {desc}"
                self._bar = tqdm(total=100, bar_format=bar_format, desc=now.in_words(), leave=False, dynamic_ncols=True)
            self._bar.n = int(100 * now.fraction)
            self._bar.set_description_str(now.in_words())
        elif self._last_line is None:
            self._last_line = now
        elif _is_worth_a_line(now, self._last_line):
            self._last_line = now
            terminal.warn(now.as_line())

    def _report_retries(self, progress: Progress) -> None:
        for number in (number for number, status in progress.statuses.items() if status.attempts > 1):
            log = self._layout.logs / "sample" / progress.plan.id / f"{number}.log"
            self._say_once(f"retry {number}", f"A job failed, and is being tried again. See {log}")

    def _report_stuck_jobs(self) -> None:
        for job in (job for job in slurm.queued_jobs(self._layout.results) if job.is_stuck):
            self._say_once(
                job.reason,
                f"note: Slurm will not start job {job.id}, which asks for a time limit of {job.time_limit}. Its "
                f"reason is {job.reason}.\n  Unless that is temporary, stop this run, and lower job_seconds in the "
                "study or choose another partition or other resources.",
            )
        self._squeue_wait = min(2 * self._squeue_wait, SQUEUE_SECONDS[1])
        self._squeue_time = time.monotonic() + self._squeue_wait

    def _say_once(self, topic: str, message: str) -> None:
        if topic not in self._said:
            self._said.add(topic)
            tqdm.write(terminal.fitted(message, sys.stderr), file=sys.stderr)


def _is_worth_a_line(now: Snapshot, before: Snapshot) -> bool:
    moved, waited = now.fraction - before.fraction, now.elapsed - before.elapsed
    return moved > 0 and (now.fraction == 1 or waited >= LINE_SECONDS or (moved >= LINE_FRACTION and waited >= 1))
