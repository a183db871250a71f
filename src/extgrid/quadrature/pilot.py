"""The pilot of adaptive integration: it finds where f jumps, and shares out the points that remain.

f is evaluated at the corners of a dyadic grid, which neighbouring cells share. A cell is *rough* where its
corners stray from the interpolation of its parent's, as they do across a jump and do not on a smooth slope.
Rough cells are halved along every axis, round by round, while they would get enough points to repay that.
Every cell is an interval of the Hilbert curve.
"""

import itertools
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import NDArray

from extgrid.arguments import Floats
from extgrid.curves.hilbert import Hilbert
from extgrid.quadrature.evaluation import Evaluator

Integers = NDArray[np.int64]

LINE_BITS = 60  # the curve is measured in 2^60 steps
MAX_DIMENSION = 6  # beyond, a cell has too many corners, and there is no pilot
MAX_CORNERS = 2**22  # held at once, which bounds the memory
MAX_ROUNDS = 24

FIRST_SHARE = 1 / 9  # of the budget, at most, for the first grid
PILOT_SHARE = 0.4  # for the whole pilot
CELL_SHARE = 0.6  # of what the pilot leaves, for giving every cell its first point
EVEN_SHARE = 0.1  # of the other points go by volume alone, against what the pilot missed
ROUGH = 0.15  # a cell's departure from interpolation, as a share of its range
WORTH = 3  # points that a cell must be due for each child, to be halved
NEIGHBOUR = 0.02  # the share of a rough cell's spread that the cells beside it take on


@dataclass
class Cells:
    """Cubes that tile the unit cube, in the order of the curve."""

    start: Integers  # on the curve
    origin: Integers  # (cell, axis), in steps of the finest grid
    level: Integers
    corners: Floats  # (cell, corner): the values of f
    span: Floats  # their range
    spread: Floats  # and standard deviation
    rough: NDArray[np.bool_]

    def replace(self, parents: Integers, children: Self) -> Self:
        keep = np.delete(np.arange(len(self.start) + len(children.start)), parents)
        order = keep[np.argsort(np.append(self.start, children.start)[keep], kind="stable")]
        columns = (np.concatenate([getattr(self, f.name), getattr(children, f.name)]) for f in fields(self))
        return type(self)(*(column.take(order, axis=0) for column in columns))


