"""What the values of f say about an error bar: that it must be wider, or that it cannot be trusted at all.

The scatter among a few estimates shows only what happened in them. It misses rounding, which they share; a jump
on which they happen to agree; and the part of a singularity that is beyond all their points.
"""

import math
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from extgrid.arguments import Floats

ROUNDING = 2.0**-50  # of the mean of |f|: four units in the last place, for f's own arithmetic and the sum's
BLOCKS_A_ROUNDING = 32  # that much again for so many blocks, whose sums are added one after another
EXTREMES = 512  # terms kept from each end, to judge the tails by
FEW = 5  # terms must not carry half of the sum: so an event needs ten hits
NOTICEABLE = 1e-3  # of the integral of |f|: if more is out of reach, so may far more be
ENOUGH = 20 * FEW  # points: with fewer, that can happen to any f

# The k-th largest value of x^−ξ goes as k^−ξ. The tail index ξ is 0 for a logarithm, and negative if f is bounded.
LIGHT_TAIL = -0.15  # below this, Student's interval needs no help
HEAVY_TAIL = 0.82  # above this, much of the integral can lie beyond every point
CLIFF = 1.3  # above this, the values are no power at all, but a peak or an event on a lower background
TOP_RANK, TOP_NOISE = 4, 0.4  # the highest rank from which ξ is estimated, and two standard errors of that estimate
UNSEEN_WEIGHT = 4  # an error bar need never exceed this many times what lies beyond the largest term
MUCH = 1 / 8  # of the sum


class Doubt(IntEnum):
    """Why an error bar cannot be trusted."""

    NONE = 0
    NO_HIT = 1
    FEW_POINTS = 2
    HEAVY_TAIL = 3


def norms(rows: Floats, power: int = 2) -> Floats:
    """Return the 2-norm or 4-norm of each row, even if its squares would overflow or vanish."""
    largest = np.abs(rows).max(axis=1, initial=0)
    squares = np.square(rows / np.where(largest > 0, largest, 1)[:, None])
    return largest * (squares if power == 2 else np.square(squares)).sum(axis=1) ** (1 / power)


def standard_errors(means: Floats) -> Floats:
    """Return the standard error of the mean of each row of independent estimates."""
    count = means.shape[1]
    if count == 1:
        return np.full(len(means), np.nan)
    return norms(means - means.mean(axis=1, keepdims=True)) / math.sqrt(count * (count - 1))


