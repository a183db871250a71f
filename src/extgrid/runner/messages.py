"""The messages that a run prints before it starts and when it ends."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence

from extgrid.planning.plan_file import START_SECONDS, Job
from extgrid.planning.planner import Plan
from extgrid.plurals import counted
from extgrid.runner import terminal
from extgrid.store.invalidation import Reason
from extgrid.store.layout import Layout

WIDTH = 100
OVERLONG = 2  # the plan mentions a job that takes more than this multiple of the intended time
MAX_NAMED = 6  # the most names that are listed after one reason

NEEDS_SHARED_DISK = (
    "a study needs a file system that all its jobs share, because they write raw files that Snakemake does not "
    "transfer. Leave out --shared-fs-usage, or include input-output in it"
)
TOUCH_IS_NOT_ENOUGH = (
    "--touch cannot make a study's results valid, because validity depends on the contents of files and not on their "
    "modification times. To keep the estimates after a harmless edit, run `extgrid accept STUDY`"
)


def plan_summary(plan: Plan, jobs: Sequence[Job], cores: int) -> str:
    """Describe the planned work, and the reasons for any of it that repeats earlier work."""
    name, reused = plan.costs.study.name, len(plan.inventory.used_files())
    if not jobs:
        return nothing_to_sample(name, reused)
    lengths, at_once = [START_SECONDS + job.seconds for job in jobs], min(cores, len(jobs))
    in_parallel = f" ({duration(max(sum(lengths) / at_once, *lengths))} on {at_once})" if at_once > 1 else ""
    evaluations = sum(task.evaluations for job in jobs for task in job.tasks)
    work = f"{name}: {counted(len(jobs), 'sampling job')}, {evaluations:,} evaluations, "
    work += f"about {duration(sum(lengths))} of one core{in_parallel}"
    disk = f"and {size_in_words(plan.costs.disk_bytes(plan.shards, len(jobs)))} of disk{_reused(reused)}."
    separator = " " if len(work) + len(disk) < WIDTH else "\n  "
    return "\n".join([f"{work}{separator}{disk}", *_remarks(plan), *reasons(plan.reasons)])


def _remarks(plan: Plan) -> Iterator[str]:
    costs = plan.costs
    if kept := costs.evaluation_bytes():
        yield f"  The stored evaluations take {size_in_words(kept)} of that disk."
    if retried := sum(costs.evaluations(shard) for shard in plan.shards if shard.failed_before):
        yield f"  Retrying {counted(retried, 'point')} that failed."
    longest = max(plan.shards, key=costs.seconds)
    if (seconds := costs.seconds(longest)) > max(OVERLONG * plan.job_seconds, START_SECONDS):
        where = f"{costs.problems(longest)[0].name} with {longest.sampler.label} at n = {longest.sizes[-1]:,}"
        whole = "not worth splitting further" if longest.points else "one repetition, which cannot be split"
        yield f"  The longest job takes about {duration(seconds)}: it is {whole} ({where})."


def nothing_to_sample(name: str, reused: int) -> str:
    return f"{name}: nothing to sample: 0 jobs, 0 evaluations, no more disk{_reused(reused)}."


def reasons(all_reasons: Sequence[Reason]) -> list[str]:
    concerned = defaultdict(list)
    for text, name in all_reasons:
        concerned[text].append(name)
    return [f"  Sampling again because {text}: {_some_of(names)}" for text, names in concerned.items()]


def outcome(layout: Layout, is_complete: bool) -> str:
    """Return the summary, and say where the results are."""
    if not is_complete:
        return f"\nThe requested files are in {layout.results.resolve()}"
    summary = _summary_for_terminal(layout)
    return f"\n{summary}\n\nResults are in {layout.results.resolve()}\nOpen index.html there to see them."


def summary_of(layout: Layout) -> str:
    return layout.summary.read_text(encoding="utf-8") if layout.summary.exists() else ""


def _summary_for_terminal(layout: Layout) -> str:
    """Return the widest summary that fits. Results of an earlier release have only summary.txt."""
    if not layout.summaries_by_width.exists():
        return summary_of(layout)
    summaries = {int(width): text for width, text in json.loads(layout.summaries_by_width.read_bytes()).items()}
    return summaries[max((width for width in summaries if width <= terminal.width()), default=min(summaries))]


def duration(seconds: float) -> str:
    if seconds < 600:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:,.0f} hours"


def size_in_words(size: int) -> str:
    """Return the size with one decimal, which is never rounded down to zero."""
    return f"{max(size / 1e6, 0.1):.1f} MB" if size < 1e9 else f"{size / 1e9:.1f} GB"


def _reused(files: int) -> str:
    return "" if not files else "; 1 raw file is reused" if files == 1 else f"; {files:,} raw files are reused"


def _some_of(names: Sequence[str]) -> str:
    more = f" and {len(names) - MAX_NAMED:,} more" if len(names) > MAX_NAMED else ""
    return ", ".join(names[:MAX_NAMED]) + more
