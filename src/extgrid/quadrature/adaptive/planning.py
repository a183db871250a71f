"""Choosing the final stage: whichever the pilot foretells to have the least variance.

Runs on f itself are never far behind, while boxes chosen in error can be. So the forecasts lean toward those runs.
"""

import math

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.adaptive import floors
from extgrid.quadrature.adaptive.control import Control, Stage
from extgrid.quadrature.adaptive.ledger import HEADROOM
from extgrid.quadrature.adaptive.mesh import Mesh
from extgrid.quadrature.adaptive.noise import rounding_bias
from extgrid.quadrature.adaptive.pilot import MAX_DIMENSION, can_afford, survey
from extgrid.quadrature.adaptive.polynomials import CORNERS
from extgrid.quadrature.adaptive.runs import Runs, run_size
from extgrid.quadrature.adaptive.scout import Scout, run_variance
from extgrid.quadrature.adaptive.strata import BoxStrata, allocate
from extgrid.quadrature.adaptive.surrogate import NONE, Surrogate
from extgrid.quadrature.evaluation import Evaluator

FEWEST = 128  # evaluations for which Sobol' runs, of 16 points each, do better than one set of strata

# No place gets a lower density of points than this times n. A feature that the pilot missed then has at most
# three times the variance that n even points would give it, and one of volume 10/n is hit three or four times.
EVEN_SHARE = 0.35
COIN = 1 / 6  # the variance p (1 − p) of a coin whose p is uniform

# These were set by comparing forecasts with measured variances.
MOST_GAIN = 2  # that is foretold from stratifying a box with a jump
JUMP_MARGIN = 1.5  # by which strata must be foretold to win on a jump,
# and elsewhere, for each d: the smoother f is, and the more axes it has, the more the forecast for runs errs high
STRATA_MARGINS = {1: 5, 2: 5, 3: 5, 4: 5, 5: 15}
RUNS_MARGIN = 8  # for runs on f − g, whose edges between boxes can undo what makes Sobol' points good on f
ADDITIVE_GAIN = 50  # by which runs beat their forecast on a sum over the axes, each of which they stratify finely
SLANTED = 0.15  # the least mixing of a box with a slanted jump


def plan(f: Evaluator, n: int) -> Stage:
    """Run the pilot, if n pays for one, and decide how to spend the rest."""
    nothing, start = Control(Surrogate(f.d)), f.evaluations
    if n < FEWEST:
        return BoxStrata(nothing, n, np.array([n]))
    if not can_afford(f.d, n):
        return Runs(nothing, n, run_size(n))
    scout, mesh = survey(f, n)
    return Forecast(scout, mesh, n, n - (f.evaluations - start)).best()[1]


