"""Turning the ends of local optimizations into distinct modes, each with its Laplace approximation.

The finite differences for the Hessian span one standard deviation, so a kink or a plateau at the mode does no harm.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.strategies.importance.peaks.affine_map import AffineMap, matrix_power
from extgrid.quadrature.strategies.importance.peaks.local_optimization import LENGTHS, Iterates, line_search
from extgrid.quadrature.strategies.importance.target import Target
from extgrid.quadrature.strategies.importance.tuning import ImportanceTuning

MOST_PASSES = 5  # A mode's Hessian is measured at most this often, each time in the standard coordinates of the last.
LEAST_CURVATURE, MOST_CURVATURE = 1 / 64, 64  # So one pass changes a width by a factor of 8 at most.
SETTLED = 1.5  # The passes end when no width changes by more than this factor.
MARGIN = 0.5  # One mode explains another whose log-density is at most this much above its normal's prediction.
FAR_BELOW = 30.0  # A mode is not measured if the logarithm of its mass seems to be this far below the largest.


@dataclass(frozen=True)
class Mode:
    """A local maximum of one column's target, with the normal that approximates the target there."""

    affine: AffineMap  # It maps a standard normal to that normal.
    log_density: float
    column: int
    is_stationary: bool  # Whether its optimization converged. If not, it may be any point of a ridge or of a jump.
    is_settled: bool = False  # Whether the last measurement of its Hessian changed little.

    @property
    def log_mass(self) -> float:
        return self.log_density + self.affine.log_determinant

    def distances(self, z: Floats) -> Floats:
        """Return how many of its standard deviations away some points are."""
        return np.linalg.norm(self.affine.to_standard(z), axis=-1)

    def log_densities_at(self, z: Floats) -> Floats:
        """Return the log-densities that its normal predicts."""
        return self.log_density - self.distances(z) ** 2 / 2

    def explains(self, other: "Mode") -> bool:
        """Say whether this mode's normal accounts for the density at the other, so that the two are the same mode."""
        if other.column != self.column:
            return False
        return bool(other.log_density <= self.log_densities_at(other.affine.centre) + MARGIN)


def with_modes_of(
    iterates: Iterates, known: list[Mode], target: Target, budget: int, tuning: ImportanceTuning
) -> list[Mode]:
    """Return the known modes and the iterates' new ones, whose Hessians take at most `budget` evaluations."""
    stop, is_dense = target.f.requests + budget, target.f.d <= tuning.most_dense_dimensions
    matrices = map(np.diag, iterates.widths) if is_dense else iterates.widths
    affines = map(AffineMap, iterates.z, matrices)
    reached = _by_density(list(map(Mode, affines, iterates.log_densities, iterates.columns, iterates.has_converged)))
    if not known:
        # The highest of each column is measured first, since its normal may explain most of the others.
        firsts = np.unique([mode.column for mode in reached], return_index=True)[1]
        known = _measured(target, [reached[k] for k in firsts], stop)
        reached = [mode for k, mode in enumerate(reached) if k not in firsts]
    modes = _measured(target, _non_negligible(_distinct([*known, *reached]), FAR_BELOW), stop)
    return _non_negligible(_distinct(_by_density(modes)), -np.log(tuning.least_mass))


def cost_of_hessian(d: int) -> int:
    """Return the evaluations that one pass takes for one mode, if it measures the correlations too."""
    return d * (d + 1) + len(LENGTHS)


def masses(modes: Sequence[Mode]) -> Floats:
    """Return each mode's mass, as a fraction of that of all the modes of its column."""
    logs, columns = np.array([mode.log_mass for mode in modes]), np.array([mode.column for mode in modes])
    return np.exp(logs - np.logaddexp.reduce(np.where(columns[:, None] == columns, logs, -np.inf), axis=-1))


def _non_negligible(modes: list[Mode], depth: float) -> list[Mode]:
    return [mode for mode, mass in zip(modes, masses(modes), strict=True) if mass > np.exp(-depth)]


def _by_density(modes: list[Mode]) -> list[Mode]:
    return sorted(modes, key=lambda mode: -mode.log_density)


