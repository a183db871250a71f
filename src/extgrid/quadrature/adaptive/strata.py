"""The final stage where boxes pay: each box's Hilbert curve is cut into equal strata, with one fresh point in each.

A box can take any number of points this way, which is what an extensible grid is for.
"""

import math
from dataclasses import dataclass

import numpy as np

from extgrid.arguments import Floats, Words
from extgrid.curves.base import BLOCK
from extgrid.curves.hilbert import Hilbert
from extgrid.kernels.jit import kernel
from extgrid.kernels.streams import JUST_BELOW_1, Use, below, u64, word
from extgrid.quadrature.adaptive.control import Estimates, Stage
from extgrid.quadrature.adaptive.polynomials import Integers
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.evidence import Evidence, norms
from extgrid.sampling.sampler import scatter
from extgrid.sequences import Strata

LINE = 2**60  # steps of a box's curve, at most
LINES_A_POINT = 2  # lines along which the steps are integrated, for each point in their boxes
MOST_LINES = 2**16
JUST_ABOVE_0 = 2.0**-128
CROWDED = 2.0**-16  # of the usual weight: such points are so dense that one may be a singularity's very float


def allocate(needs: Floats, least: Floats, total: int) -> Integers:
    """Share out `total` points in proportion to `needs` (Neyman's allocation), but give each box its `least`."""
    least = np.maximum(least, 1)
    if least.sum() > total:
        least = 1 + (least - 1) * (total - len(least)) / (least - 1).sum()
    needs = needs / needs.max() if needs.any() else least
    shares, free = least, np.ones(len(needs), bool)
    while needs[free].any():
        shares = np.where(free, needs * ((total - least[~free].sum()) / needs[free].sum()), least)
        if (shares >= least).all():
            break
        free &= shares >= least
    extra = np.cumsum(np.maximum(shares - 1, 1e-9))
    return 1 + np.diff(np.rint(extra / extra[-1] * (total - len(shares))), prepend=0).astype(np.int64)


@dataclass(frozen=True)
class BoxStrata(Stage):
    """The points are shared among the leaves of the control variate as `counts` says."""

    counts: Integers

    def _estimates(self, f: Evaluator, keys: Words) -> Estimates:
        g, points = self.control.g, self.points
        total, steps = np.zeros(len(keys)), _Steps(len(keys))
        evidence = Evidence(even=False, usual=self.control.centre if self.control.is_fitted else None)
        for first in range(0, points, BLOCK // f.d):
            box, t, weights = self._draw(keys, first, min(first + BLOCK // f.d, points))
            inside = np.clip(g.boxes.points(box, t), JUST_ABOVE_0, JUST_BELOW_1)
            values = f.sparing(inside, weights.ravel() < CROWDED / points)
            residuals = self.control.residuals(values, g(box, t)).reshape(weights.shape)
            terms = residuals * weights
            total += terms.sum(axis=1)
            steps.add(terms)
            evidence.add(values.reshape(weights.shape), residuals, weights)

        step_means, step_errors = np.transpose([self._mean_step(key) for key in keys.tolist()])
        errors, freedom = steps.error_bars()
        errors, doubts = self.control.review(f, evidence, np.hypot(errors, step_errors))
        return Estimates(self.control.polynomial_mean() + (step_means + total), errors, freedom, doubts)

    def _draw(self, keys: Words, start: int, stop: int) -> tuple[Integers, Floats, Floats]:
        """Return the boxes, local coordinates and weights (key, point) of points `start` to `stop` − 1."""
        g, ends, numbers = self.control.g, np.cumsum(self.counts), np.arange(start, stop)
        leaves, curve = g.leaves, Hilbert(g.d)
        leaf = np.searchsorted(ends, numbers, side="right")
        line = curve.random_radices(LINE)[0]
        width, spare = (part[leaf] for part in np.divmod(u64(line), self.counts.astype(np.uint64)))
        place = (numbers - (ends - self.counts)[leaf]).astype(np.uint64)
        low, length = place * width + np.minimum(place, spare), width + (place < spare)

        uniform = np.empty((len(keys), len(numbers), g.d))
        scatter(curve, Strata(_positions(low, length, keys, start), line, keys, start), uniform)
        box, t = np.tile(leaves[leaf], len(keys)), uniform.reshape(-1, g.d)
        weights = np.tile(g.boxes.volume[leaves[leaf]] * (length / line), len(keys))
        rows, sheet = g.with_sheets(box)
        if len(rows):
            t[rows], crowding = g.sheets.crowd(sheet, t.take(rows, axis=0))
            weights[rows] *= crowding
        return box, t, weights.reshape(len(keys), -1)

    def _mean_step(self, key: int) -> tuple[float, float]:
        """Estimate what the steps add to the control variate's mean, with a standard error."""
        g = self.control.g
        rows, sheet = g.with_sheets(g.leaves)
        sheets, volume = g.sheets[sheet], g.boxes.volume[g.leaves[rows]]
        # A step's variance falls about as lines^−2, so this shares the lines out best.
        needs = (volume * np.abs(sheets.gain).max(axis=(1, 2), initial=0)) ** (2 / 3)
        if not needs.any():
            return 0.0, 0.0
        lines = np.clip(LINES_A_POINT * self.counts[rows].sum() * needs / needs.sum(), 1, MOST_LINES)
        one, other = sheets.mean_steps(key, 2 ** np.ceil(np.log2(lines)).astype(np.int64)).T * volume / 2
        return self.control.scale * float((one + other).sum()), self.control.scale * math.hypot(*(one - other))


class _Steps:
    """The variance of a stratified sum, from the differences between its terms along the curve.

    Half the squared difference of terms k strata apart is their variance, plus a trend that grows with k. So the
    sums at k = 2 and k = 1 are carried on geometrically to k = 0. That is exact for noise and for lone spikes,
    and up to twice too large on a slope. Sums are held as norms, whose squares could overflow or vanish.
    """

    def __init__(self, keys: int) -> None:
        self.next, self.next_but_one, self.fourth = np.zeros((3, keys))
        self.last, self.count = np.empty((keys, 0)), 0

    def add(self, terms: Floats) -> None:
        joined = np.concatenate([self.last, terms], axis=1)
        steps = np.diff(joined, axis=1)[:, max(self.last.shape[1] - 1, 0) :]
        self.next = np.hypot(self.next, norms(steps))
        self.next_but_one = np.hypot(self.next_but_one, norms(joined[:, 2:] - joined[:, :-2]))
        self.fourth = norms(np.column_stack([self.fourth, norms(steps, 4)]), 4)
        self.last, self.count = joined[:, -2:], self.count + terms.shape[1]

    def error_bars(self) -> tuple[Floats, Floats]:
        """Return standard errors, and Satterthwaite's degrees of freedom: few, if a few steps carry the sum."""
        if self.count == 1:
            return np.full(len(self.next), np.nan), np.full(len(self.next), np.nan)
        varies = self.next > 0
        trend = np.clip(self.next_but_one / np.where(varies, self.next, 1), 1, 2)
        freedom = np.where(varies, self.next / np.where(varies, self.fourth, 1), np.inf) ** 4
        return self.next / trend * math.sqrt(self.count / (self.count - 1) / 2), np.minimum(freedom, self.count - 1)


@kernel
def _positions(low: Words, lengths: Words, keys: Words, start: int) -> Words:
    positions = np.empty((len(keys), len(low)), np.uint64)
    for r in range(len(keys)):
        key = word(keys[r], Use.ADAPTIVE.value)
        for i in range(len(low)):
            positions[r, i] = low[i] + below(word(key, start + i), lengths[i])
    return positions
