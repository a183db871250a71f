"""The estimate of adaptive integration, from fresh stratified points in the cells that the pilot chose.

The pilot's values take no part in it, so it is unbiased whatever the pilot missed. Each cell's interval of the
curve is cut into equal strata of one point each. A few get a second point, and the differences
within those pairs measure the variance.
"""

import math
from typing import NamedTuple

import numpy as np

from extgrid.arguments import Floats, Words
from extgrid.curves.base import BLOCK
from extgrid.curves.hilbert import Hilbert
from extgrid.kernels.jit import kernel
from extgrid.kernels.streams import Use, below, repetition_keys, u64, word
from extgrid.quadrature.averages import batches
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.pilot import LINE_BITS, survey
from extgrid.sampling.sampler import scatter
from extgrid.sequences import Strata

PRIOR = 3  # informative pairs that the cautious estimate of the variance counts for


class Estimates(NamedTuple):
    """One entry for each key."""

    mean: Floats
    standard_error: Floats
    degrees_of_freedom: Floats


def adaptive_estimates(f: Evaluator, n: int, keys: Words) -> Estimates:
    """Estimate the mean of f once for each key, each from at most n evaluations. They share one pilot."""
    before = f.evaluations
    level, shares = survey(f, n)
    left, curve = n - (f.evaluations - before), Hilbert(f.d)
    period = min(max(math.isqrt(left) // 5, 3), 15)  # one stratum in each period gets a pair
    strata = max(left - left // (period + 1), len(level))
    pairs = min(left - strata, strata // period)
    counts = _whole_numbers(shares, strata)
    ends = np.cumsum(counts)

    line = curve.random_radices(2**LINE_BITS)[0]
    length = u64(line) >> (f.d * level).astype(np.uint64)
    origin, (width, spare) = np.cumsum(length) - length, np.divmod(length, counts.astype(np.uint64))

    tally, block, drawn = _Tally(len(keys)), BLOCK // f.d, 0
    for first in range(0, strata, block):
        number = np.arange(first, min(first + block, strata))
        cell = np.searchsorted(ends, number, side="right")
        place = (number - (ends - counts)[cell]).astype(np.uint64)
        low, size = (
            origin[cell] + place * width[cell] + np.minimum(place, spare[cell]),
            width[cell] + (place < spare[cell]),
        )
        paired = _paired(first, first + len(number), period, pairs) - first
        low, sizes = np.append(low, low[paired]), np.append(size, size[paired])
        for batch in batches(len(keys), len(low), block):
            positions = _positions(low, sizes, keys[batch], drawn)
            points = np.empty((*positions.shape, f.d))
            scatter(curve, Strata(positions, line, keys[batch], drawn), points)
            tally.add(batch, f(points.reshape(-1, f.d)).reshape(positions.shape), size / line, paired)
        drawn += len(low)
    return tally.estimates(strata, pairs, f.d)


def _paired(start: int, stop: int, period: int, pairs: int) -> np.ndarray:
    """Pick one stratum of each period, irregularly, so that the choice cannot fall in step with the cells."""
    periods = np.arange(start // period, min(math.ceil(stop / period), pairs))
    noise = repetition_keys(0, start // period, start // period + len(periods))
    chosen = periods * period + (noise % period).astype(np.int64)
    return chosen[(start <= chosen) & (chosen < stop)]


def _whole_numbers(shares: Floats, total: int) -> np.ndarray:
    """Share out `total`, at least one each, and otherwise in proportion."""
    scale = float(total)
    for _ in range(20):
        above = shares * scale > 1
        scale = (total - (~above).sum()) / shares[above].sum() if above.any() else 0
    extra = np.cumsum(np.maximum(shares * scale - 1, 1e-9))
    return 1 + np.diff(np.rint(extra / extra[-1] * (total - len(shares))), prepend=0).astype(np.int64)


class _Tally:
    """Running sums for each key. Errors are added as norms, whose squares could overflow or vanish."""

    def __init__(self, keys: int) -> None:
        self.total, self.size, self.pairs, self.fourth, self.steps = np.zeros((5, keys))

    def add(self, batch: slice, values: Floats, weights: Floats, paired: np.ndarray) -> None:
        """Take the values at one point of each stratum, followed by those at the second points."""
        first, second = values[:, : len(weights)].copy(), values[:, len(weights) :]
        gaps = (first[:, paired] - second) * weights[paired]
        steps = np.diff(first, axis=1) * np.minimum(weights[1:], weights[:-1])
        first[:, paired] = first[:, paired] / 2 + second / 2
        self.total[batch] += (first * weights).sum(axis=1)
        self.size[batch] += (np.abs(first) * weights).sum(axis=1)
        for norm, terms, power in ((self.pairs, gaps, 2), (self.fourth, gaps, 4), (self.steps, steps, 2)):
            norm[batch] = _norm(np.column_stack([norm[batch], terms]), power)

    def estimates(self, strata: int, pairs: int, d: int) -> Estimates:
        """Weigh two estimates of the variance by how many pairs told anything.

        The pairs give a nearly unbiased one, but may all miss a short boundary. Steps between consecutive
        strata miss nothing, but take the trend of f for noise, and so are too cautious: by about 1 + 6/d on
        a slope. Scaled down by more than that they are also a floor, for when one unpaired stratum dominates.
        """
        if strata == 1:
            return Estimates(self.total, *np.full((2, len(self.total)), np.nan))
        informative = (self.pairs / np.where(self.fourth > 0, self.fourth, 1)) ** 4
        trust = informative / (informative + PRIOR)
        halved = 1 - pairs / strata / 2  # a pair has half the variance of a single point
        error = np.hypot(self.pairs * np.sqrt(trust * strata / max(pairs, 1)), self.steps * np.sqrt(1 - trust))
        error = np.maximum(error, self.steps / math.sqrt(1 + 9 / d))
        rounding = self.size * 2.0**-52
        return Estimates(
            self.total,
            np.hypot(error * np.sqrt(halved / 2), rounding),
            np.minimum(informative + PRIOR, pairs + strata - 1),
        )


def _norm(terms: Floats, power: int) -> Floats:
    largest = np.abs(terms).max(axis=1)
    squares = np.square(terms / np.where(largest > 0, largest, 1)[:, None])
    return largest * (squares ** (power // 2)).sum(axis=1) ** (1 / power)


@kernel
def _positions(low: Words, sizes: Words, keys: Words, start: int) -> Words:
    positions = np.empty((len(keys), len(low)), np.uint64)
    for r in range(len(keys)):
        key = word(keys[r], Use.ADAPTIVE.value)
        for i in range(len(low)):
            positions[r, i] = low[i] + below(word(key, start + i), sizes[i])
    return positions
