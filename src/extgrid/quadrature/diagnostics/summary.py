"""A summary of the terms of an estimate, and the standard error and the warning that follow from it."""

import math

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.arrays import Truths, norms
from extgrid.quadrature.diagnostics.floors import ErrorFloor
from extgrid.quadrature.result import Result, WarningCode

ROUNDING = 2.0**-50  # As a fraction of the mean of |f|, this is four units in the last place, for f and for the sum.
BLOCKS_A_ROUNDING = 32  # The sums of blocks are added in turn, so this many blocks add as much rounding error again.
EXTREMES = 512  # This many of the highest and of the lowest terms are kept, to estimate the tails from.
FEW = 5  # There is a warning if this many terms account for half of the sum. So an event needs ten points.
ENOUGH_POINTS = 20 * FEW  # With fewer points that can happen to any f, and there is no warning.
NOTICEABLE = 1e-3  # If more than this fraction of the integral of |f| is unreachable, far more may be.

# The k-th largest value of x^−ξ goes as k^−ξ. The tail index ξ is 0 for a logarithm, and negative if f is bounded.
LIGHT_TAIL = -0.15  # Below this index, Student's interval needs no widening.
HEAVY_TAIL = 0.82  # Above this, much of the integral can come from where no point fell.
NO_POWER_LAW = 1.3  # Above this, the values come from a peak or an event on a lower background, and not a singularity.
TOP_RANK, TOP_NOISE = 4, 0.4  # The highest rank from which ξ is estimated, and two standard errors of that estimate.
UNSEEN_WEIGHT = 4  # A standard error is raised to at most this many times the estimated mass beyond the largest term.
MUCH = 1 / 8  # A heavy tail gets a warning if that mass is over this fraction of the sum.


def standard_errors(means: Floats) -> Floats:
    """Return the standard error of the mean along the last axis of some independent estimates."""
    count = means.shape[-1]
    if count == 1:
        return np.full(means.shape[:-1], np.nan)
    return norms(means - means.mean(axis=-1, keepdims=True)) / math.sqrt(count * (count - 1))