class Forecast:
    """The ways to spend `points` of a budget of n. Variances are on the ledger's scale."""

    def __init__(self, scout: Scout, mesh: Mesh, n: int, points: int) -> None:
        self.scout, self.mesh, self.n, self.points = scout, mesh, n, points
        leaves = mesh.g.leaves
        self.boxes, self.own, self.errors = mesh.g.boxes[leaves], mesh.verdicts[leaves], mesh.errors(leaves)
        self.has_jump = mesh.has_bare_jump(leaves) | (mesh.g.of_sheets(leaves, mesh.g.sheets.jump) > 0)
        self.out_of_reach = mesh.ledger.scale * floors.out_of_reach(mesh)
        self.rounding_bias = mesh.ledger.scale * rounding_bias(mesh)
        g_values, self.scouted_leaves = mesh.g.at(scout.points)
        self.residuals = scout.values - g_values

    def best(self) -> tuple[float, Stage]:
        return min(self.options(), key=lambda option: option[0])

    def options(self) -> list[tuple[float, Stage]]:
        """Return the stages that are possible, with their variances. Strata come first, to win a tie."""
        options = [self._box_strata()] if self.mesh.d <= MAX_DIMENSION else []
        if (self.boxes.sheet == NONE).all():
            options.append(self._controlled_runs())
        return [*options, self.plain_runs()]

    def _box_strata(self) -> tuple[float, Stage]:
        needs, has_sheet = self.boxes.volume * self.errors, self.boxes.sheet != NONE
        counts = allocate(needs, self._least_counts(), self.points)
        # With m points, strata divide the variance of one jump by m^(1/d), but that of noise by nothing.
        gains = np.where(has_sheet | (self.boxes.rung == CORNERS), counts ** (1 / self.mesh.d), 1)
        at_jumps = self.has_jump | self.mesh.contradicted(self.mesh.g.leaves)
        margins = np.where(at_jumps, JUMP_MARGIN, STRATA_MARGINS[self.mesh.d])
        variance = float((margins * needs**2 / counts / np.minimum(gains, MOST_GAIN)).sum())
        stage = BoxStrata(self._control(floors.one_point(self.mesh, counts)), self.points, counts)
        return variance + JUMP_MARGIN * self._unexplained() / (EVEN_SHARE * self.n), stage

    def _least_counts(self) -> Floats:
        """Crowding thins out the points far from a sheet, so such a box needs more to keep its even share."""
        g = self.mesh.g
        thinning = np.maximum(g.of_sheets(g.leaves, g.sheets.stretch) / 2, 1)
        return EVEN_SHARE * self.n * self.boxes.volume * thinning

    def _unexplained(self) -> float:
        """The mean square of what the scout hit and no node did. That may well reach beyond the box of the hit."""
        leaves = self.scouted_leaves
        lone = self.mesh.contradicted(leaves) & (self.mesh.g.boxes.sheet[leaves] == NONE)
        return float(np.mean(np.where(lone, self.residuals, 0) ** 2))

    def _controlled_runs(self) -> tuple[float, Stage]:
        # Boxes that are too small for a run to stratify can be missed by the scout, and by every run.
        small = self.boxes.volume * run_size(self.n) < 1
        volume, errors = self.boxes.volume[small], self.errors[small]
        runs = Runs(self._control(math.hypot(*volume * errors)), self.points, run_size(self.n))
        unstratified = float((volume * errors**2).sum()) / runs.points
        return RUNS_MARGIN * (run_variance(self.residuals, runs.size) / runs.count + unstratified), runs

    def plain_runs(self) -> tuple[float, Stage]:
        nothing = Control(Surrogate(self.mesh.d), least_error=self.rounding_bias, out_of_reach=self.out_of_reach)
        runs = Runs(nothing, self.points, run_size(self.n))
        # A jump that the scout missed still makes one point of a run a toss of a coin.
        height = float(self.own.span[self.has_jump].max(initial=0))
        variance = max(run_variance(self.scout.values, runs.size), COIN * (height / runs.size) ** 2)
        # And where f is far beyond all that the scout saw, it is too small to stratify.
        means = self.mesh.g.means(self.mesh.g.leaves)
        peaks = float((self.boxes.volume * means**2)[np.abs(means) > HEADROOM].sum())
        return variance / runs.count / self._additive_gain() + peaks / runs.points, runs

    def _additive_gain(self) -> float:
        """From 1 if what is hard to fit in f mixes the axes, to ADDITIVE_GAIN if it is a sum over them."""
        weights = self.boxes.volume * self.own.error**2
        if not weights.any():
            return 1
        mixed = min(float(np.average(self.own.mixing, weights=weights)) / SLANTED, 1)
        return 1 / (mixed + (1 - mixed) / ADDITIVE_GAIN)

    def _control(self, least_error: float) -> Control:
        ledger, least_error = self.mesh.ledger, least_error + floors.places_of_jumps(self.mesh)
        floor = ledger.scale * least_error + self.rounding_bias
        return Control(self.mesh.g, ledger.centre, ledger.scale, floor, self.out_of_reach)
