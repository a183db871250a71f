"""The tables and sentences in which the summary and index.html report a study's `statistics`."""

import math
from typing import NamedTuple

from extgrid.figures.names import BriefNames
from extgrid.figures.statistics import wording
from extgrid.figures.statistics.selection import OutputStatistics
from extgrid.plurals import counted
from extgrid.report.plain import Column

INDICES_LEGEND = (
    "The first-order Sobol' index is the fraction of the variance that is due to an input alone. The total index "
    "also includes its interactions with other inputs."
)


class OutputTables(NamedTuple):
    """The tables and sentences about one output."""

    title: str
    source: str  # describes the evaluations that the numbers come from
    distribution: list[Column]
    indices: list[Column]  # the most influential input first; there are no columns if there are no indices
    remarks: list[str]


def output_tables(output: OutputStatistics, names: BriefNames) -> OutputTables:
    is_named = bool(output.integrand.model.region.names)
    title = names.of(output.integrand.name) + ("" if is_named else f", d = {output.d}")
    return OutputTables(title, _source(output), _distribution(output), _indices(output), _remarks(output))


def _source(output: OutputStatistics) -> str:
    designs = f"{output.sampler.label}, {counted(output.repetitions, 'repetition')} of n = {output.n:,}"
    source = f"{counted(output.evaluations, 'evaluation')} ({designs})"
    total = output.evaluations * (output.d + 2)
    return f"{source}; {total:,} in all for the Sobol' indices" if output.ranked_inputs else source


def _distribution(output: OutputStatistics) -> list[Column]:
    rows = output.of_distribution
    numbers = [wording.rounded(row) for row in rows]
    return [
        Column("statistic", [wording.label(row) for row in rows]),
        Column("estimate", [number.estimate for number in numbers]),
        Column("95 % interval", [number.interval for number in numbers]),
        _replaced([row.failures for row in rows]),
    ]


def _indices(output: OutputStatistics) -> list[Column]:
    inputs = output.ranked_inputs
    if not inputs:
        return []
    decimals = wording.index_decimals(inputs)
    columns = [Column("input", [indices.name for indices in inputs])]
    for heading, rows in (("total", [i.total for i in inputs]), ("first-order", [i.first_order for i in inputs])):
        numbers = [wording.rounded_index(row, decimals) for row in rows]
        columns.append(Column(heading, [number.estimate for number in numbers]))
        columns.append(Column("95 % interval", [number.interval for number in numbers]))
    return [*columns, _replaced([indices.total.failures for indices in inputs])]


def _replaced(counts: list[float]) -> Column:
    """Return the column that counts replaced values. If there are none it is empty, and so is not shown."""
    return Column("replaced", [f"{count:,.0f}" if any(counts) else "" for count in counts])


def _remarks(output: OutputStatistics) -> list[str]:
    remarks = []
    if all(math.isnan(row.low) for row in output.rows):
        reason = "there is only one repetition" if output.sampler.random else "the sampler is deterministic"
        remarks.append(f"There are no confidence intervals, because {reason}.")
    if any(math.isinf(row.high - row.low) for row in output.named("quantile")):
        remarks.append(
            "An infinite interval means that the quantile may lie far beyond all the values so far. "
            "More evaluations are needed."
        )
    if output.named("total") and not output.ranked_inputs:
        remarks.append("There are no Sobol' indices, because the output does not vary.")
    return remarks