class Evidence:
    """A running summary, in bounded memory, of the weighted sums behind several estimates: one a row.

    The sums are of residuals: what is left of f's values after any control variate. If the points are `even`, all
    have one weight, and a jump among the residuals is worth one point. Points that a pilot has crowded have
    medians that say little, so it gives f's `usual` value, and the usual residual is taken to be zero.
    """

    def __init__(self, *, even: bool, usual: float | None = None) -> None:
        self.even, self.usual, self.points, self.blocks = even, usual, 0, 0

    def add(self, values: Floats, residuals: Floats, weights: Floats | float, places: Floats | None = None) -> None:
        """Take in a block (row, point). On a line, the points' `places` show jumps that their values alone hide."""
        if not self.points:
            self.size, self.spread, self.jump = np.zeros((3, len(values)))  # the means of |f| and of |f − usual|
            self.highest, self.lowest = np.empty((2, len(values), 0))  # terms, in falling order; the lowest are negated
            middle, ranked = values.shape[1] // 2, np.sort(residuals, axis=1)
            self.usual_value, self.usual_residual = np.partition(values, middle)[:, [middle]], ranked[:, [middle]]
            if self.usual is not None:
                self.usual_value[:], self.usual_residual[:] = self.usual, 0
            if self.even:
                self.jump = _largest_jump(ranked if places is None else residuals[:, np.argsort(places)]) * weights
        self.points, self.blocks = self.points + values.shape[1], self.blocks + 1
        self.size += (np.abs(values) * weights).sum(axis=1)
        self.spread += (np.abs(values - self.usual_value) * weights).sum(axis=1)
        terms = (residuals - self.usual_residual) * weights
        self.highest, self.lowest = _greatest(self.highest, terms), _greatest(self.lowest, -terms)

    def review(
        self, errors: Floats, precisions: Floats, out_of_reach: float = 0.0, bounded: bool = False
    ) -> tuple[Floats, NDArray[np.int64]]:
        """Return standard errors that allow for what the points cannot have shown, and a `Doubt` for each.

        `precisions` are those of f's columns, each of which has the same number of consecutive rows.
        `out_of_reach` is |f| times its distance from a singular face, at about the least distance that is sampled.
        If the residuals are known to be `bounded`, their tails are not judged.
        """
        rounding = self.size * ROUNDING * (1 + self.blocks // BLOCKS_A_ROUNDING)
        rounding_in_f = self.size * np.repeat(precisions, len(errors) // len(precisions))
        core = out_of_reach / (1 - HEAVY_TAIL)
        widened = np.maximum.reduce([errors, self.jump, rounding, rounding_in_f, np.full(len(errors), core)])
        doubts = np.full(len(errors), Doubt.NONE)
        for terms in (self.highest, self.lowest) if self.points >= EXTREMES and not bounded else ():
            index, unseen = _tail(terms, self.points)
            is_power = index < CLIFF
            widened = np.maximum(widened, np.minimum(UNSEEN_WEIGHT * unseen, _widening(index, is_power) * errors))
            is_heavy = self.even & is_power & (index > HEAVY_TAIL) & (terms[:, 0] > 1.5 * terms[:, FEW])
            doubts[is_heavy & (unseen > np.maximum(MUCH * self.spread, rounding))] = Doubt.HEAVY_TAIL
        if self.points >= ENOUGH:
            carried = _greatest(self.highest, self.lowest)[:, :FEW].sum(axis=1)
            doubts[carried > np.maximum(self.spread / 2, rounding)] = Doubt.FEW_POINTS
        doubts[core > NOTICEABLE * self.spread] = Doubt.HEAVY_TAIL
        doubts[self.size == 0] = Doubt.NO_HIT
        return widened, doubts


def _greatest(one: Floats, other: Floats) -> Floats:
    both = np.concatenate([one, other], axis=1)
    if both.shape[1] > EXTREMES:
        both.partition(-EXTREMES, axis=1)
    return np.sort(both[:, -EXTREMES:], axis=1)[:, ::-1].copy()


def _largest_jump(values: Floats) -> Floats:
    """The largest step along each row that is four times all the eight steps around it together."""
    steps = np.abs(np.diff(values, axis=1))
    if steps.shape[1] < 8:
        return np.zeros(len(values))
    padded = np.pad(steps / 8, [(0, 0), (4, 4)], "reflect")
    mean_around = sum(padded[:, k : k + steps.shape[1]] for k in range(9) if k != 4)
    return np.where(steps / 32 > mean_around, steps, 0).max(axis=1)


def _tail(ranked: Floats, points: int) -> tuple[Floats, Floats]:
    """Fit the k-th largest term as a + b (k^−ξ − 1) / ξ. Return ξ, and the mean excess b / (1 − ξ) beyond the first.

    Deeper ranks give a steadier ξ. But the flank of a peak can pass for a power, so its flat top may overrule them.
    """
    rank = int(np.clip(math.sqrt(points / 32), TOP_RANK, EXTREMES // 32))
    (index, rise), (top_index, _) = _pickands(ranked, rank), _pickands(ranked, TOP_RANK)
    index = np.minimum(index, top_index + TOP_NOISE)
    xi = np.where(index == 0, 1e-9, np.clip(index, -1, HEAVY_TAIL))
    return index, rise * xi / ((1.5 * rank) ** -xi - (6.0 * rank) ** -xi) / (1 - xi)


def _pickands(ranked: Floats, rank: int) -> tuple[Floats, Floats]:
    """Pickands's estimate (1975) of ξ, from the means of the terms around 1.5, 6 and 24 times a rank.

    Also return the rise from the second mean to the first.
    """
    top, middle, bottom = (ranked[:, k : 2 * k].mean(axis=1) for k in (rank, 4 * rank, 16 * rank))
    upper, lower = top - middle, middle - bottom
    sloping = (upper > 0) & (lower > 0)
    return (np.log(np.where(sloping, upper, 1)) - np.log(np.where(sloping, lower, 4))) / math.log(4), upper


def _widening(index: Floats, is_power: NDArray[np.bool_]) -> Floats:
    """The factor by which Student's interval can fall short. It was fitted to eight repetitions on x^−ξ."""
    return np.where(index < LIGHT_TAIL, 1, 1.5 / (1 - is_power * np.minimum(index, HEAVY_TAIL)) ** 1.3)
