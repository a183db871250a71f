"""The rows of statistics.csv that are shown for an output: those of its most precise sampler at the largest size."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from extgrid.catalogue.samplers import SamplerName
from extgrid.catalogue.user_integrands import UserIntegrand
from extgrid.figures.panels import Panel
from extgrid.settings.study import Study

FIRST_ORDER, TOTAL = "first-order", "total"


class Statistic(NamedTuple):
    """One row of statistics.csv. A number that does not exist is NaN."""

    statistic: str
    of: str  # a level, a threshold or an input's name
    estimate: float
    standard_error: float
    low: float
    high: float
    failures: float


class Indices(NamedTuple):
    """The Sobol' indices of one input."""

    name: str
    first_order: Statistic
    total: Statistic


class OutputStatistics(NamedTuple):
    """The statistics from one sampler, at one size, for one output in one dimension."""

    integrand: UserIntegrand
    d: int
    sampler: SamplerName
    n: int
    repetitions: int
    rows: list[Statistic]

    @property
    def evaluations(self) -> int:
        """The number of evaluations in design 0, from which all statistics except the Sobol' indices are computed."""
        return self.n * self.repetitions

    def named(self, *statistics: str) -> list[Statistic]:
        return [row for row in self.rows if row.statistic in statistics]

    @property
    def of_distribution(self) -> list[Statistic]:
        """Return every row except the Sobol' indices."""
        return self.named("mean", "sd", "quantile", "above")

    @property
    def ranked_inputs(self) -> list[Indices]:
        """Return the inputs by total index, the largest first. There are none if the output does not vary."""
        pairs = zip(self.named(FIRST_ORDER), self.named(TOTAL), strict=True)
        known = [Indices(total.of, first, total) for first, total in pairs if not math.isnan(total.estimate)]
        return sorted(known, key=lambda indices: -indices.total.estimate)


def most_precise(
    study: Study, statistics: pd.DataFrame, panel: Panel, samplers: Sequence[SamplerName]
) -> OutputStatistics | None:
    """Choose among the samplers by the precision of their means. Return None if none of them has any rows."""
    rows = statistics[statistics["integrand"].isin(panel.integrands) & (statistics["dimension"] == panel.d)]
    return min(_at_largest_sizes(study, rows, samplers), key=_drawbacks, default=None)


def _drawbacks(output: OutputStatistics) -> tuple[float, ...]:
    """Return a sort key that lists the reasons to prefer another sampler, the most serious first."""
    (mean,) = output.named("mean")
    has_spread = mean.standard_error > 0  # repetitions that all agree may all have missed a rare value
    may_be_biased = output.sampler.record.is_user_code
    return (
        math.isnan(mean.standard_error),
        not has_spread,
        may_be_biased,
        mean.standard_error if has_spread else -output.n,
    )


def _at_largest_sizes(study: Study, rows: pd.DataFrame, samplers: Sequence[SamplerName]) -> Iterator[OutputStatistics]:
    for sampler in samplers:
        of_sampler = rows[(rows["curve"].fillna("") == sampler.curve) & (rows["method"] == sampler.method_label)]
        if len(of_sampler):
            last = of_sampler[of_sampler["n"] == of_sampler["n"].max()]
            name, d, n = last.iloc[0][["integrand", "dimension", "n"]]
            integrand = study.problems[name]
            assert isinstance(integrand, UserIntegrand)
            fields = last[list(Statistic._fields)].astype({"of": str}).itertuples(index=False)
            statistics = [Statistic(*row) for row in fields]
            yield OutputStatistics(integrand, int(d), sampler, int(n), study.repetitions_of(sampler), statistics)
