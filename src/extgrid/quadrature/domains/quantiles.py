"""A distribution's quantile functions, used only as deep in each tail as they agree with its cdf and sf.

Far out, many of SciPy's quantile functions return infinities, raise an error, or return finite numbers that are wrong.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from extgrid.arguments import Floats

# The tail probabilities at which quantiles are checked. A function that computes 1 − p fails within the first group,
# and is then spared the second, where root finding can be very slow.
CHECKED_PROBABILITIES: tuple[Floats, Floats] = (
    10 ** -np.arange(1, 18, dtype=np.float64),
    10.0 ** -np.array([18, 20, 22, 25, 30, 35, 40, 50, 60, 80, 100, 150, 200, 250, 300]),
)
FARTHEST = 37.0  # The normal tail beyond so many deviations is about the smallest probability that is a float.
AGREEMENT = 1e-3  # The relative error that is allowed in the probability beyond a quantile.
FAR_OUT = 1e-12  # Only below this tail probability is a nonfinite quantile replaced by a neighbour.
ROUNDING_STEPS = 4  # A quantile may be off by this many floats, which is unavoidable near a finite end.

ArrayFunction = Callable[[Floats], Floats]


class Tail(Protocol):
    """The lower or the upper half of a distribution on the line."""

    @property
    def depth(self) -> float:
        """The smallest tail probability whose quantile is known, or 0 if all are."""

    def quantiles(self, probabilities: Floats) -> Floats:
        """Return where tails of these probabilities begin. Those below `depth` get the farthest known point."""

    def relative_errors(self, probabilities: Floats) -> Floats:
        """Return about how far off, relative to each probability, the true probability beyond its quantile may be."""

    def signature(self) -> Floats:
        """Return a few numbers that tell this tail from that of another distribution."""


class CheckedTail:
    """A quantile function, truncated where it stops being the inverse of the tail's `probability`.

    `outward` is −1 for a lower tail and 1 for an upper one, and `end` is where it ends, which may be infinite.
    `step` is the distance between a discrete distribution's values.
    """

    def __init__(
        self, quantile: ArrayFunction, probability: ArrayFunction | None, outward: int, end: float, step: float
    ) -> None:
        self._is_endless = bool(np.isinf(end))
        self._quantile, self._probability, self._outward, self._step = quantile, probability, outward, step
        checks = [_Check(0.5, float(or_nan(quantile, np.array([0.5]))[0]), 0.0), *self._passed_checks()]
        self._probabilities, self._points, errors = np.array(checks).T
        least = float(self._probabilities[-1])
        self.depth = least if least > CHECKED_PROBABILITIES[-1][-1] else 0.0
        # One check can be exact by luck, so each counts as no better than those nearer the median.
        self._log_errors = np.log(np.maximum.accumulate(np.clip(errors, np.finfo(float).eps, 1)))

    def quantiles(self, probabilities: Floats) -> Floats:
        points, known = np.full(len(probabilities), self._points[-1]), probabilities > self.depth
        if known.any():
            with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                points[known] = self._quantile(probabilities[known])
        for probability in probabilities[~np.isfinite(points) & (probabilities > FAR_OUT)]:
            raise ValueError(f"distributions: the quantile for a tail probability of {probability:.3g} is not finite")
        # A quantile function can also fail between two checks, so its points are kept between theirs.
        outer = np.minimum(np.searchsorted(-self._probabilities, -probabilities), len(self._points) - 1)
        ends = self._points[np.maximum(outer - 1, 0)], self._points[outer]
        return np.fmin(np.fmax(points, np.minimum(*ends)), np.maximum(*ends))

    def relative_errors(self, probabilities: Floats) -> Floats:
        return np.exp(np.interp(-np.log(probabilities), -np.log(self._probabilities), self._log_errors))

    def signature(self) -> Floats:
        return self._points[: 1 + len(CHECKED_PROBABILITIES[0])]

    def _passed_checks(self) -> Iterator["_Check"]:
        """Go outward until a probability is not between those of the tails from just inside and outside its point."""
        for probabilities in CHECKED_PROBABILITIES:
            points = or_nan(self._quantile, probabilities)
            count = int(np.isfinite(points).cumprod().sum())
            larger, smaller = self._probabilities_around(points[:count], probabilities[:count]) / probabilities[:count]
            errors = np.zeros(count) if self._step else np.maximum(larger - 1, 1 - smaller)
            agrees = (smaller <= 1 + AGREEMENT) & (larger >= 1 - AGREEMENT)
            if self._is_endless:  # Where a cdf gives up and drops to 0, root finding stops at the drop.
                agrees &= smaller > 0
            for k in range(len(probabilities)):
                if k == count or not agrees[k]:
                    return
                yield _Check(float(probabilities[k]), float(points[k]), float(errors[k]))

    def _probabilities_around(self, points: Floats, claimed: Floats) -> Floats:
        """Return two rows: the probabilities of the tails that begin just inside each point, and just outside it."""
        if self._probability is None or not len(points):
            return np.array([claimed, claimed])
        margin = self._outward * np.maximum(ROUNDING_STEPS * np.spacing(np.abs(points)), self._step)
        return np.array([or_nan(self._probability, points - margin), or_nan(self._probability, points + margin)])


class _Check(NamedTuple):
    probability: float
    point: float
    relative_error: float


def quantile_functions(distribution: Any) -> tuple[ArrayFunction, ArrayFunction] | None:
    """Return the functions from the probability of a lower tail, and of an upper one, to where it begins."""
    if hasattr(distribution, "ppf") and hasattr(distribution, "isf"):
        return distribution.ppf, distribution.isf
    if hasattr(distribution, "icdf") and hasattr(distribution, "iccdf"):
        lower, upper = distribution.icdf, distribution.iccdf
        return partial(_or_complement, lower, upper), partial(_or_complement, upper, lower)
    return None


def checked_tails(distribution: Any, step: float) -> tuple[Tail, Tail]:
    """Return the lower and the upper tail. If there is no cdf or sf, its quantiles need only be finite."""
    functions = quantile_functions(distribution)
    assert functions is not None
    cdf, sf = getattr(distribution, "cdf", None), getattr(distribution, "sf", getattr(distribution, "ccdf", None))
    least, greatest = support_of(distribution)
    return CheckedTail(functions[0], cdf, -1, least, step), CheckedTail(functions[1], sf, 1, greatest, step)


def support_of(distribution: Any) -> tuple[float, float]:
    least, greatest = distribution.support() if hasattr(distribution, "support") else (-np.inf, np.inf)
    return float(least), float(greatest)


def _or_complement(quantile: ArrayFunction, opposite: ArrayFunction, probabilities: Floats) -> Floats:
    """Where SciPy 1.17 has a formula only for the opposite tail, it raises a TypeError on a small probability."""
    try:
        return quantile(probabilities)
    except TypeError:
        return opposite(1 - probabilities)


def or_nan(function: ArrayFunction, arguments: Floats) -> Floats:
    """Call a function quietly. If it raises an error, give NaN from the first argument at which it does."""
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        try:
            return np.asarray(function(arguments), float)
        except (ArithmeticError, IndexError, RuntimeError, TypeError, ValueError):
            if len(arguments) <= 1:
                return np.full(len(arguments), np.nan)
    first, second = np.array_split(arguments, 2)
    values = or_nan(function, first)
    return np.append(values, np.full(len(second), np.nan) if np.isnan(values[-1]) else or_nan(function, second))
