"""Choosing the points from which to climb, so that they lie under as many different peaks as may be."""

from collections.abc import Sequence

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.arrays import Integers
from extgrid.quadrature.strategies.importance.summits import Summit
from extgrid.quadrature.strategies.importance.target import Target

POOLS = (3, 12, 48)  # Equal parts of the starts are chosen among the highest points: so many for each start in all.
LARGEST_POOL = 2**11  # The distances between all the points of a pool are held at once.
# Halfway from its summit to any point, a normal's logarithm has made 1/4 of its fall. A greater share is suspect.
SUSPECT_DEPTH, GREATEST_DEPTH = 0.4, 10


def choose_starts(z: Floats, heights: Floats, count: int) -> tuple[Integers, Integers]:
    """Return the rows and the columns of at most so many of the `heights` (point, column).

    The columns take turns. The most promising starts come first.
    """
    columns = np.flatnonzero(np.isfinite(heights).any(axis=0))[:count]
    chosen = [
        (rank, row, column)
        for column in columns
        for rank, row in enumerate(_starts(z, heights[:, column], count // len(columns)))
    ]
    _, rows, of_rows = np.array(sorted(chosen), int).reshape(-1, 3).T
    return rows, of_rows


def valley_depths(target: Target, z: Floats, heights: Floats, summits: Sequence[Summit], budget: int) -> Floats:
    """Test the highest points (point, column) for a valley between them and the summit that best explains them.

    That takes one evaluation each, halfway. Return the share of the fall that is made by there, if it is suspect,
    and otherwise −inf. This is a form of Ursem's hill-valley test (1999).
    """
    depths, columns = np.full(heights.shape, -np.inf), sorted({summit.column for summit in summits})
    tests = []
    for column in columns:
        own, count = (
            [summit for summit in summits if summit.column == column],
            min(budget, LARGEST_POOL) // len(columns),
        )
        rows = _highest(heights[:, column], count)
        nearest = np.argmax([summit.heights_at(z[rows]) for summit in own], axis=0)
        tests += [(row, own[k]) for row, k in zip(rows, nearest, strict=True)]
    if not tests:
        return depths
    rows, of_rows = np.array([(row, summit.column) for row, summit in tests]).T
    tops, centres = np.array([summit.height for _, summit in tests]), [summit.frame.centre for _, summit in tests]
    halfway = target.heights((z[rows] + centres)[:, None] / 2, of_rows)[:, 0]
    shares = np.minimum((tops - halfway) / np.maximum(tops - heights[rows, of_rows], 1), GREATEST_DEPTH)
    depths[rows, of_rows] = np.where(shares > SUSPECT_DEPTH, shares, -np.inf)
    return depths


def _highest(heights: Floats, count: int) -> Integers:
    return np.argsort(-heights, kind="stable")[: min(np.isfinite(heights).sum(), count)]


def _starts(z: Floats, heights: Floats, count: int) -> list[int]:
    """Prefer high points that are far from every higher one, as in nearest-better clustering (Preuss, 2010)."""
    ranked = _highest(heights, min(POOLS[-1] * count, LARGEST_POOL))
    places = np.arcsinh(z[ranked])  # Otherwise only the outermost points would be far from the others.
    squares = np.square(places).sum(axis=1)
    distances = squares[:, None] + squares - 2 * places @ places.T
    to_higher = np.where(np.tri(len(ranked), k=-1, dtype=bool), distances, np.inf).min(axis=1)
    by_pool = [np.argsort(-to_higher[: pool * count], kind="stable")[:count] for pool in POOLS]
    in_turn = [order[rank] for rank in range(count) for order in by_pool if rank < len(order)]
    return [int(ranked[k]) for k in list(dict.fromkeys(in_turn))[:count]]
