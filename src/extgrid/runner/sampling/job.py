"""A job of the rule `sample`. It leaves the computing to a worker process, and so outlives a model that crashes."""

import os
import signal
import subprocess
import sys

from extgrid.planning.plan_file import PlanFile, Task
from extgrid.runner.sampling.files import EMPTY_JOB, JobFolder, numbered_jobs

MAX_CRASHES = 10  # in one job; after so many, the other tasks would probably crash too


def run_job(folder: JobFolder, number: int, worker: list[str]) -> bool:
    """Compute the job's raw files, but for those that an earlier attempt finished.

    `worker` is the command that does so. Return whether all were made.
    """
    if number == EMPTY_JOB:
        return True
    job, status = numbered_jobs(PlanFile.read(folder.plan))[number], folder.status(number)
    if "SLURM_JOB_ID" in os.environ:
        folder.slurm_flag.touch()
    status.attempts, status.failed = status.attempts + 1, []
    for _ in range(MAX_CRASHES):
        status.current = None
        folder.save_status(number, status)
        if not status.pending(job):
            break
        exit_code = subprocess.call(worker)
        status = folder.status(number)
        if status.current is None:  # the worker ended in an orderly way, and has said what went wrong
            return exit_code == 0
        print(f"extgrid: {_crash_message(job.tasks[status.current], exit_code)}", file=sys.stderr, flush=True)
        status.failed.append(status.current)
    return not status.failed


def _crash_message(task: Task, exit_code: int) -> str:
    how = signal.strsignal(-exit_code) if exit_code < 0 else f"exit status {exit_code}"
    cause = "; it may have been killed, or run out of memory or time" if exit_code == -signal.SIGKILL else ""
    return f"the process that was computing {', '.join(task.integrands)} died ({how}){cause}\n  for {task.shard}"
