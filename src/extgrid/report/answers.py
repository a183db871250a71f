"""The answer for each integrand and dimension: which sampler to believe, and whether its error bar is earned."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from extgrid.analysis.flags import ROUNDING
from extgrid.catalogue.measures import flag_reasons
from extgrid.catalogue.samplers import SamplerName
from extgrid.report.comparison import Result, is_monte_carlo, results
from extgrid.settings.study import Study

FEWEST_REPETITIONS = 5  # with fewer, two standard errors miss the truth more than one time in eight
CLEARLY = 2.5  # standard deviations of the log of a ratio of two standard errors

# Why an estimate has no error bar
DETERMINISTIC = "the sampler is deterministic"
TOO_FEW = f"there are fewer than {FEWEST_REPETITIONS} repetitions"
ALL_ALIKE = "all repetitions agree, as they also would if all missed a feature"
OVERFLOWS = "the spread is too large to measure"
FLAGGED = "the result is flagged"
RARE_VALUES = "Monte Carlo shows that rare values carry the error"


class Answer(NamedTuple):
    """One integrand in one dimension."""

    integrand: str
    dimension: int
    results: dict[SamplerName, Result]  # in the study's order
    source: Result | None  # whose mean is the answer; None if no sampler has one
    standard_error: float  # NaN unless it is earned
    doubt: str  # why an estimate has none

    @property
    def flags(self) -> list[str]:
        """Those on any of its samplers."""
        return list(dict.fromkeys(flag for result in self.results.values() for flag in result.flags))


def answers(study: Study, errors: pd.DataFrame, rates: pd.DataFrame) -> list[Answer]:
    """By integrand, in the study's order, and then by dimension.

    Where the measure estimates nothing, the answer is the lowest value that any sampler reaches.
    """
    rivals: dict[tuple[str, int], list[Result]] = defaultdict(list)
    for result in results(study, errors, rates):
        rivals[result.integrand, result.dimension].append(result)
    places = {name: place for place, name in enumerate(study.problems)}
    problems = sorted(rivals, key=lambda problem: (places[problem[0]], problem[1]))
    return [_answer(rivals[problem], study.measured.integrates) for problem in problems]


def spread_of(result: Result) -> float:
    """A rough size of its error, which is enough to rank it and to round it; NaN if nothing shows one."""
    spread = result.standard_error if result.repetitions > 1 else result.change
    return spread if ROUNDING * abs(result.mean) < spread < math.inf else math.nan


def _estimate(rivals: Sequence[Result]) -> tuple[Result, str]:
    """The result to believe, and why it has no error bar, if so."""
    rare_values = any(is_monte_carlo(r.sampler) and flag_reasons.FEW_CARRY in r.last_flags for r in rivals)
    doubts = {result.sampler: _doubt(result, rare_values) for result in rivals}
    distrust = {result.sampler: _distrust(result, doubts[result.sampler]) for result in rivals}
    least = min(distrust.values())
    source = _precise([result for result in rivals if distrust[result.sampler] == least])
    return source, doubts[source.sampler]


def _doubt(result: Result, rare_values: bool) -> str:
    """A wrong stated integral is no fault of the estimate's, so that flag alone leaves its error bar standing."""
    if not result.sampler.random:
        return DETERMINISTIC
    if result.repetitions < FEWEST_REPETITIONS:
        return TOO_FEW
    if not math.isfinite(result.standard_error):
        return OVERFLOWS
    if math.isnan(spread_of(result)):
        return ALL_ALIKE
    if set(result.last_flags) - {flag_reasons.CONTRADICTED}:
        return FLAGGED
    return RARE_VALUES if rare_values and not result.sampler.record.needs_integrand else ""


def _distrust(result: Result, doubt: str) -> tuple[bool, ...]:
    """The gravest count first."""
    return (
        bool(doubt),
        not doubt and bool(result.flags),
        not result.sampler.random,
        result.sampler.record.is_user_code,  # nothing proves it unbiased, however small its spread
        math.isnan(spread_of(result)),  # it may have missed what a flagged one met
        bool(result.flags),
    )


def _precise(equals: Sequence[Result]) -> Result:
    """The first that is not clearly less precise than another.

    The very least of several standard errors is likely to be one that came out too small.
    """
    if math.isnan(spread_of(equals[0])):
        return max(equals, key=lambda result: result.n)
    best = min(equals, key=spread_of)
    log_ratio_deviation = 1 / math.sqrt(best.repetitions - 1) if best.repetitions > 1 else 0
    limit = spread_of(best) * math.exp(CLEARLY * log_ratio_deviation)
    return next(result for result in equals if spread_of(result) <= limit)


def _lowest(rivals: Sequence[Result]) -> tuple[Result, str]:
    source = min(rivals, key=lambda result: (-result.n, result.mean))
    return source, _doubt(source, rare_values=False)


def _answer(rivals: Sequence[Result], is_estimate: bool) -> Answer:
    name, d, by_sampler = rivals[0].integrand, rivals[0].dimension, {result.sampler: result for result in rivals}
    candidates = [result for result in rivals if math.isfinite(result.mean)]
    if not candidates:
        return Answer(name, d, by_sampler, None, math.nan, "")
    source, doubt = _estimate(candidates) if is_estimate else _lowest(candidates)
    return Answer(
        name, d, by_sampler, source, math.nan if doubt else source.standard_error, doubt if is_estimate else ""
    )