def survey(f: Evaluator, n: int) -> tuple[Integers, Floats]:
    """Spend part of a budget of n. Return the levels of cells along the curve, and each one's share of points."""
    first_level = int(np.log2(max((n * FIRST_SHARE * min(1, f.d / 3)) ** (1 / f.d) - 1, 1)))
    first_level = min(first_level, (MAX_CORNERS.bit_length() - 3) // f.d - 1)
    if f.d > MAX_DIMENSION or first_level < 2:
        return np.zeros(1, np.int64), np.ones(1)

    pilot = _Pilot(f, n)
    cells = pilot.grid(first_level - 1)
    cells = pilot.halve(cells, np.arange(len(cells.start)), n)
    for rounds_left in range(MAX_ROUNDS, -1, -1):
        spread, rough = pilot.with_neighbours(cells)
        shares = _shares(cells.level, spread, f.d)
        left = n - len(pilot.values)
        due = shares * (left - len(shares) / 2)
        wanted = np.flatnonzero(rough & (due > WORTH * 2**f.d) & (cells.level < pilot.depth))
        # Each halving makes 2^d − 1 more cells, and costs about as many evaluations again.
        room = min((CELL_SHARE * left - len(shares)) / (1 + 2 * CELL_SHARE), (MAX_CORNERS >> f.d) - len(shares))
        wanted = wanted[np.argsort(-due[wanted], kind="stable")][: max(int(room / (2**f.d - 1)), 0)]
        allowance = min(int(PILOT_SHARE * n) - len(pilot.values), (left - len(shares) - len(wanted) * 2**f.d) // 2)
        if not rounds_left or not len(wanted) or allowance < 3**f.d:
            break
        cells = pilot.halve(cells, wanted, allowance)
    return cells.level, shares


def _shares(level: Integers, spread: Floats, d: int) -> Floats:
    """Neyman's allocation, for cells whose variance falls as m^(−1−2/d) with their m stratified points."""
    volume: Floats = np.float64(0.5) ** (d * level)
    if not spread.any():
        return volume
    need = (volume * (spread / spread.max())) ** (d / (d + 1))
    return (1 - EVEN_SHARE) * need / need.sum() + EVEN_SHARE * volume


class _Pilot:
    """The values of f found so far, on a grid of 2^depth steps a side, and the geometry of halving."""

    def __init__(self, f: Evaluator, n: int) -> None:
        self.f, self.d, self.n, self.curve = f, f.d, n, Hilbert(f.d)
        self.depth = (LINE_BITS - n.bit_length()) // f.d  # so a cell has more steps of the curve than points
        self.keys, self.values = np.empty(0, np.int64), np.empty(0)
        self.strides = 1 << (self.depth + 1) * np.arange(f.d)  # a node's key is its place times these

        self.corners, self.nodes = _grid(2, f.d), _grid(3, f.d)
        self.child_nodes = (self.corners[:, None] + self.corners) @ 3 ** np.arange(f.d)[::-1]
        halves = self.nodes[:, None] / 2
        self.interpolation = np.where(self.corners, halves, 1 - halves).prod(axis=2)

    def grid(self, level: int) -> Cells:
        """Cover the cube with cells that are not yet evaluated."""
        origin = _grid(2**level, self.d) << self.depth - level
        return self._cells(origin, np.full(len(origin), level), np.zeros((len(origin), 2**self.d)), 0.0)

    def halve(self, cells: Cells, parents: Integers, allowance: int) -> Cells:
        """Replace as many of `parents`, in order, as `allowance` new evaluations pay for."""
        half = 1 << self.depth - 1 - cells.level[parents]
        keys = (cells.origin[parents] @ self.strides)[:, None] + half[:, None] * (self.nodes @ self.strides)
        distinct, first_use = np.unique(keys, return_index=True)
        new = ~np.isin(distinct, self.keys, assume_unique=True)
        first_user = first_use[new] // len(self.nodes)
        affordable = np.searchsorted(np.cumsum(np.bincount(first_user, minlength=len(parents))), allowance, "right")
        self._evaluate(distinct[new][first_user < affordable])

        parents, half = parents[:affordable], half[:affordable]
        values = self.values[np.searchsorted(self.keys, keys[:affordable])]
        parent_corners = values[:, self.child_nodes.diagonal()]
        departure = np.abs(values - np.einsum("pc,nc->pn", parent_corners, self.interpolation))
        children = self._cells(
            (cells.origin[parents, None] + half[:, None, None] * self.corners).reshape(-1, self.d),
            np.repeat(cells.level[parents] + 1, 2**self.d),
            values[:, self.child_nodes].reshape(-1, 2**self.d),
            departure[:, self.child_nodes].max(axis=2).ravel(),
        )
        return cells.replace(parents, children)

    def with_neighbours(self, cells: Cells) -> tuple[Floats, NDArray[np.bool_]]:
        """Return each cell's spread and roughness, allowing for a boundary that bulges in between its corners.

        Where a jump crosses the face of a rough cell, it goes on into the larger cell beyond, whatever that
        cell's own corners say. Across other faces it merely may.
        """
        spread, rough = cells.spread.copy(), cells.rough.copy()
        sources = np.flatnonzero(cells.rough)
        origin, side = cells.origin[sources], 1 << self.depth - cells.level[sources]
        corners = np.ascontiguousarray(cells.corners[sources].T)
        for axis, upper in itertools.product(range(self.d), (0, 1)):
            beyond = origin.copy()
            beyond[:, axis] = np.clip(origin[:, axis] + (side if upper else -1), 0, 2**self.depth - 1)
            neighbour = np.searchsorted(cells.start, self._position(beyond), side="right") - 1
            face = np.ptp(corners[self.corners[:, axis] == upper], axis=0)
            missed = face > 2 * cells.span[neighbour]
            rough[neighbour[missed]] = True
            # The hidden part is about as large as the rough cell, and variance goes with volume.
            scale = 0.5 ** (self.d / 2 * np.maximum(cells.level[sources] - cells.level[neighbour], 0))
            np.maximum.at(spread, neighbour, cells.spread[sources] * np.where(missed, 1, NEIGHBOUR) * scale)
        return spread, rough

    def _cells(self, origin: Integers, level: Integers, corners: Floats, departure: Floats | float) -> Cells:
        steps = self.d * (self.depth - level)
        by_corner = np.ascontiguousarray(corners.T)
        span = np.ptp(by_corner, axis=0)
        # Scaled by the range, so that squares neither overflow nor vanish.
        spread = span * ((by_corner - by_corner[0]) / np.where(span > 0, span, 1)).std(axis=0)
        rough = (departure > ROUGH * span) & (span > 1e-12 * np.abs(by_corner[0]))
        return Cells(self._position(origin) >> steps << steps, origin, level, corners, span, spread, rough)

    def _position(self, places: Integers) -> Integers:
        return self.curve.encode(places, self.depth).view(np.int64)

    def _evaluate(self, keys: Integers) -> None:
        if len(keys):
            # Keep off the faces, where f may be singular, and off special points such as the centre or a diagonal.
            shift = (np.sqrt([2, 3, 5, 7, 11, 13][: self.d]) % 1) / 8
            places = keys[:, None] // self.strides % 2 ** (self.depth + 1)
            # A sliver thinner than the margin is missed, so the margin shrinks as fast as the error does.
            margin = max(0.25 / self.n ** max(4 - self.d, 1), 0.5**self.depth if self.d == 1 else 2.0**-50)
            points = np.clip(places / 2**self.depth, margin, 1 - margin)
            values = self.f(points + shift * min(0.5**self.depth, margin))
            where = np.searchsorted(self.keys, keys)
            self.keys, self.values = np.insert(self.keys, where, keys), np.insert(self.values, where, values)


def _grid(side: int, d: int) -> Integers:
    return np.indices((side,) * d).reshape(d, -1).T
