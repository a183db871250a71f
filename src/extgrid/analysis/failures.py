"""The points at which a user's function failed: the table failures.csv, and the error message that lists them."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from extgrid.analysis.columns import SERIES
from extgrid.catalogue.user_integrands import UserIntegrand
from extgrid.plurals import counted
from extgrid.store.inventory import Inventory
from extgrid.store.metadata import FailedPoint
from extgrid.store.series import Series, all_series

COLUMNS = [*SERIES, "n", "design", "repetition", "point", "replaced_by", "error"]  # and then one for each input
LISTED_POINTS, LISTED_INTEGRANDS = 10, 5


class Failure(NamedTuple):
    series: Series
    integrand: UserIntegrand
    point: FailedPoint


def failures_in(inventory: Inventory) -> list[Failure]:
    """Return the study's points that have failed, and have not succeeded since."""
    failures = []
    for series in all_series(inventory.study):
        if isinstance(f := inventory.study.problems[series.integrand], UserIntegrand):
            covers = (cover for group in inventory.covers(series) for cover in group.by_size)
            points = {segment.failure for cover in covers for segment in cover.segments if segment.failure}
            failures += [Failure(series, f, point) for point in sorted(points)]
    return failures


def failure_table(failures: Sequence[Failure]) -> pd.DataFrame:
    return pd.DataFrame(map(_row, failures)).astype({"n": "Int64"})


def _row(failure: Failure) -> dict[str, Any]:
    (sampler, name, d, n, design), f, point = failure
    place = [sampler.curve, sampler.method_label, d, name, n, design, point.repetition, point.point]
    row = dict(zip(COLUMNS, [*place, f.replacement, _cause(point)], strict=True))
    input_columns = [f"input_{column}" if column in COLUMNS else column for column in f.input_names(d)]
    return row | dict(zip(input_columns, point.x, strict=True))


def failure_message(failures: Sequence[Failure], table: Path) -> str:
    """List the first few inputs of each function with their errors, and show where one of those was raised."""
    by_integrand: dict[str, list[Failure]] = defaultdict(list)
    for failure in failures:
        by_integrand[failure.series.integrand].append(failure)
    lines = []
    for name, some in list(by_integrand.items())[:LISTED_INTEGRANDS]:
        lines.append(f"the integrand {name} failed at {counted(len(some), 'point')}:")
        for _, f, point in some[:LISTED_POINTS]:
            lines += [f"  {f.describe_point(point.x)}", f"    {_cause(point)}"]
        if len(some) > LISTED_POINTS:
            lines.append(f"  and {len(some) - LISTED_POINTS:,} more.")
        lines += ["  The first error in full:", *(f"  {line}" for line in some[0].point.error.splitlines())]
    if len(by_integrand) > LISTED_INTEGRANDS:
        lines.append(f"{counted(len(by_integrand) - LISTED_INTEGRANDS, 'other integrand')} also failed.")
    lines += [
        f"All the failed inputs are in {table}. The next run evaluates only those.",
        "Set `retries` to try them again within a run, or set `on_failure` to a number that replaces their values.",
    ]
    return "\n".join(lines)


def _cause(point: FailedPoint) -> str:
    """Return the exception on one line, without the traceback that precedes it."""
    lines = point.error.splitlines()
    first = next((k for k, line in enumerate(lines) if ", line " not in line.partition(": ")[0]), 0)
    return " ".join(" ".join(lines[first:]).split())
