"""Branch and bound over the corners of anchored boxes.

A *node* is a range of corners on every axis but the last, and a choice between open boxes, which may contain too few
points, and closed ones, which may contain too many. No open box of a node is larger than the one at its highest corner,
or contains fewer points than the one at its lowest corner, and the reverse is true of closed boxes. That gives a bound
for the whole node, with the last axis scanned exactly. The node with the largest bound is halved until an actual box
attains that bound.
"""

import heapq

import numpy as np
from numpy.typing import NDArray

from extgrid.arguments import Floats
from extgrid.kernels.jit import inline, kernel

Ranks = NDArray[np.int32]  # places in the grid of sorted distinct coordinates, one axis a row

MEMORY = 2**27  # The bytes for the queue of nodes.
OVERHEAD = 256  # The cost of a node apart from its scan, in units of examining one point.


@kernel
def branch_and_bound(grid: Floats, ranks: Ranks, sizes: NDArray, work: int) -> tuple[float, float]:
    """Return a lower and an upper bound, for points sorted along the last axis."""
    d, n = ranks.shape
    last, inside = grid[d - 1][ranks[d - 1]], np.empty(n, np.uint8)
    capacity = min(MEMORY // (8 * d + 32), work // OVERHEAD) + 3
    low, high = np.empty((capacity, d - 1), np.int32), np.empty((capacity, d - 1), np.int32)
    closed, free = np.empty(capacity, np.bool_), [2]
    low[:2], closed[0], closed[1] = 0, False, True
    for axis in range(d - 1):
        high[0, axis], high[1, axis] = sizes[axis] - 1, ranks[axis].max()  # a closed box gains nothing beyond

    best, waiting, halves, used = 0.0, [(0.0, 0)][:0], (0, 1), 3
    while True:
        for node in halves:
            reached, bound = _scan(grid, ranks, last, low[node], high[node], closed[node], inside)
            best = max(best, reached)
            if bound > best:
                heapq.heappush(waiting, (-bound, node))
            else:
                free.append(node)
        work -= 2 * (n + n * d // 16 + OVERHEAD)
        if len(waiting) == 0 or -waiting[0][0] <= best:
            return best, best
        if work <= 0 or (used == capacity and len(free) == 0):
            return best, -waiting[0][0]

        if len(free) == 0:
            free.append(used)
            used += 1
        node, twin = heapq.heappop(waiting)[1], free.pop()
        axis, middle = _cut(grid, low[node], high[node])
        for k in range(d - 1):
            low[twin, k], high[twin, k] = low[node, k], high[node, k]
        closed[twin], high[node, axis], low[twin, axis] = closed[node], middle, middle + 1
        halves = (node, twin)


@inline
def _scan(
    grid: Floats, ranks: Ranks, last: Floats, low: Ranks, high: Ranks, closed: bool, inside: NDArray
) -> tuple[float, float]:
    """Return the discrepancy of a node's best box at one of its corners, and a bound for all its boxes."""
    n, least, most = len(last), 1.0, 1.0
    for i in range(n):
        inside[i] = 1
    for axis in range(len(low)):
        least, most = least * grid[axis, low[axis]], most * grid[axis, high[axis]]
        row, limit = ranks[axis], np.int32(high[axis] + 1 if closed else low[axis])
        for i in range(n):
            inside[i] &= row[i] < limit

    count, reached, bound, share = 0, 0.0, 0.0, 1 / n
    if closed:
        for i in range(n):
            count += inside[i]
            reached, bound = (max(reached, count * share - most * last[i]), max(bound, count * share - least * last[i]))
        return reached, bound
    for i in range(n):
        reached, bound = (max(reached, least * last[i] - count * share), max(bound, most * last[i] - count * share))
        count += inside[i]
    return max(reached, least - count * share), max(bound, most - count * share)


@inline
def _cut(grid: Floats, low: Ranks, high: Ranks) -> tuple[int, int]:
    """Choose the axis that leaves the volume least certain, and the last place in its lower half."""
    chosen, widest = 0, -1.0
    for axis in range(len(low)):
        width = 1 - grid[axis, low[axis]] / grid[axis, high[axis]]
        if low[axis] < high[axis] and width > widest:
            chosen, widest = axis, width
    values = grid[chosen, low[chosen] : high[chosen] + 1]
    middle = np.searchsorted(values, (values[0] + values[-1]) / 2, side="right") - 1
    return chosen, low[chosen] + min(middle, len(values) - 2)
