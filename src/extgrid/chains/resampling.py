"""Stratified resampling in the order of a curve.

M. Gerber, N. Chopin and N. Whiteley, "Negative association, ordering and convergence of resampling methods" (2019).
"""

from __future__ import annotations  # so that help() shows the names of types, and not their expansions

import numpy as np
from numpy.typing import ArrayLike, NDArray

from extgrid import curves
from extgrid.arguments import Floats, Seed, real_points
from extgrid.chains.weights import real_array, relative_weights
from extgrid.curves.ordering import Indices, argsort
from extgrid.kernels.jit import kernel
from extgrid.kernels.streams import fill_uniform, key_from
from extgrid.sampling.sampler import point_count


def resample(
    points: ArrayLike, weights: ArrayLike, *, n: int | None = None, curve: str = "hilbert", rng: Seed = None
) -> Indices:
    """Choose n of the points in proportion to their weights, with little added noise.

    The points are sorted along a space-filling curve, their total weight is cut into n equal strata, and one
    point is drawn from each. A point with a fraction w of the total weight is chosen n w times on average, and the
    count always differs from n w by less than two. A point of zero weight is never chosen.

    Parameters
    ----------
    points : array_like, shape (m, d) or (m,)
        Finite real numbers, in any units.
    weights : array_like, shape (m,)
        Finite, nonnegative and not all zero. They need not add up to one.
    n : int, optional
        How many to choose, from 0 to 2^32. By default m.
    curve : {"hilbert", "hilbert-skilling", "peano", "lebesgue", "sierpinski"}
        The curve to sort along.
    rng : int or numpy.random.Generator, optional
        The seed. In a loop, pass one Generator, so that each call gets new random numbers.

    Returns
    -------
    ndarray of int, shape (n,)
        Indices into `points`, in the curve's order. A slice of them is therefore not a random sample.

    Examples
    --------
    >>> import extgrid
    >>> extgrid.resample([[0.9], [0.1], [0.5]], [3, 1, 0], n=4, rng=1).tolist()
    [1, 0, 0, 0]
    """
    array = real_array("points", points)
    array = real_points(array[:, None] if array.ndim == 1 else array)
    given = real_array("weights", weights)
    if given.shape != (len(array),):
        raise ValueError(f"weights must have one number for each point, shape ({len(array)},), not {given.shape}")
    relative = relative_weights("weights", given)
    curves.curve(curve, array.shape[1])
    count = len(array) if n is None else point_count(n)
    return stratified_ancestors(array, relative, count, curve, key_from(rng))


def stratified_ancestors(points: NDArray, weights: Floats, n: int, curve: str, key: int) -> Indices:
    """Do the work of `resample`, on checked arguments. Points of zero weight are not looked at."""
    if weights.all():
        order = argsort(points, curve=curve)
    else:
        living = np.flatnonzero(weights)
        order = living[argsort(points[living], curve=curve)]
    return order.take(invert(weights.take(order), uniform_points(n, 1, key)[:, 0]))


def uniform_points(n: int, d: int, key: int) -> Floats:
    """Return n independent uniform points, strictly inside the cube."""
    points = np.empty((n, d))
    fill_uniform(points[None], np.array([key], np.uint64), 0)
    return points


@kernel
def invert(weights: Floats, offsets: Floats) -> Indices:
    """Return, for each i, whose share of the cumulative weights holds the position (i + offsets[i]) / n.

    Searching would branch unpredictably. So each share instead marks the first position that lies beyond it,
    and a position belongs to the share that has as many marks at or before it.
    """
    n, last = len(offsets), len(weights) - 1
    marks = np.zeros(n + 1, np.intp)
    if n == 0:
        return marks[:0]
    while weights[last] == 0:  # rounding must not hand the final position to an empty share
        last -= 1
    scale, cumulative = n / weights.sum(), 0.0
    for share in range(last):
        cumulative += weights[share]
        end = cumulative * scale
        stratum = min(int(end), n - 1)
        marks[stratum + (offsets[stratum] < end - stratum)] += 1
    passed = 0
    for i in range(n):
        passed += marks[i]
        marks[i] = passed
    return marks[:n]
