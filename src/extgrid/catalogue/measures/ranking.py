"""Rules that pick, among the samplers of one problem and dimension, the one whose result is reported."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from extgrid.catalogue.measures import flag_reasons
from extgrid.catalogue.methods.baselines import MonteCarlo
from extgrid.catalogue.samplers import SamplerName

FEWEST_REPETITIONS = 5  # with fewer, an interval of two standard errors misses the truth more than one time in eight
# One sampler is clearly more precise than another if the log of the ratio of their standard errors is this many
# standard deviations from zero.
SIGNIFICANT_DEVIATIONS = 2.5

# The reasons for which an estimate has no error bar
DETERMINISTIC = "the sampler is deterministic"
TOO_FEW = f"there are fewer than {FEWEST_REPETITIONS} repetitions"
ALL_ALIKE = "all repetitions are equal, as they would also be if all had missed a feature"
OVERFLOWS = "the variance is too large to compute"
FLAGGED = "the result is flagged"
RARE_VALUES = "Monte Carlo shows that rare values dominate the error"


class Result(NamedTuple):
    """What one sampler finds for one problem and dimension. A number that does not exist is NaN."""

    sampler: SamplerName
    integrand: str
    dimension: int
    slope: float
    reduction_factor: float  # the variance reduction factor: the baseline's error divided by this sampler's
    reduction_n: float  # the size at which that factor is taken
    flags: tuple[str, ...]  # those of its slope, of that sample size and of its largest one
    # The rest describes its largest size.
    n: float
    repetitions: float
    mean: float
    standard_error: float
    change: float  # the absolute change of the mean since the size before
    integral: float  # as the study states it
    last_flags: tuple[str, ...]

    @property
    def rough_error(self) -> float:
        """The size of the mean's error, well enough to rank it and to round it; NaN if the results do not show one."""
        error = self.standard_error if self.repetitions > 1 else self.change
        return error if flag_reasons.ROUNDING_LEVEL * abs(self.mean) < error < math.inf else math.nan


class Choice(NamedTuple):
    """The result that a ranking picks."""

    source: Result | None = None  # None if no sampler has a value
    standard_error: float = math.nan  # NaN unless it can be trusted
    no_error_bar: str = ""  # why it cannot, if the value is an estimate that should have one


class Ranking(ABC):
    """A rule for picking a result, with the words that the summary and the page use for it."""

    heading: str  # of the column with the picked value
    meaning: str  # of that column, for the page
    title: str  # of the page's table of picked values; "{quantity}" stands for the measured quantity
    legend: str  # completes the summary's sentence "* …" on the picked sampler
    depends_on_n: bool  # whether the value belongs to one sample size, which the summary must then show

    @abstractmethod
    def choose(self, results: Sequence[Result]) -> Choice:
        """Pick one of the results. There is at least one, and all have a finite mean."""


class Lowest(Ranking):
    """Picks the lowest mean at the largest size."""

    heading = "lowest"
    meaning = "The lowest mean of any sampler ± one standard error, at the largest n at which all values are exact."
    title = "Lowest {quantity}"
    legend = "is lowest"
    depends_on_n = True

    def choose(self, results: Sequence[Result]) -> Choice:
        lowest = min(results, key=lambda result: (-result.n, result.mean))
        return Choice(lowest, math.nan if _why_no_error_bar(lowest) else lowest.standard_error)


class BestEstimate(Ranking):
    """Picks the most trustworthy estimate, and among equally trustworthy ones a precise one."""

    heading = "estimate"
    meaning = (
        "The mean of one sampler's repetitions at its largest n, ± one standard error. "
        "A value marked 'about' has no standard error, and any of its digits may be wrong."
    )
    title = "Estimates"
    legend = "gave the estimate"
    depends_on_n = False

    def choose(self, results: Sequence[Result]) -> Choice:
        has_rare_values = any(is_monte_carlo(r.sampler) and flag_reasons.FEW_CARRY in r.last_flags for r in results)
        reasons = {result.sampler: _why_no_error_bar(result, has_rare_values) for result in results}
        drawbacks = {result.sampler: _drawbacks(result, not reasons[result.sampler]) for result in results}
        fewest = min(drawbacks.values())
        best = _first_precise([result for result in results if drawbacks[result.sampler] == fewest])
        reason = reasons[best.sampler]
        return Choice(best, math.nan if reason else best.standard_error, reason)


def is_monte_carlo(sampler: SamplerName) -> bool:
    return isinstance(sampler.record, MonteCarlo)


def _why_no_error_bar(result: Result, has_rare_values: bool = False) -> str:
    """Return why the result's standard error cannot be trusted, or "" if it can."""
    if not result.sampler.random:
        return DETERMINISTIC
    if result.repetitions < FEWEST_REPETITIONS:
        return TOO_FEW
    if not math.isfinite(result.standard_error):
        return OVERFLOWS
    if math.isnan(result.rough_error):
        return ALL_ALIKE
    if set(result.last_flags) - {flag_reasons.CONTRADICTED}:  # a wrong stated integral does not affect the estimate
        return FLAGGED
    return RARE_VALUES if has_rare_values and not result.sampler.record.needs_integrand else ""


def _drawbacks(result: Result, has_error_bar: bool) -> tuple[bool, ...]:
    """Return a sort key that lists the reasons to distrust a result, the most serious first."""
    return (
        not has_error_bar,
        has_error_bar and bool(result.flags),
        not result.sampler.random,
        result.sampler.record.is_user_code,  # a user's sampler may be biased, however small its spread
        math.isnan(result.rough_error),  # identical repetitions may all have missed a feature that a flagged one found
        bool(result.flags),
    )


def _first_precise(results: Sequence[Result]) -> Result:
    """Return the first result that is not clearly less precise than another.

    Simply taking the smallest standard error would favour one that came out too small through sampling error.
    """
    if math.isnan(results[0].rough_error):
        return max(results, key=lambda result: result.n)
    best = min(results, key=lambda result: result.rough_error)
    log_ratio_deviation = 1 / math.sqrt(best.repetitions - 1) if best.repetitions > 1 else 0
    limit = best.rough_error * math.exp(SIGNIFICANT_DEVIATIONS * log_ratio_deviation)
    return next(result for result in results if result.rough_error <= limit)