def _distinct(modes: list[Mode]) -> list[Mode]:
    """Return the modes that no earlier one explains."""
    kept: list[Mode] = []
    for mode in modes:
        if not any(earlier.explains(mode) for earlier in kept):
            kept.append(mode)
    return kept


def _measured(target: Target, modes: list[Mode], stop: int) -> list[Mode]:
    """Improve the modes' locations and Hessians, until they are settled or f has had `stop` requests."""
    modes, d = list(modes), target.f.d
    for _ in range(MOST_PASSES):
        unsettled = [k for k, mode in enumerate(modes) if not mode.is_settled]
        left = stop - target.f.requests
        with_pairs = bool(unsettled) and modes[0].affine.is_dense and cost_of_hessian(d) <= left
        directions = _directions(d, with_pairs)
        unsettled = unsettled[: left // (2 * len(directions) + len(LENGTHS))]
        if not unsettled:
            break
        for k, mode in zip(unsettled, _one_pass(target, [modes[k] for k in unsettled], directions), strict=True):
            modes[k] = mode
    return modes


def _directions(d: int, with_pairs: bool) -> Floats:
    """Return the unit vectors along the axes, and then perhaps the sums of two of them."""
    axes = np.eye(d)
    if not with_pairs:
        return axes
    first, second = np.triu_indices(d, 1)
    return np.vstack([axes, axes[first] + axes[second]])


def _one_pass(target: Target, modes: list[Mode], directions: Floats) -> list[Mode]:
    """Evaluate one standard deviation from each mode, both ways along each direction. Take a Newton step, and refit."""
    log_densities, columns = np.array([mode.log_density for mode in modes]), np.array([mode.column for mode in modes])
    points = np.array([mode.affine.from_standard(np.vstack([directions, -directions])) for mode in modes])
    rises = (target.log_densities(points, columns) - log_densities[:, None]).reshape(len(modes), 2, -1)
    fits = [_quadratic(up, down, directions.shape[1]) for up, down in rises]
    affines = [mode.affine.adjusted(*fit) for mode, fit in zip(modes, fits, strict=True)]

    centres = np.array([mode.affine.centre for mode in modes])
    steps = np.array([affine.centre for affine in affines]) - centres
    centres, new_log_densities = line_search(target, centres, log_densities, columns, steps)
    improved = []
    for mode, affine, (_, factor), centre, new in zip(modes, affines, fits, centres, new_log_densities, strict=True):
        is_settled = _is_near_one(factor) and new - mode.log_density < 1
        improved.append(replace(mode, affine=AffineMap(centre, affine.matrix), log_density=new, is_settled=is_settled))
    return improved


def _quadratic(up: Floats, down: Floats, d: int) -> tuple[Floats, Floats]:
    """Return Newton's step and the factor that makes the curvature 1, from the rises along the directions.

    Where the target is zero on one side, the value on the other side is used for both.
    """
    up, down = np.where(np.isfinite(up), up, down), np.where(np.isfinite(down), down, up)
    is_known = np.isfinite(up)
    gradient = (np.where(is_known, up, 0) - np.where(is_known, down, 0))[:d] / 2
    curvatures = np.where(is_known, -(up + down), MOST_CURVATURE)
    if len(curvatures) == d or not is_known.all():
        factor = np.clip(np.abs(curvatures[:d]), LEAST_CURVATURE, MOST_CURVATURE) ** -0.5
        return factor**2 * gradient, factor
    first, second = np.triu_indices(d, 1)
    hessian = np.diag(curvatures[:d])
    hessian[first, second] = hessian[second, first] = (curvatures[d:] - curvatures[first] - curvatures[second]) / 2
    factor = matrix_power(hessian, -0.5, LEAST_CURVATURE, MOST_CURVATURE)
    return factor @ factor @ gradient, factor


def _is_near_one(factor: Floats) -> bool:
    sizes = np.linalg.eigvalsh(factor) if factor.ndim == 2 else factor
    return bool(sizes.min() > 1 / SETTLED and sizes.max() < SETTLED)
