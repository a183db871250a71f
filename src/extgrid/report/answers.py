"""The answer for each integrand and dimension: which sampler to believe, and whether its error bar is earned."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from extgrid.catalogue.measures import suspicions
from extgrid.catalogue.samplers import SamplerName
from extgrid.report.comparison import Result, results
from extgrid.settings.study import Study
from extgrid.study.flags import ROUNDING

FEWEST_REPETITIONS = 5  # with fewer, the least of several standard errors is often far too small

# Why an estimate has no error bar
DETERMINISTIC = "the sampler is deterministic"
TOO_FEW = f"there are fewer than {FEWEST_REPETITIONS} repetitions"
ALL_ALIKE = "all repetitions agree, as they would if all missed a feature"
FLAGGED = "the result is flagged"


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


def estimates_a_value(study: Study) -> bool:
    """Whether all samplers aim at one number. If not, the answer is the lowest value that any reaches."""
    return study.measured.integrates or study.measured.column == "mse"


def answers(study: Study, errors: pd.DataFrame, rates: pd.DataFrame) -> list[Answer]:
    """By integrand, in the study's order, and then by dimension."""
    rivals: dict[tuple[str, int], list[Result]] = defaultdict(list)
    for result in results(study, errors, rates):
        rivals[result.integrand, result.dimension].append(result)
    places = {name: place for place, name in enumerate(study.subjects)}
    problems = sorted(rivals, key=lambda problem: (places[problem[0]], problem[1]))
    return [_answer(rivals[problem], estimates_a_value(study)) for problem in problems]


def spread_of(result: Result) -> float:
    """A rough size of its error, which is enough to rank it and to round it; NaN if nothing shows one."""
    spread = result.standard_error if result.repetitions > 1 else result.change
    return spread if spread > ROUNDING * abs(result.mean) else math.nan


def _answer(rivals: Sequence[Result], is_estimate: bool) -> Answer:
    candidates = (result for result in rivals if math.isfinite(result.mean))
    source = min(candidates, key=_distrust if is_estimate else _lowest_at_largest_size, default=None)
    doubt = _doubt(source) if source else ""
    error = source.standard_error if source and not doubt else math.nan
    by_sampler = {result.sampler: result for result in rivals}
    return Answer(rivals[0].integrand, rivals[0].dimension, by_sampler, source, error, doubt if is_estimate else "")


def _doubt(result: Result) -> str:
    """A wrong stated integral is no fault of the estimate's, so that flag alone leaves its error bar standing."""
    if not result.sampler.random:
        return DETERMINISTIC
    if result.repetitions < FEWEST_REPETITIONS:
        return TOO_FEW
    if math.isnan(spread_of(result)):
        return ALL_ALIKE
    return FLAGGED if set(result.last_flags) - {suspicions.CONTRADICTED} else ""


def _distrust(result: Result) -> tuple[float, ...]:
    """Precision comes last. Nothing proves a user's own sampler unbiased, however small its spread."""
    spread, is_earned = spread_of(result), not _doubt(result)
    return (
        not is_earned,
        is_earned and bool(result.flags),
        not result.sampler.random,
        result.sampler.record.own,
        math.inf if math.isnan(spread) else spread,
        -result.n,
    )


def _lowest_at_largest_size(result: Result) -> tuple[float, ...]:
    return -result.n, result.mean
