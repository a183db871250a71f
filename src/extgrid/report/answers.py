"""The results that the summary and index.html report.

A *case* is one integrand in one dimension. Each case has a result from every sampler, of which one is its answer.
"""

import functools
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from extgrid.analysis.missing import missing_combinations
from extgrid.catalogue.measures.flag_reasons import CONTRADICTED
from extgrid.catalogue.measures.ranking import Choice, Ranking, Result
from extgrid.catalogue.samplers import SamplerName
from extgrid.figures.grid import asks_only_statistics, featured_outputs
from extgrid.figures.names import BriefNames
from extgrid.figures.statistics.selection import OutputStatistics, most_precise
from extgrid.report import replacements
from extgrid.report.comparison import baseline_of, compares_with_monte_carlo, results
from extgrid.settings.figures import Figures
from extgrid.settings.study import Study

ALL_OUTPUTS = Figures.model_validate({})  # the defaults, since a study's `figures` must not narrow its report


class Answer(NamedTuple):
    """The results of all samplers for one case, and the one that is chosen to be reported."""

    integrand: str
    dimension: int
    results: dict[SamplerName, Result]  # in the study's order
    # The rest is the `Choice` of the measure's ranking.
    source: Result | None
    standard_error: float
    no_error_bar: str

    @property
    def flags(self) -> list[str]:
        """Return the distinct flags of all its samplers."""
        return list(dict.fromkeys(flag for result in self.results.values() for flag in result.flags))


class Findings:
    """A study's tables, with the conclusions that the summary and the page both draw from them."""

    def __init__(
        self,
        study: Study,
        errors: pd.DataFrame,
        rates: pd.DataFrame,
        statistics: pd.DataFrame | None = None,
        failures: pd.DataFrame | None = None,
    ) -> None:
        self.study, self.errors, self.rates, self.statistics = study, errors, rates, statistics
        self.answers = answers(study, errors, rates)
        self.baseline = "Monte Carlo" if compares_with_monte_carlo(study, errors) else baseline_of(study).label
        self.names = BriefNames(study)
        self.missing_combinations = len(missing_combinations(study, errors, rates))
        # Failed evaluations that were replaced are counted in `replacement_notice` instead.
        self.failed_evaluations = 0 if failures is None else int(failures["replaced_by"].isna().sum())
        self.replacement_notice = replacements.notice(study, errors, failures)
        self._replaced = replacements.by_series(errors)
        self.outputs: list[OutputStatistics] = []  # those whose statistics are shown first
        self.output_count = 0  # the number of outputs that have statistics, counted once in each dimension
        if statistics is not None:
            chosen = featured_outputs(study, ALL_OUTPUTS).panels
            found = (most_precise(study, statistics, panel, study.samplers) for panel in chosen)
            self.outputs = [output for output in found if output]
            self.output_count = len(statistics[["integrand", "dimension"]].drop_duplicates())
        has_bounds = any(entry.bounds for entry in study.integrands)  # then the integral is not the mean
        self.has_only_statistics = bool(self.outputs) and asks_only_statistics(study) and not has_bounds

    @functools.cached_property
    def leads_with_comparison(self) -> bool:
        """Say whether the study is mainly a comparison of samplers, rather than a computation of unknown integrals."""
        results = [result for answer in self.answers for result in answer.results.values()]
        if all(math.isnan(result.slope) and math.isnan(result.reduction_factor) for result in results):
            return False
        is_known = all(not math.isnan(answer.source.integral) for answer in self.answers if answer.source)
        is_in_doubt = any(CONTRADICTED in result.flags for result in results)
        return not self.study.measured.integrates or (is_known and not is_in_doubt)

    def replaced(self, result: Result | None) -> int:
        """Return how many of a result's evaluations failed and were replaced."""
        if result is None:
            return 0
        sampler = result.sampler
        return self._replaced.get((sampler.curve, sampler.method_label, result.dimension, result.integrand), 0)


def answers(study: Study, errors: pd.DataFrame, rates: pd.DataFrame) -> list[Answer]:
    """Return the answers by integrand, in the study's order, and then by dimension."""
    by_case: dict[tuple[str, int], list[Result]] = defaultdict(list)
    for result in results(study, errors, rates):
        by_case[result.integrand, result.dimension].append(result)
    cases = [(name, d) for name in study.problems for d in study.all_dimensions]
    return [_answer(by_case[case], study.measured.ranking) for case in cases if case in by_case]


def _answer(compared: Sequence[Result], ranking: Ranking) -> Answer:
    candidates = [result for result in compared if math.isfinite(result.mean)]
    choice = ranking.choose(candidates) if candidates else Choice()
    return Answer(compared[0].integrand, compared[0].dimension, {r.sampler: r for r in compared}, *choice)
