"""The L∞ star discrepancy: exact where that is affordable, and otherwise between rigorous bounds."""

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
SEARCH_SHARE = 8  # The search for a lower bound gets an additional 1 / SEARCH_SHARE of the work.


@dataclass(frozen=True)
class Discrepancy:
    """Rigorous lower and upper bounds on a star discrepancy.

    Attributes
    ----------
    lower : float
        The largest local discrepancy of any box that was found.
    upper : float
        A proven upper bound on the local discrepancy of every box.
    exact : bool
        Whether the bounds are equal, so that either is the star discrepancy.
    """

    lower: float
    upper: float
    exact: bool


def star_discrepancy(points: ArrayLike, *, work: int = DEFAULT_WORK) -> Discrepancy:
    """Return the largest difference between the volume of a box anchored at 0 and the fraction of the points in it.

    Both open and closed boxes are considered, so ties, repeated points and points on the faces need no special care.

    Parameters
    ----------
    points : array_like, shape (n, d)
        At least one point of [0, 1]^d, with n × d at most 2^26.
    work : int
        The maximum effort, counted as the number of times that a point is examined. The default takes five to ten
        seconds. If the exact value is not proved within it, the result has a lower and an upper bound.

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
        raise ValueError(f"points must contain at least one point and at most 2^26 numbers, not shape {x.shape}")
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
