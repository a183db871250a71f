"""Choosing the points from which to climb, so that they lie under as many different peaks as may be."""

from collections.abc import Sequence

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.arrays import Integers
from extgrid.quadrature.strategies.importance.peaks.summits import Summit
from extgrid.quadrature.strategies.importance.target import Target

POOLS = (3, 12, 48)  # Equal parts of the starts are chosen among the highest points: so many for each start in all.
LARGEST_POOL = 2**11  # The distances between all the points of a pool are held at once.
MOST_TESTS = 2**13  # At most this many points are tested for each wave.
SUSPECT = 0.04  # A point is suspect if the share of the fall that is made halfway to it is this far from the usual.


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


def suspicions(
    target: Target, z: Floats, heights: Floats, summits: Sequence[Summit], budget: int
) -> tuple[Floats, Floats]:
    """Test whether some of the points (point, column) are on the slopes of the summit that best explains them.

    That takes one evaluation each, halfway, as in Ursem's hill-valley test (1999). On its own slopes, a peak makes
    about the same share of its fall by there in every direction: a quarter if it is normal. Return how far a point's
    share is from the usual one, or −inf if it is near or was not tested. Also return the share of each
    column's tests that were suspect.
    """
    budget = min(budget, MOST_TESTS)
    columns, tests = sorted({summit.column for summit in summits}), []
    for column in columns:
        own = [summit for summit in summits if summit.column == column]
        rows = _high_and_low(heights[:, column], max(budget // len(columns), 1))
        nearest = np.argmax([summit.heights_at(z[rows]) for summit in own], axis=0)
        tests += [(row, own[k]) for row, k in zip(rows, nearest, strict=True)]
    rows, of_rows = np.array([(row, summit.column) for row, summit in tests[:budget]]).T
    centres = np.array([summit.frame.centre for _, summit in tests[:budget]])
    halfway, log_reference = target.coordinates.halfway(z[rows], centres), target.coordinates.log_reference

    # The reference density is left out, since it is f that has a simple shape along a straight line.
    tops = np.array([summit.height for _, summit in tests[:budget]]) - log_reference(centres)
    to_halfway = tops - target.heights(halfway[:, None], of_rows)[:, 0] + log_reference(halfway)
    to_end = tops - heights[rows, of_rows] + log_reference(z[rows])
    shares = np.clip(to_halfway / np.maximum(to_end, 1), -1, 2)
    oddness, found = np.abs(shares - np.median(shares)), np.full(heights.shape, -np.inf)
    found[rows, of_rows] = np.where(oddness > SUSPECT, oddness, -np.inf)
    return found, np.isfinite(found).sum(axis=0) / np.maximum(np.bincount(of_rows, minlength=heights.shape[1]), 1)


def _high_and_low(heights: Floats, count: int) -> Integers:
    """Return so many hits, more of them from the top. Those near a narrow peak may be lower than most."""
    ranked = _highest(heights, len(heights))
    if len(ranked) <= count:
        return ranked
    steps = np.arange(count)
    return ranked[steps + (len(ranked) - count) * steps**2 // count**2]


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
