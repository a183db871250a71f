"""Querying Slurm about a study's jobs. Snakemake submits them, but loses track of them if it is killed."""

import shutil
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from extgrid.runner import terminal
from extgrid.runner.sampling.files import JobFolder

POLL_SECONDS = 5
TIMEOUT_SECONDS = 60
# A job whose reason for pending has one of these prefixes or suffixes will not start unless someone intervenes.
_LASTING_BEGINNINGS = ("Partition", "BadConstraints", "Invalid", "JobHeld", "ReqNodeNotAvail", "launch")
_LASTING_ENDINGS = ("PerJob", "PerJobLimit", "PerNode", "NotAllowed")


class SlurmJob(NamedTuple):
    id: str
    state: str
    reason: str  # why it is pending
    time_limit: str

    @property
    def is_stuck(self) -> bool:
        is_lasting = self.reason.startswith(_LASTING_BEGINNINGS) or self.reason.endswith(_LASTING_ENDINGS)
        return self.state == "PENDING" and is_lasting


def queued_jobs(results: Path) -> list[SlurmJob]:
    """Return the pending and running jobs of any of the folder's plans.

    Snakemake's plugin puts a job's wildcards into its comment, and one of these is the plan's id. A copy of the
    folder has the same ids, so the working directory is compared too.
    """
    plan_ids = [folder.plan_id for folder in JobFolder.all_in(results) if folder.slurm_flag.exists()]
    if not plan_ids:
        return []
    listing = _output_of("squeue", "--me", "--noheader", "--states=PD,CF,R,S", "--format=%A\t%T\t%r\t%l\t%k\t%Z")
    rows = [row for line in listing.splitlines() if len(row := line.split("\t")) == 6]
    return [
        SlurmJob(*fields)
        for *fields, comment, directory in rows
        if any(plan_id in comment for plan_id in plan_ids) and Path(directory).resolve() == Path.cwd()
    ]


def cancel(jobs: Sequence[SlurmJob]) -> None:
    if jobs:
        _output_of("scancel", *(job.id for job in jobs))


def wait_for_earlier_jobs(results: Path) -> None:
    """Let the running jobs of a killed run finish, so that their work is not repeated. Cancel its pending ones."""
    jobs = queued_jobs(results)
    if jobs:
        advice = "This run cancels the pending ones, and waits for the running ones unless you `scancel` them"
        terminal.warn(f"note: an earlier run left jobs in Slurm: {in_words(jobs)}.\n  {advice}.")
    while jobs:
        cancel([job for job in jobs if job.state == "PENDING"])
        time.sleep(POLL_SECONDS)
        jobs = queued_jobs(results)


def has_accounting() -> bool:
    """Return whether Slurm has accounting. Without it `sacct` fails, which Snakemake's plugin uses by default."""
    settings = _output_of("scontrol", "show", "config")
    return bool(shutil.which("sacct")) and "accounting_storage/slurmdbd" in settings


def in_words(jobs: Sequence[SlurmJob], most: int = 6) -> str:
    """List jobs by their state, as in "17, 18 running; 19 pending (Resources)"."""
    groups: dict[str, list[str]] = {}
    for job in sorted(jobs, key=lambda job: int(job.id)):
        groups.setdefault(f"pending ({job.reason})" if job.state == "PENDING" else job.state.lower(), []).append(job.id)
    more = {state: f" and {len(ids) - most:,} more" if len(ids) > most else "" for state, ids in groups.items()}
    return "; ".join(f"{', '.join(ids[:most])}{more[state]} {state}" for state, ids in groups.items())


def _output_of(*command: str) -> str:
    """Return a command's output, or an empty string if Slurm is absent or does not answer."""
    try:
        return subprocess.run(command, capture_output=True, text=True, timeout=TIMEOUT_SECONDS, check=False).stdout
    except (OSError, subprocess.TimeoutExpired):
        return ""
