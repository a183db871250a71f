"""Stratified sampling along the Hilbert curve: the curve is cut into equal strata, with one fresh point in each.

That works for any number of points, and gives an error bar from a single design. So it is the strategy for budgets
that are too small for RQMC replicates. The piecewise strategy samples each of its boxes in the same way.

Reference: Z. He and A. B. Owen, "Extensible grids: uniform sampling on a space-filling curve" (2016), Theorem 4.3.
"""

import math
from dataclasses import dataclass

import numpy as np

from extgrid.arguments import Floats, Words
from extgrid.curves.hilbert import Hilbert
from extgrid.kernels.jit import kernel
from extgrid.kernels.streams import JUST_BELOW_1, Use, below, fill_uniform, u64, word
from extgrid.quadrature.arrays import Integers, norms
from extgrid.quadrature.averages import by_design
from extgrid.quadrature.diagnostics.floors import ErrorFloor
from extgrid.quadrature.diagnostics.summary import TermSummary
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.pilot_sample import PilotSample
from extgrid.quadrature.result import Result
from extgrid.quadrature.strategy import Candidate, Problem, Strategy
from extgrid.sampling.sampler import scatter
from extgrid.sequences import Strata

SMALL_BUDGET = 128  # From this n on, eight Sobol' replicates of 16 points do better than one set of strata.
MOST_STEPS = 2**60  # The ends of the strata are rounded to a curve of at most this many steps.
JUST_ABOVE_0 = 2.0**-128


class Stratified(Strategy):
    def applies(self, problem: Problem, pilot: PilotSample) -> bool:
        return problem.n < SMALL_BUDGET

    def fit(self, problem: Problem, pilot: PilotSample, budget: int) -> list[Candidate]:
        return [CubeStrata()]


@dataclass(frozen=True)
class CubeStrata(Candidate):
    """Strata of the whole cube, few enough to be evaluated in one batch."""

    name = "strata"

    def predicted_error(self, n: int) -> Floats:
        return np.array([np.inf])

    def estimate(self, f: Evaluator, n: int, keys: Words) -> Result:
        _, points, weights = draw_strata(min(f.d, Hilbert.max_dimension), np.array([n]), keys, 0, n)
        if f.d > Hilbert.max_dimension:  # So few strata cut only seven axes, so the later ones can be plainly uniform.
            later_axes = np.empty((len(keys), n, f.d - Hilbert.max_dimension))
            fill_uniform(later_axes, ~keys, 0)  # These keys are independent of those of the strata.
            points = np.hstack([points, later_axes.reshape(len(points), -1)])
        values = by_design(f.columns(strictly_inside(points)), len(keys))
        rows, differences = values.reshape(-1, n), SuccessiveDifferences()
        summary = TermSummary(has_equal_weights=False)
        summary.add(rows, rows, weights)
        differences.add(values * weights)
        return summary.result((values * weights).sum(axis=2), *differences.error_bars(), f.precisions, ErrorFloor())


def draw_strata(d: int, counts: Integers, keys: Words, start: int, stop: int) -> tuple[Integers, Floats, Floats]:
    """Draw points `start` to `stop` − 1 of each key's design, in which cube k is cut into `counts[k]` strata.

    Return the cube that each point belongs to, the points (key × point, axis) within the unit cube, and the fraction
    of its cube that each point's stratum has.
    """
    ends, numbers, curve = np.cumsum(counts), np.arange(start, stop), Hilbert(d)
    cube = np.searchsorted(ends, numbers, side="right")
    steps = curve.random_radices(MOST_STEPS)[0]
    width, spare = (part[cube] for part in np.divmod(u64(steps), counts.astype(np.uint64)))
    stratum = (numbers - (ends - counts)[cube]).astype(np.uint64)
    first_step, length = stratum * width + np.minimum(stratum, spare), width + (stratum < spare)

    points = np.empty((len(keys), len(numbers), d))
    scatter(curve, Strata(_random_steps(first_step, length, keys, start), steps, keys, start), points)
    return cube, points.reshape(-1, d), length / steps


def strictly_inside(points: Floats) -> Floats:
    return np.clip(points, JUST_ABOVE_0, JUST_BELOW_1)


class SuccessiveDifferences:
    """The variance of stratified sums, from the differences between their terms along the curve.

    Half the squared difference of terms k strata apart is their variance, plus a trend that grows with k. So the
    sums at k = 2 and k = 1 are extrapolated geometrically to k = 0. That is exact for noise and for lone spikes,
    and up to twice too large on a slope. Sums are held as norms, since their squares could overflow or underflow.
    """

    def __init__(self) -> None:
        self.count = 0

    def add(self, terms: Floats) -> None:
        """Add the next terms of each sum, along the last axis."""
        if not self.count:
            self.lag_1, self.lag_2, self.lag_1_fourth = np.zeros((3, *terms.shape[:-1]))
            self.last_two = terms[..., :0]
        joined = np.concatenate([self.last_two, terms], axis=-1)
        steps = np.diff(joined)[..., max(self.last_two.shape[-1] - 1, 0) :]
        self.lag_1 = np.hypot(self.lag_1, norms(steps))
        self.lag_2 = np.hypot(self.lag_2, norms(joined[..., 2:] - joined[..., :-2]))
        self.lag_1_fourth = norms(np.stack([self.lag_1_fourth, norms(steps, 4)], axis=-1), 4)
        self.last_two, self.count = joined[..., -2:], self.count + terms.shape[-1]

    def error_bars(self) -> tuple[Floats, Floats]:
        """Return standard errors, and Satterthwaite's degrees of freedom, which are few if a few steps dominate."""
        if self.count == 1:
            return np.full_like(self.lag_1, np.nan), np.full_like(self.lag_1, np.nan)
        varies = self.lag_1 > 0
        trend = np.clip(self.lag_2 / np.where(varies, self.lag_1, 1), 1, 2)
        freedom = np.where(varies, self.lag_1 / np.where(varies, self.lag_1_fourth, 1), np.inf) ** 4
        return self.lag_1 / trend * math.sqrt(self.count / (self.count - 1) / 2), np.minimum(freedom, self.count - 1)


@kernel
def _random_steps(first_steps: Words, lengths: Words, keys: Words, start: int) -> Words:
    """Return (key, stratum) a uniform step of the curve within each stratum."""
    steps = np.empty((len(keys), len(first_steps)), np.uint64)
    for r in range(len(keys)):
        key = word(keys[r], Use.ADAPTIVE.value)
        for i in range(len(first_steps)):
            steps[r, i] = first_steps[i] + below(word(key, start + i), lengths[i])
    return steps
