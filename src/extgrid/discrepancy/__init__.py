"""The L∞ star discrepancy: exact where that is affordable, and between true bounds where it is not."""

from __future__ import annotations  # so that help() shows the names of types, and not their expansions

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from extgrid.arguments import real_points, whole_number
from extgrid.discrepancy.branch import branch_and_bound
from extgrid.discrepancy.search import local_search

__all__ = ["DEFAULT_WORK", "Discrepancy", "star_discrepancy"]

DEFAULT_WORK = 2**32
MAX_COORDINATES = 2**26
SEARCH_SHARE = 8  # the search for a lower bound gets this fraction of the work on top


@dataclass(frozen=True)
class Discrepancy:
    """True bounds on a star discrepancy.

    Attributes
    ----------
    lower : float
        The gap of the worst box that was found.
    upper : float
        No box has a greater gap than this.
    exact : bool
        Whether the bounds are equal, so that either is the star discrepancy.
    """

    lower: float
    upper: float
    exact: bool


def star_discrepancy(points: ArrayLike, *, work: int = DEFAULT_WORK) -> Discrepancy:
    """Return the greatest gap between the volume of a box anchored at the origin and its share of the points.

    Boxes count both open and closed, so ties, repeated points and points on the faces need no special care.

    Parameters
    ----------
    points : array_like, shape (n, d)
        At least one point of [0, 1]^d, with n × d at most 2^26.
    work : int
        The limit on the effort, in visits to a point. The default is five to ten seconds. If the exact value is
        not proved within it, the result holds a lower and an upper bound.

    Returns
    -------
    Discrepancy
        With `lower`, `upper` and `exact`. The same input always gives the same result.

    Examples
    --------
    >>> import extgrid
    >>> extgrid.star_discrepancy([[0.5, 0.5]])
    Discrepancy(lower=0.75, upper=0.75, exact=True)
    >>> extgrid.star_discrepancy(extgrid.sample(500, 8, rng=0), work=10**7).exact
    False
    """
    x = real_points(points)
    work = whole_number("work", work, 1, 2**62)
    if not 0 < x.size <= MAX_COORDINATES:
        raise ValueError(f"points must hold at least one point and at most 2^26 numbers, not shape {x.shape}")
    for row in np.flatnonzero(((x < 0) | (x > 1)).any(axis=1)):
        raise ValueError(f"points must lie in the unit cube, but row {row} is {x[row].tolist()}; scale them first")

    # Only boxes whose corner lies on the grid of the points' own coordinates and 1 can reach the supremum.
    x = x[np.argsort(x[:, -1], kind="stable")].astype(np.float64)
    n, d = x.shape
    grid, ranks, sizes = np.ones((d, n + 1)), np.empty((d, n), np.int32), np.empty(d, np.int64)
    for axis in range(d):
        values, inverse = np.unique(np.append(x[:, axis], 1), return_inverse=True)
        grid[axis, : len(values)], ranks[axis], sizes[axis] = values, inverse[:n], len(values)

    lower, upper = branch_and_bound(grid, ranks, sizes, work)
    if lower < upper:
        orders = np.argsort(ranks, axis=1, kind="stable").astype(np.int32)
        lower = min(max(lower, local_search(grid, ranks, sizes, orders, work // SEARCH_SHARE)), upper)
    return Discrepancy(lower, upper, lower == upper)
