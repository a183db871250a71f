"""The inverse map, as sequential quasi-Monte Carlo uses it: sorting points along a curve.

A first pass sorts on as many leading digits of the position as fit in one word. Only the points that are still
tied then get more digits, so the order is that of the full positions at nearly the cost of short ones.
"""

from __future__ import annotations  # so that help() shows the names of types, and not their expansions

import numpy as np
from numpy.typing import ArrayLike, NDArray

from extgrid import curves
from extgrid.arguments import Floats, Words, box, real_points
from extgrid.curves.base import in_blocks
from extgrid.kernels.jit import kernel
from extgrid.kernels.streams import JUST_BELOW_1

Indices = NDArray[np.intp]

ROWS = 32  # points that the kernels treat as one long row, to fill the vector registers
BINS = 32
CROWDED = 0.75  # An axis with over this fraction of the points in two adjacent bins is replaced by its ranks.


def argsort(points: ArrayLike, *, curve: str = "hilbert", bounds: ArrayLike | None = None) -> Indices:
    """Return the indices that sort points along a space-filling curve.

    The curve is laid over the points' bounding box, so the units and origin of each axis do not matter. Where
    outliers or a heavy tail squeeze most points into a sixteenth of an axis, that axis is replaced by its ranks.
    Distinct points are always told apart, so the sorted points do not depend on the order they came in.
    Equal points keep their order.

    Parameters
    ----------
    points : array_like, shape (n, d)
        Finite real numbers.
    curve : {"hilbert", "hilbert-skilling", "peano", "lebesgue", "sierpinski"}
        The curve to sort along.
    bounds : array_like, shape (d, 2), optional
        One pair (low, high) for each axis. The curve then fills exactly this box, which must contain the points.

    Returns
    -------
    ndarray of int, shape (n,)
        ``points[indices]`` is in the curve's order.

    Examples
    --------
    >>> import extgrid
    >>> extgrid.argsort([[9e9, -1], [9e9, 1], [2e9, -1], [2e9, 1]]).tolist()
    [2, 3, 1, 0]
    """
    raw = real_points(points, check_finite=False)
    count, d = raw.shape
    path = curves.curve(curve, d)
    corners = None if bounds is None else box(bounds, d)
    if count == 0:
        return np.empty(0, np.intp)
    with np.errstate(over="ignore"):
        values = np.ascontiguousarray(raw, np.float64)
    low, high, finite = _extent(values)
    if not finite:
        real_points(raw)
        values = _rank_columns(raw)  # finite in extended precision only
        low, high, _ = _extent(values)
    if corners is not None:
        if (low < corners[0]).any() or (high > corners[1]).any():
            raise ValueError(f"bounds must contain the points, which range from {low.tolist()} to {high.tolist()}")
        low, high = corners

    index_bits = (count - 1).bit_length()
    keys, counts = _short_keys(path, values, low, high, index_bits)
    crowded = ((counts[:, 1:] + counts[:, :-1]).max(axis=1) > CROWDED * count) & (low < high)
    if corners is None and crowded.any():
        values = values.copy()
        values[:, crowded] = _rank_columns(raw[:, crowded])
        low[crowded], high[crowded] = 0, 1
        keys, _ = _short_keys(path, values, low, high, index_bits)
    keys.sort()
    order = (keys & (2**index_bits - 1)).view(np.int64)
    keys >>= index_bits
    same_as_previous = keys[1:] == keys[:-1]
    if not same_as_previous.any():
        return order

    ties = _Ties(raw, order, same_as_previous)
    for bits in (128, 64 * d):
        if len(ties.places):
            ties.sort(_long_keys(path, values.take(order[ties.places], axis=0), low, high, bits))
    if len(ties.places):  # closer together than float64 resolves across the whole box
        ties.sort(_long_keys(path, _rank_columns(raw[order[ties.places]]), np.zeros(d), np.ones(d), 64 * d))
    return order


