"""The surrogate g for f: a tree of boxes, with a polynomial in each leaf, and in some a step across a surface."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from extgrid.arguments import Floats
from extgrid.kernels.jit import kernel
from extgrid.quadrature.arrays import Integers
from extgrid.quadrature.strategies.piecewise.polynomials import CORNER_LEVEL, level
from extgrid.quadrature.strategies.piecewise.surfaces import Surfaces
from extgrid.quadrature.table import Table

NONE = -1
MAX_DEPTH = 256  # The tree is at most this deep. It grows by at most one box in each round of the fit.


@dataclass
class Boxes(Table):
    low: Floats  # (box, axis)
    high: Floats
    level: Integers  # The level of its polynomial.
    start: Integers  # Where that polynomial starts among the coefficients.
    surface: Integers  # The number of its surface, or NONE.
    successor: Integers  # NONE for a leaf. Otherwise the box that replaced it, or the lower of two consecutive ones.
    axis: Integers  # The axis along which it was cut in two.
    place: Floats  # Where it was cut. That is infinity if it has a single successor.

    @classmethod
    def leaves(cls, low: Floats, high: Floats, levels: Integers) -> Self:
        """Return boxes that have no polynomial yet."""
        start, surface, successor = np.full((3, len(low)), NONE)
        return cls(
            low, high, levels, start, surface, successor, np.zeros(len(low), np.int64), np.full(len(low), np.inf)
        )

    @property
    def volume(self) -> Floats:
        return (self.high - self.low).prod(axis=1)

    @property
    def middle(self) -> Floats:
        return self.low / 2 + self.high / 2

    def divide(self, parent: Integers, levels: Integers, axis: Integers, place: Floats) -> Self:
        """Return the parents' successors, and point the parents to the rows that those will take after these."""
        count = 1 + np.isfinite(place)
        first, cut, parent_of_new = np.cumsum(count) - count, count == 2, np.repeat(parent, count)
        new = self.leaves(self.low[parent_of_new], self.high[parent_of_new], np.repeat(levels, count))
        new.high[first[cut], axis[cut]] = new.low[first[cut] + 1, axis[cut]] = place[cut]
        self.successor[parent], self.axis[parent], self.place[parent] = len(self) + first, axis, place
        return new

    def points(self, box: Integers, t: Floats) -> Floats:
        """Map each t[i] from the unit cube into `box[i]`. Neighbours' shared nodes agree to the bit."""
        return self.low.take(box, axis=0) * (1 - t) + self.high.take(box, axis=0) * t

    def local(self, box: Integers, points: Floats) -> Floats:
        """Undo `points`."""
        low = self.low.take(box, axis=0)
        return (points - low) / (self.high.take(box, axis=0) - low)


