"""The surrogate g for f: a tree of boxes, with a polynomial in each leaf, and in some a step across a sheet."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from extgrid.arguments import Floats
from extgrid.kernels.jit import kernel
from extgrid.quadrature.adaptive.columns import Columns
from extgrid.quadrature.adaptive.polynomials import CORNERS, Integers, rung
from extgrid.quadrature.adaptive.sheets import Sheets

NONE = -1
MAX_DEPTH = 256  # of the tree, which grows by at most one level in each of the pilot's rounds


@dataclass
class Boxes(Columns):
    low: Floats  # (box, axis)
    high: Floats
    rung: Integers  # of its polynomial
    start: Integers  # of that polynomial among the coefficients
    sheet: Integers  # or NONE
    successor: Integers  # NONE for a leaf; else the box that replaced it, or the lower of two consecutive ones
    axis: Integers  # along which it was cut in two
    place: Floats  # and where: at infinity, if it has a single successor

    @classmethod
    def leaves(cls, low: Floats, high: Floats, rungs: Integers) -> Self:
        """Return boxes that have no polynomial yet."""
        start, sheet, successor = np.full((3, len(low)), NONE)
        return cls(low, high, rungs, start, sheet, successor, np.zeros(len(low), np.int64), np.full(len(low), np.inf))

    @property
    def volume(self) -> Floats:
        return (self.high - self.low).prod(axis=1)

    @property
    def middle(self) -> Floats:
        return self.low / 2 + self.high / 2

    def divide(self, parent: Integers, rungs: Integers, axis: Integers, place: Floats) -> Self:
        """Return the parents' successors, and point the parents to the rows that those will take after these."""
        count = 1 + np.isfinite(place)
        first, cut, heirs = np.cumsum(count) - count, count == 2, np.repeat(parent, count)
        new = self.leaves(self.low[heirs], self.high[heirs], np.repeat(rungs, count))
        new.high[first[cut], axis[cut]] = new.low[first[cut] + 1, axis[cut]] = place[cut]
        self.successor[parent], self.axis[parent], self.place[parent] = len(self) + first, axis, place
        return new

    def points(self, box: Integers, t: Floats) -> Floats:
        """Carry each t[i] from the unit cube into `box[i]`. Neighbours' shared nodes agree to the bit."""
        return self.low.take(box, axis=0) * (1 - t) + self.high.take(box, axis=0) * t

    def local(self, box: Integers, points: Floats) -> Floats:
        """Undo `points`."""
        low = self.low.take(box, axis=0)
        return (points - low) / (self.high.take(box, axis=0) - low)


class Surrogate:
    """Boxes are only ever added, so a box's number lasts. Box 0 is the cube, on which g begins as zero."""

    def __init__(self, d: int) -> None:
        self.d, self.coefficients, self.sheets = d, np.empty(0), Sheets.on_faces(d, np.empty(0, np.int64))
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
        values, rungs = np.zeros(len(t)), self.boxes.rung[box]
        for number in np.flatnonzero(np.bincount(rungs - NONE)[1:]).tolist():
            rows = np.flatnonzero(rungs == number)
            starts = self.boxes.start[box[rows]]
            values[rows] = rung(self.d, number).evaluate(self.coefficients, starts, t.take(rows, axis=0))
        rows, sheet = self.with_sheets(box)
        if len(rows):
            values[rows] += self.sheets.step(sheet, t.take(rows, axis=0))[0]
        return values

    def at(self, points: Floats) -> tuple[Floats, Integers]:
        """Return g at points of the cube, and their leaves."""
        point, box = self.descend(points, np.arange(len(points)), np.zeros(len(points), np.int64))
        values, leaves = np.empty(len(points)), np.empty(len(points), np.int64)
        values[point], leaves[point] = self(box, self.boxes.local(box, points.take(point, axis=0))), box
        return values, leaves

    def of_sheets(self, box: Integers, column: Floats) -> Floats:
        """Return for each box its sheet's entry in a column of the sheets, or 0."""
        return np.append(column, 0)[self.boxes.sheet[box]]

    def with_sheets(self, box: Integers) -> tuple[Integers, Integers]:
        """Return which entries of `box` have a sheet, and those sheets."""
        sheet = self.boxes.sheet[box]
        rows = np.flatnonzero(sheet != NONE)
        return rows, sheet[rows]

    def descend(self, points: Floats, point: Integers, box: Integers, *, but_grid: bool = False) -> Integers:
        """Follow each `points[point[i]]` from `box[i]` to every leaf that it is in or on.

        Return pairs (point, leaf), leaf by leaf; with `but_grid`, only where it is no node of that leaf's own grid.
        """
        tree, room = self.boxes, 2 * len(point)
        sides = np.where(tree.rung == CORNERS, 1, 2) * but_grid
        while True:
            pairs = np.empty(room, np.int64)
            count = _descend(
                tree.successor, tree.axis, tree.place, tree.low, tree.high, sides, points, point, box, pairs
            )
            if count <= room:
                pairs = np.sort(pairs[:count])
                return np.stack([pairs & 2**32 - 1, pairs >> 32])
            room = count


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
