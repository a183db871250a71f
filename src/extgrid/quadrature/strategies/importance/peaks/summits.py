"""From where the climbers stand to a list of distinct summits, each with the normal that fits it (Laplace's method).

Curvatures are measured one standard deviation out and not at the very top, so a kink or a flat top does no harm.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.strategies.importance.peaks.climb import LENGTHS, Climbers, line_search
from extgrid.quadrature.strategies.importance.peaks.frame import Frame, matrix_power
from extgrid.quadrature.strategies.importance.target import Target
from extgrid.quadrature.strategies.importance.tuning import ImportanceTuning

MOST_PASSES = 5  # A summit's curvature is measured at most this often, each time in the frame of the last.
LEAST_CURVATURE, MOST_CURVATURE = 1 / 64, 64  # So one pass changes a width by a factor of 8 at most.
SETTLED = 1.5  # The passes end when no width changes by more than this factor.
MARGIN = 0.5  # One summit explains another that is at most this much higher than its normal predicts.
FAR_BELOW = 30.0  # A summit is not measured if the logarithm of its mass seems to be this far below the greatest.


@dataclass(frozen=True)
class Summit:
    frame: Frame
    height: float
    column: int
    is_true: bool  # Whether its climber arrived. If not, it may be any point of a ridge or a cliff.
    is_settled: bool = False

    @property
    def log_mass(self) -> float:
        return self.height + self.frame.log_volume

    def distances(self, z: Floats) -> Floats:
        """Return how many of its standard deviations away some points are."""
        return np.linalg.norm(self.frame.to_standard(z), axis=-1)

    def heights_at(self, z: Floats) -> Floats:
        """Return the heights that its normal predicts."""
        return self.height - self.distances(z) ** 2 / 2

    def explains(self, other: "Summit") -> bool:
        """Whether the other is no more than a point of this one's normal."""
        return other.column == self.column and bool(other.height <= self.heights_at(other.frame.centre) + MARGIN)


def with_summits_of(
    climbers: Climbers, known: list[Summit], target: Target, budget: int, tuning: ImportanceTuning
) -> list[Summit]:
    """Return the known summits and the climbers' new ones, which are measured with at most `budget` evaluations."""
    stop, is_dense = target.f.requests + budget, target.f.d <= tuning.most_dense_dimensions
    rows = zip(climbers.z, climbers.widths, climbers.heights, climbers.columns, climbers.has_arrived, strict=True)
    reached = _by_height(
        [Summit(Frame(z, np.diag(widths) if is_dense else widths), *rest) for z, widths, *rest in rows]
    )
    if not known:
        # The highest of each column is measured first, since its normal may explain most of the others.
        firsts = np.unique([summit.column for summit in reached], return_index=True)[1]
        known = _measured(target, [reached[k] for k in firsts], stop)
        reached = [summit for k, summit in enumerate(reached) if k not in firsts]
    summits = _measured(target, _that_count(_distinct([*known, *reached]), FAR_BELOW), stop)
    return _that_count(_distinct(_by_height(summits)), -np.log(tuning.least_mass))


def cost_of_curvature(d: int) -> int:
    """Return the evaluations that one pass takes for one summit, if it measures the correlations too."""
    return d * (d + 1) + len(LENGTHS)


def masses(summits: Sequence[Summit]) -> Floats:
    """Return each summit's mass, as a share of that of all the summits of its column."""
    logs, columns = np.array([summit.log_mass for summit in summits]), np.array([summit.column for summit in summits])
    return np.exp(logs - np.logaddexp.reduce(np.where(columns[:, None] == columns, logs, -np.inf), axis=-1))


def _that_count(summits: list[Summit], depth: float) -> list[Summit]:
    return [summit for summit, mass in zip(summits, masses(summits), strict=True) if mass > np.exp(-depth)]


def _by_height(summits: list[Summit]) -> list[Summit]:
    return sorted(summits, key=lambda summit: -summit.height)


