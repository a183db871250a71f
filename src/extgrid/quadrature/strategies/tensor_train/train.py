"""A tensor train: the product of one matrix-valued function of each coordinate, called a core."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.strategies.tensor_train.cross import Function, Unfolding, fibres, in_one_call, spliced
from extgrid.quadrature.strategies.tensor_train.polynomials import Subinterval

CHUNK = 2**12  # This many points are evaluated together, which bounds the memory.


class Piece(NamedTuple):
    """A core on one subinterval of its axis."""

    subinterval: Subinterval
    coefficients: Floats  # (left rank, degree, right rank)

    def times(self, vectors: Floats, u: Floats) -> Floats:
        """Multiply each vector (left rank, point) by the core's matrix at that point's coordinate."""
        left_rank, size, right_rank = self.coefficients.shape
        products = vectors[:, None] * self.subinterval.basis(u, size)
        return self.coefficients.reshape(-1, right_rank).T @ products.reshape(left_rank * size, -1)


@dataclass(frozen=True)
class Train:
    """It is a control variate for f. Its cores are those of f / `scale`."""

    cores: Sequence[Sequence[Piece]]
    scale: float

    has_bounded_residuals = False

    @property
    def integral(self) -> float:
        """The product of the integrals of the cores."""
        product = np.ones(1)
        for core in self.cores:
            product = product @ sum(piece.subinterval.width * piece.coefficients[:, 0] for piece in core)
        return self.scale * float(product[0])

    def residuals(self, points: Floats, values: Floats) -> Floats:
        chunks = [self._at(points[first : first + CHUNK]) for first in range(0, len(points), CHUNK)]
        return values - self.scale * np.concatenate(chunks)[:, None]

    def _at(self, points: Floats) -> Floats:
        vectors = np.ones((1, len(points)))
        for core, u in zip(self.cores, np.ascontiguousarray(points.T), strict=True):
            vectors = core[0].times(vectors, u) if len(core) == 1 else _piece_by_piece(core, vectors, u)
        return vectors[0]


def _piece_by_piece(core: Sequence[Piece], vectors: Floats, u: Floats) -> Floats:
    products = np.empty((core[0].coefficients.shape[2], len(u)))
    numbers = np.searchsorted([piece.subinterval.low for piece in core], u, side="right") - 1
    for number, piece in enumerate(core):
        inside = np.flatnonzero(numbers == number)
        products[:, inside] = piece.times(vectors[:, inside], u[inside])
    return products


def interpolate(
    f: Function, unfoldings: Sequence[Unfolding], axes: Sequence[Sequence[tuple[Subinterval, Floats]]]
) -> list[list[Piece]]:
    """Return the cores, given the subintervals of each axis with their nodes, from one call of f.

    Core k is f along axis k, with the earlier coordinates from the rows of the unfolding before it and the later ones
    from the columns of the unfolding after it. It is then divided by the latter's matrix of pivots.
    """
    anywhere = unfoldings[0].pool[:1]  # The first axis has no earlier coordinates, and the last has no later ones.
    rows = [anywhere, *(unfolding.pool[unfolding.rows] for unfolding in unfoldings)]
    columns = [*(unfolding.pool[unfolding.columns] for unfolding in unfoldings), anywhere]
    nodes = [np.concatenate([own for _, own in subintervals]) for subintervals in axes]
    lines = [fibres(spliced(rows[axis], columns[axis], axis), axis, nodes[axis]) for axis in range(len(axes))]
    at_pivots = [spliced(rows[split], columns[split - 1], split) for split in range(1, len(axes))]
    values = in_one_call(f, lines + at_pivots)

    cores = []
    for axis, (subintervals, pivots) in enumerate(zip(axes, [*values[len(axes) :], np.ones(1)], strict=True)):
        rank = len(columns[axis])
        core = np.linalg.solve(pivots.reshape(rank, rank).T, values[axis].reshape(-1, rank).T).T
        ends = np.cumsum([len(own) for _, own in subintervals])
        parts = zip(subintervals, np.split(core.reshape(len(nodes[axis]), -1), ends[:-1]), strict=True)
        cores.append([_piece(subinterval, own, part, rank) for (subinterval, own), part in parts])
    return cores


def _piece(subinterval: Subinterval, nodes: Floats, values: Floats, right_rank: int) -> Piece:
    coefficients = subinterval.interpolate(nodes, values).reshape(len(nodes), -1, right_rank)
    return Piece(subinterval, np.ascontiguousarray(coefficients.swapaxes(0, 1)))
