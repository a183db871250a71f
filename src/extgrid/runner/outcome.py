"""How a study stands after a run: whether its results are complete, and what is left of them after a failure."""

import re
import shutil
import subprocess
from pathlib import Path

from extgrid.errors import StudyError
from extgrid.figures.listing import FigureList
from extgrid.planning.plan_file import PlanFile, plan_id_in
from extgrid.runner import steps
from extgrid.runner.sampling.files import JobFolder, numbered_jobs
from extgrid.store.inventory import Inventory
from extgrid.store.layout import Layout
from extgrid.store.merge_record import inventory_if_merged
from extgrid.store.raw_files import raw_files_in

MAX_FAULTS = 3  # that are shown in full
MAX_LISTED = 20  # that are shown by their first lines
NEARLY_FULL = 10**7  # bytes
KEPT = "Finished work is kept: the same command continues from there."


def finished_inventory(layout: Layout) -> Inventory | None:
    """The study's raw files, if its last plan was carried out as far as estimates.nc and nothing has changed since."""
    plan_id = plan_id_in(layout.plan)
    has_job_folder = JobFolder.of(layout.results, plan_id).plan.exists()
    return inventory_if_merged(layout, plan_id) if has_job_folder else None


def all_results(layout: Layout) -> list[Path]:
    tables = [layout.errors, layout.rates, layout.timings, layout.rates_page, layout.web_page, layout.study_as_run]
    tables += [layout.latex_rates, layout.latex_variance_reduction]
    tables += [layout.statistics] if layout.study.has_statistics else []
    return [layout.estimates, *tables, *FigureList(layout).all_files(), layout.summary, layout.index]


def has_all_results(layout: Layout) -> bool:
    """Whether every table and figure was made after the last plan. Snakemake may have been asked for only some."""
    try:
        return min(file.stat().st_mtime for file in all_results(layout)) >= layout.plan.stat().st_mtime
    except FileNotFoundError:
        return False


def after_failure(layout: Layout, started: float, keep_going: bool, snakemake_said: str = "") -> str:
    """Return what went wrong in a run that began at that time.

    With `keep_going`, or if only some points failed, first tabulate what was sampled.
    """
    faults = _faults_since(layout, started)
    lines = _listed({fault: log for fault, log in faults.items() if log != layout.plan_log})  # which was shown already
    if layout.results.exists() and shutil.disk_usage(layout.results).free < NEARLY_FULL:
        lines.insert(0, f"extgrid: the disk that contains {layout.results} is full or nearly full; free some space")
    elif snakemake_said and not faults:
        lines = ["extgrid: Snakemake stopped, and no job left a message. These were its last lines:", snakemake_said]
    elif (keep_going or layout.failures.exists()) and _is_partly_sampled(layout, started):
        made = subprocess.run([*steps.COMMAND, "partial_results", layout.plan], check=False).returncode == 0
        lines += [f"The tables and figures in {layout.results} include everything that did not fail."] if made else []
    return "\n".join(["", *lines, KEPT])


def _faults_since(layout: Layout, started: float) -> dict[str, Path]:
    """Each message of the steps' logs once, with a log that has it."""
    faults: dict[str, Path] = {}
    for log in sorted(log for log in layout.logs.rglob("*.log") if log.stat().st_mtime >= started - 1):
        text = log.read_text(encoding="utf-8", errors="replace")
        faults |= {fault.strip(): log for fault in re.split(r"(?m)^(?=extgrid: |Traceback)", text)[1:]}
    return faults


def _listed(faults: dict[str, Path]) -> list[str]:
    items = list(faults.items())
    lines = [f"{fault}\n  (in {log})" for fault, log in items[:MAX_FAULTS]]
    lines += [f"{fault.splitlines()[0]} see {log}" for fault, log in items[MAX_FAULTS:MAX_LISTED]]
    if len(items) > MAX_LISTED:
        lines.append(f"And {len(items) - MAX_LISTED:,} more failures, in the same logs.")
    return lines


def _is_partly_sampled(layout: Layout, started: float) -> bool:
    """Whether this run tried every job, some jobs or points failed, and there is something to tabulate."""
    try:
        plan = PlanFile.read(layout.plan)
    except StudyError:
        return False
    folder, numbers = JobFolder.of(layout.results, plan.id), numbered_jobs(plan)
    statuses = [folder.status(number) for number in numbers]
    has_files = plan.reused_files > 0 or bool(raw_files_in(layout.raw, f"{plan.id}/*"))
    has_failed = layout.failures.exists() or not all(folder.marker(number).exists() for number in numbers)
    return plan.created >= started and all(status.attempts for status in statuses) and has_failed and has_files
