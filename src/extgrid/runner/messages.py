"""What a run says before it starts, and when it fails."""

import re
import shutil
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from extgrid.planning.jobs import Batch
from extgrid.planning.planner import Plan
from extgrid.planning.splitting import JobMaker
from extgrid.store.invalidation import Cause
from extgrid.store.layout import Layout
from extgrid.store.shards import Shard

WIDTH = 100
MAX_NAMED = 6  # of the things that one cause touches
MAX_FAULTS = 3
NEARLY_FULL = 10**7  # bytes


def plan_summary(layout: Layout, plan: Plan, jobs: Sequence[Batch], costs: JobMaker, cores: int) -> str:
    """The work ahead, and why any of it is being done again."""
    name, kept = layout.study.name, _reused(len(plan.finished))
    if not plan.jobs:
        return f"{name}: nothing to sample: 0 jobs, 0 evaluations, no more disk{kept}."
    evaluations, seconds = sum(map(costs.evaluations, plan.jobs)), sum(job.duration for job in jobs)
    at_once = min(cores, len(jobs))
    shared = (
        f" ({duration(max(seconds / at_once, *(job.duration for job in jobs)))} on {at_once})" if at_once > 1 else ""
    )
    summary = (
        f"{name}: {len(jobs):,} sampling job{'s' * (len(jobs) != 1)}, {evaluations:,} evaluations, "
        f"about {duration(seconds)} of one core{shared} and {size_in_words(costs.disk_bytes(plan.jobs))} of disk{kept}."
    )
    if len(summary) > WIDTH:
        summary = "\n  and ".join(summary.rsplit(" and ", 1))
    return "\n".join([summary, *reasons(plan.causes)])


def outcome(layout: Layout) -> str:
    """The summary, and where the results are."""
    return f"\n{summary_of(layout)}\n\nResults are in {layout.results.resolve()}\nOpen index.html there to see them."


def summary_of(layout: Layout) -> str:
    return layout.summary.read_text(encoding="utf-8") if layout.summary.exists() else ""


def interruption(wanted: Sequence[Shard], reused: int, folder: Path) -> str:
    made = sum(shard.file(folder).exists() for shard in wanted)
    kept = f"{made + reused:,} of {len(wanted) + reused:,} raw files are kept in {folder.parent}"
    return f"Interrupted: {kept}; the same command goes on from there."


def failures(layout: Layout, since: float, complaints: Sequence[str] = ()) -> str:
    """What the jobs that failed since then said, each message once. If none said anything, Snakemake's complaints."""
    logs = [log for log in layout.logs.rglob("*.log") if log.stat().st_mtime >= since - 1]
    messages = {fault: log for log in logs if (fault := _fault_in(log))}
    shown = [f"{message}\n  (in {log})" for message, log in list(messages.items())[:MAX_FAULTS]]
    if complaints and not shown:
        shown = ["extgrid: a job stopped without a message; it may have been killed, or run out of memory or time"]
        shown += [*complaints, "Snakemake's log is in .snakemake/log/"]
    if shutil.disk_usage(layout.results).free < NEARLY_FULL:  # then a job may not even have written its log
        shown.append(f"extgrid: the disk that holds {layout.results} is full or nearly so; make room")
    return "\n".join(["", *shown, "Finished work is kept: the same command goes on from there."])


def reasons(causes: Sequence[Cause]) -> list[str]:
    touched = defaultdict(list)
    for reason, name in causes:
        touched[reason].append(name)
    return [f"  Sampling again because {reason}: {_some_of(names)}" for reason, names in touched.items()]


def _reused(files: int) -> str:
    return "" if not files else "; 1 raw file is reused" if files == 1 else f"; {files:,} raw files are reused"


def _some_of(names: Sequence[str]) -> str:
    more = f" and {len(names) - MAX_NAMED:,} more" if len(names) > MAX_NAMED else ""
    return ", ".join(names[:MAX_NAMED]) + more


def _fault_in(log: Path) -> str:
    fault = re.search(r"(?ms)^(extgrid: |Traceback).*", log.read_text(encoding="utf-8", errors="replace"))
    return fault[0].strip() if fault else ""


def duration(seconds: float) -> str:
    if seconds < 600:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:,.0f} hours"


def size_in_words(size: int) -> str:
    return f"{size / 1e6:.1f} MB" if size < 1e9 else f"{size / 1e9:.1f} GB"