class TermSummary:
    """A running summary, in bounded memory, of the weighted sums behind some estimates.

    Its arrays have a row for each key and column. The sums are of residuals, which are f's values less any control
    variate. A term is the weighted difference between a residual and the usual residual.

    The usual value and residual are the medians of the first block. Where points are concentrated in parts of the
    cube their medians say little, so the caller gives f's `usual` value, and the usual residual is taken to be zero.
    """

    size: Floats  # The mean of |f|.
    spread: Floats  # The mean of |f − usual|.
    usual_value: Floats
    usual_residual: Floats
    highest: Floats  # The highest terms, in falling order.
    lowest: Floats  # The lowest terms, negated, in falling order.
    jump: Floats  # How much the estimate changes if one point crosses the largest jump.

    def __init__(self, *, has_equal_weights: bool, usual: float | None = None) -> None:
        self.has_equal_weights, self.usual, self.points, self.blocks = has_equal_weights, usual, 0, 0

    def add(self, values: Floats, residuals: Floats, weights: Floats | float, places: Floats | None = None) -> None:
        """Add a block (row, point). For d = 1, the points' `places` reveal jumps that their values alone do not."""
        if not self.points:
            self._start(values, residuals, weights, places)
        self.points, self.blocks = self.points + values.shape[1], self.blocks + 1
        self.size += (np.abs(values) * weights).sum(axis=1)
        self.spread += (np.abs(values - self.usual_value) * weights).sum(axis=1)
        terms = (residuals - self.usual_residual) * weights
        self.highest, self.lowest = greatest(self.highest, terms), greatest(self.lowest, -terms)

    def _start(self, values: Floats, residuals: Floats, weights: Floats | float, places: Floats | None) -> None:
        self.size, self.spread = np.zeros((2, len(values)))
        self.highest, self.lowest = np.empty((2, len(values), 0))
        middle, ranked = values.shape[1] // 2, np.sort(residuals, axis=1)
        self.usual_value, self.usual_residual = np.partition(values, middle)[:, [middle]], ranked[:, [middle]]
        if self.usual is not None:
            self.usual_value[:], self.usual_residual[:] = self.usual, 0
        self.jump = np.zeros(len(values))
        if self.has_equal_weights:
            self.jump = largest_jump(ranked if places is None else residuals[:, np.argsort(places)]) * weights

    def scale_weights(self, factor: float) -> None:
        """Multiply the weights of all the points so far, to make room for more."""
        for name in ("size", "spread", "jump", "highest", "lowest"):
            setattr(self, name, getattr(self, name) * factor)

    def result(
        self,
        mean: Floats,
        standard_error: Floats,
        degrees_of_freedom: Floats | float,
        precisions: Floats,
        floor: ErrorFloor,
        is_bounded: bool = False,
    ) -> Result:
        """Complete some estimates (key, column): widen their standard errors, and give each a warning code.

        `precisions` are those of f's columns. If the residuals are known to be bounded, their tails are not judged.
        """

        def by_row(by_column: Floats | float) -> Floats:
            return np.broadcast_to(by_column, mean.shape).ravel()

        rounding = self.size * ROUNDING * (1 + self.blocks // BLOCKS_A_ROUNDING)
        unreachable = by_row(floor.unreachable) / (1 - HEAVY_TAIL)
        bias = np.maximum.reduce([by_row(floor.bias), rounding, self.size * by_row(precisions), unreachable])
        bias = np.maximum(bias, by_row(floor.unfound))
        errors = np.maximum(standard_error.ravel(), by_row(floor.missable + floor.bias))
        widened = np.maximum.reduce([errors, self.jump, bias])

        warning = np.full(len(errors), WarningCode.NONE)
        if self.points >= EXTREMES and not is_bounded:
            for terms in (self.highest, self.lowest):
                error_of_tail, is_heavy = self._judge_tail(terms, errors, rounding)
                widened = np.maximum(widened, error_of_tail)
                warning[is_heavy] = WarningCode.HEAVY_TAIL
        if self.points >= ENOUGH_POINTS:
            from_a_few = greatest(self.highest, self.lowest)[:, :FEW].sum(axis=1)
            warning[from_a_few > np.maximum(self.spread / 2, rounding)] = WarningCode.FEW_POINTS
        warning[unreachable > NOTICEABLE * self.spread] = WarningCode.HEAVY_TAIL
        warning[by_row(floor.unfound) > NOTICEABLE * self.spread] = WarningCode.MORE_PEAKS
        warning[self.size == 0] = WarningCode.NO_HIT
        fields = widened, bias, by_row(degrees_of_freedom), warning, np.full(len(errors), self.points)
        return Result._make(field.reshape(mean.shape) for field in (mean, *fields))

    def _judge_tail(self, terms: Floats, errors: Floats, rounding: Floats) -> tuple[Floats, Truths]:
        """Return the standard errors that one tail of the terms calls for, and where it is too heavy for any."""
        index, unseen = _tail(terms, self.points)
        is_power_law = index < NO_POWER_LAW
        stands_out = terms[:, 0] > 1.5 * terms[:, FEW]
        is_heavy = self.has_equal_weights & is_power_law & (index > HEAVY_TAIL) & stands_out
        widened = np.minimum(UNSEEN_WEIGHT * unseen, _widening(index, is_power_law) * errors)
        return widened, is_heavy & (unseen > np.maximum(MUCH * self.spread, rounding))


def greatest(one: Floats, other: Floats) -> Floats:
    """Return the `EXTREMES` largest numbers of each row of two arrays together, in falling order."""
    both = np.concatenate([one, other], axis=1)
    if both.shape[1] > EXTREMES:
        both.partition(-EXTREMES, axis=1)
    return np.sort(both[:, -EXTREMES:], axis=1)[:, ::-1].copy()


def largest_jump(values: Floats) -> Floats:
    """Return the largest step along each row that is four times as large as the eight steps around it together."""
    steps = np.abs(np.diff(values, axis=1))
    if steps.shape[1] < 8:
        return np.zeros(len(values))
    padded = np.pad(steps / 8, [(0, 0), (4, 4)], "reflect")
    mean_around = sum(padded[:, k : k + steps.shape[1]] for k in range(9) if k != 4)
    return np.where(steps / 32 > mean_around, steps, 0).max(axis=1)


def _tail(ranked: Floats, points: int) -> tuple[Floats, Floats]:
    """Fit the k-th largest term as a + b (k^−ξ − 1) / ξ. Return ξ, and the mean excess b / (1 − ξ) beyond the first.

    Deeper ranks give a steadier ξ. But the flank of a peak can look like a power law, so ξ is also limited by the
    estimate from the highest ranks, which lie on the peak's flat top.
    """
    rank = int(np.clip(math.sqrt(points / 32), TOP_RANK, EXTREMES // 32))
    (index, rise), (top_index, _) = _pickands(ranked, rank), _pickands(ranked, TOP_RANK)
    index = np.minimum(index, top_index + TOP_NOISE)
    xi = np.where(index == 0, 1e-9, np.clip(index, -1, HEAVY_TAIL))
    return index, rise * xi / ((1.5 * rank) ** -xi - (6.0 * rank) ** -xi) / (1 - xi)


def _pickands(ranked: Floats, rank: int) -> tuple[Floats, Floats]:
    """Return Pickands's estimate (1975) of ξ, from the means of the terms around 1.5, 6 and 24 times a rank.

    Also return the rise from the second mean to the first.
    """
    top, middle, bottom = (ranked[:, k : 2 * k].mean(axis=1) for k in (rank, 4 * rank, 16 * rank))
    upper, lower = top - middle, middle - bottom
    sloping = (upper > 0) & (lower > 0)
    return (np.log(np.where(sloping, upper, 1)) - np.log(np.where(sloping, lower, 4))) / math.log(4), upper


def _widening(index: Floats, is_power_law: Truths) -> Floats:
    """Return the factor by which Student's interval can be too short. It was fitted to eight repetitions on x^−ξ."""
    return np.where(index < LIGHT_TAIL, 1, 1.5 / (1 - is_power_law * np.minimum(index, HEAVY_TAIL)) ** 1.3)
