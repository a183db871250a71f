"""The state of a study after a run: whether its results are complete, and what to report after a failure."""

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

MAX_ERRORS = 3  # the most errors that are shown in full
MAX_LISTED = 20  # the most errors that are listed; of the later ones only the first line is shown
NEARLY_FULL = 10**7  # bytes
KEPT = "Finished work is kept: the same command continues from there."


def finished_inventory(layout: Layout) -> Inventory | None:
    """Return the study's inventory if its last plan produced estimates.nc and nothing has changed since."""
    plan_id = plan_id_in(layout.plan)
    has_job_folder = JobFolder.of(layout.results, plan_id).plan.exists()
    return inventory_if_merged(layout, plan_id) if has_job_folder else None


def all_results(layout: Layout) -> list[Path]:
    tables = [layout.errors, layout.rates, layout.timings, layout.rates_page, layout.web_page, layout.study_as_run]
    tables += [layout.latex_rates, layout.latex_variance_reduction]
    tables += [layout.statistics] if layout.study.has_statistics else []
    return [layout.estimates, *tables, *FigureList(layout).all_files(), layout.summary, layout.index]


def has_all_results(layout: Layout) -> bool:
    """Return whether all tables and figures are newer than the plan. Snakemake may have made only some."""
    try:
        return min(file.stat().st_mtime for file in all_results(layout)) >= layout.plan.stat().st_mtime
    except FileNotFoundError:
        return False


def after_failure(layout: Layout, started: float, keep_going: bool, snakemake_said: str = "") -> str:
    """Describe what went wrong in a run that began at the time `started`.

    With `keep_going`, or if only some points failed, first tabulate what was sampled.
    """
    errors = _errors_since(layout, started)
    lines = _listed({error: log for error, log in errors.items() if log != layout.plan_log})  # which was shown already
    if layout.results.exists() and shutil.disk_usage(layout.results).free < NEARLY_FULL:
        lines.insert(0, f"extgrid: the disk that contains {layout.results} is full or nearly full; free some space")
    elif snakemake_said and not errors:
        lines = ["extgrid: Snakemake stopped, and no job left a message. These were its last lines:", snakemake_said]
    elif (keep_going or layout.failures.exists()) and _is_partly_sampled(layout, started):
        made = subprocess.run([*steps.COMMAND, "partial_results", layout.plan], check=False).returncode == 0
        lines += [f"The tables and figures in {layout.results} include everything that did not fail."] if made else []
    return "\n".join(["", *lines, KEPT])


def _errors_since(layout: Layout, started: float) -> dict[str, Path]:
    """Return each distinct error message in the logs written since `started`, with a log that contains it."""
    errors: dict[str, Path] = {}
    for log in sorted(log for log in layout.logs.rglob("*.log") if log.stat().st_mtime >= started - 1):
        text = log.read_text(encoding="utf-8", errors="replace")
        errors |= {error.strip(): log for error in re.split(r"(?m)^(?=extgrid: |Traceback)", text)[1:]}
    return errors


def _listed(errors: dict[str, Path]) -> list[str]:
    items = list(errors.items())
    lines = [f"{error}\n  (in {log})" for error, log in items[:MAX_ERRORS]]
    lines += [f"{error.splitlines()[0]} see {log}" for error, log in items[MAX_ERRORS:MAX_LISTED]]
    if len(items) > MAX_LISTED:
        lines.append(f"And {len(items) - MAX_LISTED:,} more failures, in the same logs.")
    return lines


def _is_partly_sampled(layout: Layout, started: float) -> bool:
    """Return whether this run tried every job, some jobs or points failed, and there is something to tabulate."""
    try:
        plan = PlanFile.read(layout.plan)
    except StudyError:
        return False
    folder, numbers = JobFolder.of(layout.results, plan.id), numbered_jobs(plan)
    statuses = [folder.status(number) for number in numbers]
    has_files = plan.reused_files > 0 or bool(raw_files_in(layout.raw, f"{plan.id}/*"))
    has_failed = layout.failures.exists() or not all(folder.marker(number).exists() for number in numbers)
    return plan.created >= started and all(status.attempts for status in statuses) and has_failed and has_files