def _distinct(summits: list[Summit]) -> list[Summit]:
    """Return the summits that no earlier one explains."""
    kept: list[Summit] = []
    for summit in summits:
        if not any(earlier.explains(summit) for earlier in kept):
            kept.append(summit)
    return kept


def _measured(target: Target, summits: list[Summit], stop: int) -> list[Summit]:
    """Improve the summits' frames and centres, until they are settled or f has had `stop` requests."""
    summits, d = list(summits), target.f.d
    for _ in range(MOST_PASSES):
        unsettled = [k for k, summit in enumerate(summits) if not summit.is_settled]
        left = stop - target.f.requests
        with_pairs = bool(unsettled) and summits[0].frame.is_dense and cost_of_curvature(d) <= left
        directions = _directions(d, with_pairs)
        unsettled = unsettled[: left // (2 * len(directions) + len(LENGTHS))]
        if not unsettled:
            break
        for k, summit in zip(unsettled, _one_pass(target, [summits[k] for k in unsettled], directions), strict=True):
            summits[k] = summit
    return summits


def _directions(d: int, with_pairs: bool) -> Floats:
    """Return the unit vectors along the axes, and then perhaps the sums of two of them."""
    axes = np.eye(d)
    if not with_pairs:
        return axes
    first, second = np.triu_indices(d, 1)
    return np.vstack([axes, axes[first] + axes[second]])


def _one_pass(target: Target, summits: list[Summit], directions: Floats) -> list[Summit]:
    """Measure each summit one unit out along each direction and its opposite. Take Newton's step, and refit."""
    heights, columns = np.array([summit.height for summit in summits]), np.array([s.column for s in summits])
    points = np.array([summit.frame.from_standard(np.vstack([directions, -directions])) for summit in summits])
    rises = (target.heights(points, columns) - heights[:, None]).reshape(len(summits), 2, -1)
    fits = [_quadratic(up, down, directions.shape[1]) for up, down in rises]
    frames = [summit.frame.adjusted(*fit) for summit, fit in zip(summits, fits, strict=True)]

    centres = np.array([summit.frame.centre for summit in summits])
    steps = np.array([frame.centre for frame in frames]) - centres
    centres, new_heights = line_search(target, centres, heights, columns, steps)
    return [
        replace(summit, frame=Frame(centre, frame.matrix), height=height, is_settled=_is_near_one(factor) and gain < 1)
        for summit, frame, (_, factor), centre, height, gain in zip(
            summits, frames, fits, centres, new_heights, new_heights - heights, strict=True
        )
    ]


def _quadratic(up: Floats, down: Floats, d: int) -> tuple[Floats, Floats]:
    """Return Newton's step and the factor that makes the curvature 1, from the rises along the directions.

    Where one side is beyond a cliff, the other stands for both.
    """
    up, down = np.where(np.isfinite(up), up, down), np.where(np.isfinite(down), down, up)
    is_known = np.isfinite(up)
    slopes = (np.where(is_known, up, 0) - np.where(is_known, down, 0))[:d] / 2
    curvatures = np.where(is_known, -(up + down), MOST_CURVATURE)
    if len(curvatures) == d or not is_known.all():
        factor = np.clip(np.abs(curvatures[:d]), LEAST_CURVATURE, MOST_CURVATURE) ** -0.5
        return factor**2 * slopes, factor
    first, second = np.triu_indices(d, 1)
    hessian = np.diag(curvatures[:d])
    hessian[first, second] = hessian[second, first] = (curvatures[d:] - curvatures[first] - curvatures[second]) / 2
    factor = matrix_power(hessian, -0.5, LEAST_CURVATURE, MOST_CURVATURE)
    return factor @ factor @ slopes, factor


def _is_near_one(factor: Floats) -> bool:
    sizes = np.linalg.eigvalsh(factor) if factor.ndim == 2 else factor
    return bool(sizes.min() > 1 / SETTLED and sizes.max() < SETTLED)
