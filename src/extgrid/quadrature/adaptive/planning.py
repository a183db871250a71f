"""Choosing the final stage: whichever the pilot foretells to have the least variance."""

import math
from typing import NamedTuple

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.adaptive.breaks import PRECISION
from extgrid.quadrature.adaptive.control import Control, Stage
from extgrid.quadrature.adaptive.mesh import Mesh
from extgrid.quadrature.adaptive.pilot import MAX_DIMENSION, can_afford, survey
from extgrid.quadrature.adaptive.polynomials import FIRST
from extgrid.quadrature.adaptive.runs import Runs, run_size
from extgrid.quadrature.adaptive.scout import Scout, run_variance
from extgrid.quadrature.adaptive.strata import BoxStrata, allocate
from extgrid.quadrature.adaptive.surrogate import Surrogate
from extgrid.quadrature.adaptive.verdicts import FAST_DECAY
from extgrid.quadrature.evaluation import Evaluator

FEWEST = 128  # evaluations for which Sobol' runs, of 16 points each, do better than one set of strata

# No place gets a lower density of points than this times n. A feature that the pilot missed then has at most
# three times the variance that n even points would give it, and one of volume 10/n is hit three or four times.
EVEN_SHARE = 0.35
THIN=2


class Option(NamedTuple):
    variance: float  # on the ledger's scale
    stage: Stage


def plan(f: Evaluator, n: int) -> Stage:
    """Run the pilot, if n pays for one, and decide how to spend the rest."""
    nothing, start = Control(Surrogate(f.d)), f.evaluations
    if n < FEWEST:
        return BoxStrata(nothing, n, 0.0, np.array([n]))
    if not can_afford(f.d, n):
        return Runs(nothing, n, 0.0, run_size(n))
    scout, mesh = survey(f, n)
    return min(options(scout, mesh, n, n - (f.evaluations - start)), key=lambda option: option.variance).stage


def options(scout: Scout, mesh: Mesh, n: int, points: int) -> list[Option]:
    """Return the final stages that are possible. Strata come first, to win a tie: they resolve the most."""
    possible = [_box_strata(mesh, n, points)] if mesh.d <= MAX_DIMENSION else []
    if not len(mesh.g.with_sheets(mesh.g.leaves)[0]):
        possible.append(_controlled_runs(scout, mesh, n, points))
    return [*possible, _plain_runs(scout, mesh, n, points)]


def _box_strata(mesh: Mesh, n: int, points: int) -> Option:
    g, leaves = mesh.g, mesh.g.leaves
    volume = g.boxes.volume[leaves]
    needs, least = volume * mesh.errors(leaves), EVEN_SHARE * n * volume
    rows, sheet = g.with_sheets(leaves)
    least[rows] *= np.maximum(g.sheets.stretch[sheet] / THIN, 1)  # crowding thins out the points far from a sheet
    counts = allocate(needs, least, points)

    # With m points, strata divide the variance of a jump by m^(1/d). What a high degree leaves is too fine for them.
    gains = np.where(g.boxes.rung[leaves] <= FIRST, counts ** (1 / mesh.d), 1)
    # In a rough box, all the points can miss a part that is worth about one of them.
    one_point = 2 * float((needs / counts)[_is_rough(mesh)].max(initial=0))
    stage = BoxStrata(_control(mesh), points, mesh.ledger.scale * (one_point + _break_error(mesh)), counts)
    return Option(float((needs**2 / counts / gains).sum()), stage)


def _controlled_runs(scout: Scout, mesh: Mesh, n: int, points: int) -> Option:
    stage = Runs(_control(mesh), points, mesh.ledger.scale * _break_error(mesh), run_size(n))
    residuals = scout.values - mesh.g.at(scout.points)
    return Option(_variance_of_runs(stage, residuals, mesh, mesh.errors(mesh.g.leaves)), stage)


def _plain_runs(scout: Scout, mesh: Mesh, n: int, points: int) -> Option:
    stage = Runs(Control(Surrogate(mesh.d)), points, 0.0, run_size(n))
    deviations = mesh.verdicts.span[mesh.g.leaves] / 4  # as if the values in a box were normal
    return Option(_variance_of_runs(stage, scout.values, mesh, deviations), stage)


def _variance_of_runs(runs: Runs, scouted: Floats, mesh: Mesh, deviations: Floats) -> float:
    """Add to what the scout measured the rough boxes that are too small for a run to stratify."""
    volume = mesh.g.boxes.volume[mesh.g.leaves]
    small = _is_rough(mesh) & (volume * runs.size < 1)
    return run_variance(scouted, runs.size) / runs.count + float((volume * deviations**2)[small].sum()) / runs.points


def _control(mesh: Mesh) -> Control:
    return Control(mesh.g, mesh.ledger.centre, mesh.ledger.scale)


def _is_rough(mesh: Mesh) -> np.ndarray:
    leaves = mesh.g.leaves
    own = mesh.verdicts[leaves]
    return (own.decay > FAST_DECAY) | own.tried | (mesh.misfits[leaves] > own.error)


def _break_error(mesh: Mesh) -> float:
    """No point will fall between a cut and the jump that it stands for."""
    height = max(1.0, float(np.abs(mesh.g.means(mesh.g.leaves)).max()))
    return height * PRECISION * math.sqrt(sum(map(len, mesh.breaks)))