class Surrogate:
    """The function g, on the scale of the samples. Boxes are only ever added, and box 0 is the whole cube."""

    def __init__(self, d: int) -> None:
        self.d, self.coefficients, self.surfaces = d, np.empty(0), Surfaces.on_faces(d, np.empty(0, np.int64))
        self.boxes = Boxes.leaves(np.zeros((1, d)), np.ones((1, d)), np.full(1, NONE))

    @property
    def leaves(self) -> Integers:
        return np.flatnonzero(self.boxes.successor == NONE)

    def store(self, coefficients: Floats) -> Integers:
        """Keep some polynomials (box, term), and return where each starts."""
        starts = len(self.coefficients) + coefficients.shape[1] * np.arange(len(coefficients))
        self.coefficients = np.append(self.coefficients, coefficients)
        return starts

    def means(self, box: Integers) -> Floats:
        """The mean of each box's polynomial."""
        return np.append(self.coefficients, 0)[self.boxes.start[box]]

    def __call__(self, box: Integers, t: Floats) -> Floats:
        """Return g at each point t[i] of `box[i]`. It is quickest where points of one box come together."""
        values, levels = np.zeros(len(t)), self.boxes.level[box]
        for number in np.flatnonzero(np.bincount(levels - NONE)[1:]).tolist():
            rows = np.flatnonzero(levels == number)
            starts = self.boxes.start[box[rows]]
            values[rows] = level(self.d, number).evaluate(self.coefficients, starts, t.take(rows, axis=0))
        rows, surface = self.with_surfaces(box)
        if len(rows):
            values[rows] += self.surfaces.step(surface, t.take(rows, axis=0))[0]
        return values

    def at(self, points: Floats) -> tuple[Floats, Integers]:
        """Return g at points of the cube, and their leaves."""
        point, box = self.descend(points, np.arange(len(points)), np.zeros(len(points), np.int64))
        values, leaves = np.empty(len(points)), np.empty(len(points), np.int64)
        values[point], leaves[point] = self(box, self.boxes.local(box, points.take(point, axis=0))), box
        return values, leaves

    def of_surfaces(self, box: Integers, column: Floats) -> Floats:
        """Return for each box its surface's entry in a column of the surfaces, or 0."""
        return np.append(column, 0)[self.boxes.surface[box]]

    def with_surfaces(self, box: Integers) -> tuple[Integers, Integers]:
        """Return which entries of `box` have a surface, and those surfaces."""
        surface = self.boxes.surface[box]
        rows = np.flatnonzero(surface != NONE)
        return rows, surface[rows]

    def descend(self, points: Floats, point: Integers, box: Integers, *, except_grid: bool = False) -> Integers:
        """Follow each `points[point[i]]` from `box[i]` to every leaf that it is in or on.

        Return pairs (point, leaf), leaf by leaf; with `except_grid`, only where it is no node of that leaf's own grid.
        """
        tree, room = self.boxes, 2 * len(point)
        sides = np.where(tree.level == CORNER_LEVEL, 1, 2) * except_grid
        while True:
            pairs = np.empty(room, np.int64)
            count = _descend(
                tree.successor, tree.axis, tree.place, tree.low, tree.high, sides, points, point, box, pairs
            )
            if count <= room:
                pairs = np.sort(pairs[:count])
                return np.stack([pairs & 2**32 - 1, pairs >> 32])
            room = count


class Control(NamedTuple):
    """The control variate centre + scale × g, which is in the units of f."""

    g: Surrogate
    centre: float
    scale: float
    has_bounded_residuals: bool

    @property
    def integral(self) -> float:
        """The integral of the control variate without its steps."""
        leaves = self.g.leaves
        return self.centre + self.scale * float(np.sum(self.g.boxes.volume[leaves] * self.g.means(leaves)))

    def residuals(self, points: Floats, values: Floats) -> Floats:
        return self.subtract(values, self.g.at(points)[0][:, None])

    def subtract(self, values: Floats, g_values: Floats) -> Floats:
        """Take the centre off first, so that nothing is lost to rounding where it is large."""
        return (values - self.centre) - self.scale * g_values


@kernel
def _descend(
    successors: Integers,
    axes: Integers,
    places: Floats,
    low: Floats,
    high: Floats,
    sides: Integers,
    points: Floats,
    point: Integers,
    box: Integers,
    out: Integers,
) -> int:
    """Write as many pairs as fit, each as leaf × 2^32 + point, and return how many there are.

    A leaf's grid, which is left out, has `sides` cells a side: 2, 1, or 0 for none.
    """
    waiting, count = np.empty(MAX_DEPTH, np.int64), 0
    for i in range(len(point)):
        waiting[0], depth = box[i], 1
        while depth:
            depth -= 1
            here = waiting[depth]
            while successors[here] != NONE:
                x, place = points[point[i], axes[here]], places[here]
                waiting[depth] = successors[here] + 1
                depth += x == place
                here = successors[here] + (x > place)
            on_grid = sides[here] > 0
            for axis in range(points.shape[1] * on_grid):
                x, a, b = points[point[i], axis], low[here, axis], high[here, axis]
                on_grid &= (x == a) | (x == b) | ((x == a / 2 + b / 2) & (sides[here] == 2))
            if count < len(out):
                out[count] = here << 32 | point[i]
            count += not on_grid
    return count
