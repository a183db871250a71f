"""The candidate that samples f − g box by box, with Hilbert strata in each.

A box can take any number of points this way, which is what an extensible grid is for.
"""

import math
from dataclasses import dataclass

import numpy as np

from extgrid.arguments import Floats, Words
from extgrid.curves.base import BLOCK
from extgrid.quadrature.arrays import Integers
from extgrid.quadrature.diagnostics.floors import ErrorFloor
from extgrid.quadrature.diagnostics.summary import TermSummary
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.pilot_sample import FITTING_SHARE
from extgrid.quadrature.result import Result
from extgrid.quadrature.strategies.piecewise import error_floors
from extgrid.quadrature.strategies.piecewise.mesh import Mesh
from extgrid.quadrature.strategies.piecewise.polynomials import CORNER_LEVEL
from extgrid.quadrature.strategies.piecewise.surrogate import NONE, Control
from extgrid.quadrature.strategies.stratified import SuccessiveDifferences, draw_strata, strictly_inside
from extgrid.quadrature.strategy import Candidate

# The steps of g are integrated along lines, without calling f: so many for each point in their boxes, up to a limit.
LINES_A_POINT, MOST_LINES = 2, 2**16
DENSE = 2.0**-16  # Points with under this fraction of the usual weight are so dense that one may hit a singularity.


def allocate(deviations: Floats, least: Floats, total: int) -> Integers:
    """Allocate `total` points in proportion to `deviations` (Neyman allocation), with at least `least` in each box."""
    least = np.maximum(least, 1)
    if least.sum() > total:
        least = 1 + (least - 1) * (total - len(least)) / (least - 1).sum()
    needs = deviations / deviations.max() if deviations.any() else least
    shares, is_free = least, np.ones(len(needs), bool)
    while needs[is_free].any():
        shares = np.where(is_free, needs * ((total - least[~is_free].sum()) / needs[is_free].sum()), least)
        if (shares >= least).all():
            break
        is_free &= shares >= least
    extra = np.cumsum(np.maximum(shares - 1, 1e-9))
    return 1 + np.diff(np.rint(extra / extra[-1] * (total - len(shares))), prepend=0).astype(np.int64)


@dataclass(frozen=True)
class BoxStrata(Candidate):
    mesh: Mesh
    control: Control
    floor: ErrorFloor
    budget: int  # The n of the whole problem.
    unexplained_variance: float  # That of the features which only the pilot sample hit, on the scale of the samples.

    name = "strata in boxes"

    @property
    def least_points(self) -> int:
        return len(self.mesh.g.leaves) + 1

    def predicted_error(self, n: int) -> Floats:
        if n < self.least_points:
            return np.array([np.inf])
        mesh, tuning, leaves = self.mesh, self.mesh.tuning, self.mesh.g.leaves
        boxes, counts = mesh.g.boxes[leaves], self._counts(n)
        # With m points, strata divide the variance of one jump by m^(1/d), but that of noise by nothing.
        reductions = np.where((boxes.surface != NONE) | (boxes.level == CORNER_LEVEL), counts ** (1 / mesh.d), 1)
        is_at_jump = mesh.has_jump(leaves) | mesh.is_contradicted(leaves)
        margins = np.where(is_at_jump, tuning.jump_margin, tuning.smooth_margin)
        reductions = np.minimum(reductions, tuning.most_strata_reduction)
        variances = (boxes.volume * mesh.errors(leaves)) ** 2 / counts / reductions
        of_unexplained = tuning.jump_margin * self.unexplained_variance / self._even_points(n)
        return np.array([self.control.scale * math.sqrt((margins * variances).sum() + of_unexplained)])

    def estimate(self, f: Evaluator, n: int, keys: Words) -> Result:
        g, counts = self.control.g, self._counts(n)
        total, differences = np.zeros(len(keys)), SuccessiveDifferences()
        summary = TermSummary(has_equal_weights=False, usual=self.control.centre)
        for first in range(0, n, BLOCK // f.d):
            box, t, weights = self._draw(counts, keys, first, min(first + BLOCK // f.d, n))
            values = f.zero_if_singular(strictly_inside(g.boxes.points(box, t)), weights.ravel() < DENSE / n)
            residuals = self.control.subtract(values, g(box, t)).reshape(weights.shape)
            total += (residuals * weights).sum(axis=1)
            differences.add(residuals * weights)
            summary.add(values.reshape(weights.shape), residuals, weights)

        step_means, step_errors = np.transpose([self._mean_of_steps(counts, key) for key in keys.tolist()])
        errors, degrees_of_freedom = differences.error_bars()
        missable = self.control.scale * error_floors.missable_by_strata(self.mesh, counts)
        return summary.result(
            (self.control.integral + (step_means + total))[:, None],
            np.hypot(errors, step_errors)[:, None],
            degrees_of_freedom[:, None],
            f.precisions,
            self.floor.at_least(ErrorFloor(missable=missable)),
            self.control.has_bounded_residuals,
        )

    def _counts(self, n: int) -> Integers:
        """Return the number of points in each leaf."""
        g, volume = self.mesh.g, self.mesh.g.boxes.volume[self.mesh.g.leaves]
        # Points that are concentrated near a surface are sparse elsewhere, so such a box needs more of them.
        thinning = np.maximum(g.of_surfaces(g.leaves, g.surfaces.stretch) / 2, 1)
        return allocate(volume * self.mesh.errors(g.leaves), self._even_points(n) * volume * thinning, n)

    def _even_points(self, n: int) -> float:
        """Return how many of n points are spread evenly, in case the fit has missed something.

        They are a fraction of the whole budget. A resumed run can have far more or fewer points than that left over.
        """
        return self.mesh.tuning.even_fraction * min(max(self.budget, n), n / (1 - FITTING_SHARE))

    def _draw(self, counts: Integers, keys: Words, start: int, stop: int) -> tuple[Integers, Floats, Floats]:
        """Return the boxes, local coordinates and weights (key, point) of points `start` to `stop` − 1."""
        g = self.control.g
        leaf, t, shares = draw_strata(g.d, counts, keys, start, stop)
        box = g.leaves[leaf]
        box, weights = np.tile(box, len(keys)), np.tile(g.boxes.volume[box] * shares, len(keys))
        rows, surface = g.with_surfaces(box)
        if len(rows):
            t[rows], jacobians = g.surfaces.concentrate(surface, t.take(rows, axis=0))
            weights[rows] *= jacobians
        return box, t, weights.reshape(len(keys), -1)

    def _mean_of_steps(self, counts: Integers, key: int) -> tuple[float, float]:
        """Estimate what the steps add to the integral of the control variate, with a standard error."""
        g = self.control.g
        rows, surface = g.with_surfaces(g.leaves)
        surfaces, volume = g.surfaces[surface], g.boxes.volume[g.leaves[rows]]
        # A step's variance falls about as lines^−2, so the best shares go as its size to the power 2/3.
        needs = (volume * np.abs(surfaces.step_form).max(axis=(1, 2), initial=0)) ** (2 / 3)
        if not needs.any():
            return 0.0, 0.0
        lines = np.clip(LINES_A_POINT * counts[rows].sum() * needs / needs.sum(), 1, MOST_LINES)
        one, other = surfaces.mean_steps(key, 2 ** np.ceil(np.log2(lines)).astype(np.int64)).T * volume / 2
        return self.control.scale * float((one + other).sum()), self.control.scale * math.hypot(*(one - other))
