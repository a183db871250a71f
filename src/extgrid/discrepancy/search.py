"""A lower bound on the star discrepancy, from the worst box that a local search can find.

Coordinate ascent moves one face of the box at a time to its best place. The box is then perturbed and optimized again,
and is kept unless it has lost more than a threshold: threshold accepting (Winker and Fang, 1997) on local optima.
"""

import numpy as np
from numpy.typing import NDArray

from extgrid.arguments import Floats
from extgrid.discrepancy.branch import Ranks
from extgrid.kernels.jit import inline, kernel
from extgrid.kernels.streams import u64, unit, word

SHAKES = 40  # The number of perturbations before a restart.
THRESHOLD = 0.05  # A box may lose this fraction of its discrepancy and still be kept.


@kernel
def local_search(grid: Floats, ranks: Ranks, sizes: NDArray, orders: Ranks, work: int) -> float:
    """Return the discrepancy of a real box. `orders` sorts the points along each axis."""
    d, n = ranks.shape
    corner, kept, outside = np.zeros(d, np.int64), np.zeros(d, np.int64), np.empty(n, np.int32)
    best, current, climbs = 0.0, 0.0, 0
    while work > 0:
        fresh, closed, key = climbs % SHAKES == 0, climbs // SHAKES % 2, word(u64(0), climbs)
        outside[:] = 0  # on how many axes each point lies beyond the box
        for axis in range(d):
            u, corner[axis] = unit(word(key, axis)), kept[axis]
            if fresh:  # a box of middling volume
                corner[axis] = int(u ** (1 / d) * sizes[axis])
            elif unit(word(key, d + axis)) < 3 / d:
                reach = sizes[axis] * unit(word(key, 2 * d + axis)) ** 2 / 2 + 2
                corner[axis] += round((2 * u - 1) * reach)
            corner[axis] = min(max(corner[axis], 0), sizes[axis] - 1)
            _mark(outside, ranks[axis], corner[axis] + closed, 1)

        value, axis, settled = -1.0, int(unit(word(key, 3 * d)) * d), 0
        while settled < d and work > 0:
            _mark(outside, ranks[axis], corner[axis] + closed, -1)
            others = 1.0
            for other in range(d):
                others *= 1.0 if other == axis else grid[other, corner[other]]
            gap, corner[axis] = _best_face(grid[axis], ranks[axis], orders[axis], sizes[axis], outside, others, closed)
            _mark(outside, ranks[axis], corner[axis] + closed, 1)
            settled = 1 if gap > value + 1e-15 else settled + 1
            value, axis, work = max(value, gap), (axis + 1) % d, work - 2 * n - 4 * d

        if fresh or value > (1 - THRESHOLD) * current:
            current, kept, corner = value, corner, kept
        best, climbs = max(best, value), climbs + 1
    return best


@inline
def _mark(outside: NDArray, ranks: Ranks, limit: int, change: int) -> None:
    for i in range(len(outside)):
        outside[i] += change * (ranks[i] >= limit)


@inline
def _best_face(
    values: Floats, ranks: Ranks, order: Ranks, size: int, outside: NDArray, others: float, closed: int
) -> tuple[float, int]:
    """Return the greatest discrepancy that moving one face can reach, and where."""
    count, share, best, place = 0, 1 / len(order), -1.0, size - 1
    for i in order:
        if outside[i] == 0:
            volume = others * values[ranks[i]]
            gap = (count + 1) * share - volume if closed else volume - count * share
            if gap > best:
                best, place = gap, ranks[i]
            count += 1
    gap = count * share - others if closed else others - count * share
    return (gap, size - 1) if gap > best else (best, place)
