"""Formatting the numbers by which samplers are compared, for the summary, index.html and the LaTeX tables."""

import functools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import pandas as pd

from extgrid.analysis.columns import SERIES
from extgrid.catalogue.measures.ranking import Result
from extgrid.figures.panels import evenly_spaced
from extgrid.report import wording
from extgrid.report.answers import Answer, Findings
from extgrid.report.comparison import with_all_columns

T = TypeVar("T")

SLOPE, THEORY = "slope", "theory"
SHAPE = {"skewness": "skewness", "excess_kurtosis": "kurtosis", "coverage": "coverage"}  # columns, and their headings
SMALLER_N = "†"  # marks a factor that could not be taken at the largest size
NOTHING = "–"


class SideBySide:
    def __init__(self, findings: Findings) -> None:
        self.findings, self._study = findings, findings.study
        self.factor = wording.factor_heading(findings.study)
        last = with_all_columns(findings.errors).sort_values("n", kind="stable").drop_duplicates(SERIES, keep="last")
        self._rates = _by_series(with_all_columns(findings.rates), ["theory"])
        self._shapes = _by_series(last, list(SHAPE))
        flags = (count.flag for count in wording.flag_counts(findings))
        first_places = (next(k for k, answer in enumerate(findings.answers) if flag in answer.flags) for flag in flags)
        self._flag_examples = list(dict.fromkeys(first_places))

    def entries(self, result: Result) -> dict[str, str]:
        """Write one sampler's numbers for one case, by their headings. One that does not exist is ""."""
        series = result.sampler.curve, result.sampler.method_label, result.dimension, result.integrand
        (theory,) = self._rates[series]
        shape = self._shapes.get(series, [math.nan] * len(SHAPE))
        has_slope = not math.isnan(result.slope)
        return {
            SLOPE: _decimals(result.slope),
            THEORY: _decimals(theory) if has_slope else "",
            self.factor: wording.reduction_factor(result.reduction_factor) + SMALLER_N * self._is_smaller(result),
            **{heading: _decimals(value) for heading, value in zip(SHAPE.values(), shape, strict=True)},
        }

    def columns(self, results: Iterable[Result], headings: Sequence[str]) -> dict[str, list[str]]:
        """Return those of the columns in which any of the results has a number."""
        rows = list(map(self.entries, results))
        columns = {heading: [row[heading] for row in rows] for heading in headings}
        return {heading: [entry or NOTHING for entry in column] for heading, column in columns.items() if any(column)}

    def choose(self, count: int) -> list[Answer]:
        """Choose `count` cases: an example of each flag, and others evenly spaced so that a whole sweep is covered."""
        answers, examples = self.findings.answers, sorted(self._flag_examples[:count])
        places = evenly_spaced(range(len(answers) - len(examples)), count - len(examples))
        for example in examples:  # shift the other indices past each example, so that none is chosen twice
            places = [place + (place >= example) for place in places]
        return [answers[place] for place in sorted(examples + places)]

    @functools.cached_property
    def legend(self) -> dict[str, str]:
        """Explain each of the headings of slopes and factors that is in use."""
        findings, largest = self.findings, self._study.sizes[-1]
        results = [result for answer in findings.answers for result in answer.results.values()]
        quantity, legend = wording.quantity(findings), {}
        if any(not math.isnan(result.slope) for result in results):
            legend[SLOPE] = f"the log-log slope of the {quantity} against n"
            if (findings.rates["slope"].notna() & findings.rates["theory"].notna()).any():
                legend[THEORY] = "the slope of the proved upper bound"
        if any(not math.isnan(result.reduction_factor) for result in results):
            ratio = f"the {quantity} of {findings.baseline} divided by the sampler's"
            meaning = f"the variance reduction factor ({ratio})" if self._study.measured.roots else ratio
            legend[self.factor] = f"{meaning} at n = {largest:,}"
            if any(map(self._is_smaller, results)):
                legend[self.factor] += f" or, if marked {SMALLER_N}, at the largest n that both have"
        return legend

    def _is_smaller(self, result: Result) -> bool:
        return result.reduction_n < self._study.sizes[-1]


def in_blocks(columns: Iterable[T], width_of: Callable[[T], float], room: float) -> list[list[T]]:
    """Split the columns of a table that is too wide into several tables. Each gets at least one."""
    blocks: list[list[T]] = []
    used = math.inf
    for column in columns:
        width = width_of(column)
        if used + width > room:
            blocks.append([])
            used = 0
        blocks[-1].append(column)
        used += width
    return blocks


def _by_series(table: pd.DataFrame, columns: Sequence[str]) -> dict[tuple[Any, ...], list[float]]:
    keys = table[SERIES].itertuples(index=False, name=None)
    return dict(zip(keys, table.reindex(columns=columns).to_numpy(float).tolist(), strict=True))


def _decimals(value: float) -> str:
    return "" if math.isnan(value) else f"{value:z.{2 if abs(value) < 10 else 0}f}"