class _Ties:
    """The places in `order` that belong to runs of tied points, leaving out runs of one repeated point."""

    def __init__(self, points: NDArray, order: Indices, same_as_previous: NDArray[np.bool_]) -> None:
        self._points, self._order = points, order
        self._narrow(None, same_as_previous)

    def sort(self, keys: Words) -> None:
        """Sort each run by further keys (word, place)."""
        # As strings of big-endian bytes the keys compare in one go, and the stable sort gains from their order.
        rows = np.empty((len(self._runs), 1 + len(keys)), ">u8")
        rows[:, 0], rows[:, 1:] = self._runs, keys.T
        strings = rows.view(f"S{rows[0].nbytes}")[:, 0]
        shuffle = np.argsort(strings, kind="stable")
        self._order[self.places] = self._order[self.places[shuffle]]
        strings = strings[shuffle]
        self._narrow(self.places, strings[1:] == strings[:-1])

    def _narrow(self, places: Indices | None, same_as_previous: NDArray[np.bool_]) -> None:
        continues = np.concatenate([[False], same_as_previous])
        tied = np.flatnonzero(continues | np.roll(continues, -1))
        places = tied if places is None else places[tied]
        runs = np.cumsum(~continues[tied])
        points = self._points.take(self._order[places], axis=0)
        mixed = np.zeros(len(runs) + 1, bool)
        mixed[runs[1:][continues[tied[1:]] & (points[1:] != points[:-1]).any(axis=1)]] = True
        self.places, self._runs = places[mixed[runs]], runs[mixed[runs]]


def _short_keys(
    path: curves.Curve, values: Floats, low: Floats, high: Floats, index_bits: int
) -> tuple[Words, NDArray]:
    """Return a key for each point, with its position's leading digits above its index, and a histogram of each axis."""
    keys, counts = np.empty(len(values), np.uint64), np.zeros((path.d, BINS), np.int64)
    for part in in_blocks(len(values), path.d):
        digits = path.ranks(_to_unit(values[part], low, high, counts), 64 - index_bits)[0]
        digits &= 2**64 - 2**index_bits
        np.bitwise_or(digits, np.arange(part.start, part.start + len(digits), dtype=np.uint64), out=keys[part])
    return keys, counts


def _long_keys(path: curves.Curve, values: Floats, low: Floats, high: Floats, bits: int) -> Words:
    counts = np.zeros((path.d, BINS), np.int64)
    parts = in_blocks(len(values), path.d)
    return np.concatenate([path.ranks(_to_unit(values[part], low, high, counts), bits) for part in parts], axis=1)


def _rank_columns(points: NDArray) -> Floats:
    """Replace each value by the middle of the interval of [0, 1] that its rank corresponds to."""
    ranks = np.empty(points.shape)
    for axis, column in enumerate(points.T):
        _, inverse, counts = np.unique(column, return_inverse=True, return_counts=True)
        ranks[:, axis] = ((np.cumsum(counts) - counts / 2) / len(column))[inverse]
    return ranks


@kernel
def _extent(values: Floats) -> tuple[Floats, Floats, bool]:
    """The least and greatest value on each axis, and whether all are finite."""
    count, d = values.shape
    flat, width = values.reshape(-1), d * min(count, ROWS)
    low, high, zero = flat[:width].copy(), flat[:width].copy(), np.zeros(width)
    for start in range(0, len(flat), width):
        run = flat[start : start + width]
        for k in range(len(run)):
            low[k] = run[k] if run[k] < low[k] else low[k]
            high[k] = run[k] if run[k] > high[k] else high[k]
            zero[k] += run[k] * 0.0
    for k in range(width):
        low[k % d], high[k % d], zero[0] = (min(low[k % d], low[k]), max(high[k % d], high[k]), zero[0] + zero[k])
    return low[:d], high[:d], zero[0] == 0


@kernel
def _to_unit(values: Floats, low: Floats, high: Floats, counts: NDArray) -> Floats:
    """Scale a box onto [0, 1)^d, and add to each axis's histogram."""
    count, d = values.shape
    unit = np.empty((count, d))
    width = d * min(count, ROWS)
    shrink, origin, span = np.empty(width), np.empty(width), np.empty(width)
    for k in range(width):
        shrink[k] = 1.0 if np.isfinite(high[k % d] - low[k % d]) else 0.5
        origin[k] = low[k % d] * shrink[k]
        span[k] = high[k % d] * shrink[k] - origin[k] if high[k % d] > low[k % d] else 1.0
    source, target, histograms = values.reshape(-1), unit.reshape(-1), counts.reshape(-1)
    first_bin, bins = (np.arange(width) % d * BINS).astype(np.uint32), np.empty(width, np.uint32)
    for start in range(0, len(source), width):
        run, out = source[start : start + width], target[start:]
        for k in range(len(run)):
            out[k] = min((run[k] * shrink[k] - origin[k]) / span[k], JUST_BELOW_1)
            bins[k] = first_bin[k] + np.int32(out[k] * BINS)
        for k in range(len(run)):
            histograms[bins[k]] += 1
    return unit
