"""Bounds that are functions of the earlier coordinates, as those of a triangle or a ball are."""

import math
import reprlib
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from extgrid.arguments import Floats
from extgrid.quadrature.arrays import Truths
from extgrid.quadrature.domains.base import Domain, off_the_faces
from extgrid.quadrature.domains.boxes import bounded_by

Bound = float | Callable[[Floats], ArrayLike]
Bounds = ArrayLike | Sequence[Bound] | Sequence[Sequence[Bound]]

TRIAL_POINTS = 127  # The bounds are first tried at so many fixed points, which also tell this domain from others.
# Within this fraction of an axis from its bound, rounding can put a point outside the region, so that √(1 − x² − y²) is
# NaN. It is the square root of the floats' spacing, because the distances from two bounds multiply.
BOUNDARY = 2.0**-26


class DependentBounds(Domain):
    """An iterated integral. Each axis in turn is stretched between its bounds, and the signed widths are the weights.

    Where a point has equal bounds, its weight is 0. Neither f nor a later bound need be defined at such a point.
    """

    def __init__(self, pairs: Sequence[Sequence[Bound]], vectorized: bool = True) -> None:
        self.d = len(pairs)
        self._axes = [_Axis(axis, start, stop, vectorized) for axis, (start, stop) in enumerate(pairs)]
        points, weights, starts, stops = self._place(np.random.default_rng(0).random((TRIAL_POINTS, self.d)))
        self._signature = np.append(points, weights)
        self.volume = -1.0 if weights.min() < 0 and weights.max() <= 0 else 1.0  # As for a box that is reversed.
        self._spacing = _typical_spacing(starts, stops)
        # A box that is infinite on the same axes decides where f has decayed so far that it may overflow.
        is_open = np.isinf(starts) | np.isinf(stops)
        sides = [axis.enclosure if is_open[:, j].any() else (0, 1) for j, axis in enumerate(self._axes)]
        self._enclosure = bounded_by(sides, self.d)

    def place(self, unit: Floats) -> tuple[Floats, Floats]:
        points, weights, *_ = self._place(unit)
        return points, self.volume * weights

    def signature(self) -> Floats:
        return self._signature

    def float_spacing(self) -> Floats:
        return self._spacing

    def may_forgive(self, points: Floats, weights: Floats | None) -> Truths:
        return (weights == 0) | self._is_on_boundary(points) | self._enclosure.may_forgive(points, weights)

    def forgive(self, values: Floats, points: Floats, weights: Floats) -> Floats:
        values = self._enclosure.forgive(values, points, np.abs(weights))
        is_nonfinite = ~np.isfinite(values)
        if not is_nonfinite.any():
            return values
        is_excused = (weights == 0) | self._is_on_boundary(points)
        return np.where(is_nonfinite & is_excused[:, None], 0, values)

    def _place(self, unit: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the points and their weights, and both bounds (point, axis) that each point had."""
        unit, weights, on_boundary = off_the_faces(unit), np.ones(len(unit)), np.zeros(len(unit), bool)
        points, starts, stops = np.empty((3, self.d, len(unit))).transpose(0, 2, 1)
        for j, axis in enumerate(self._axes):
            starts[:, j], stops[:, j] = axis.bounds(points[:, :j], may_be_undefined=on_boundary | (weights == 0))
            points[:, j], slopes = _between(starts[:, j], stops[:, j], unit[:, j])
            with np.errstate(over="ignore", invalid="ignore"):
                weights = np.where(slopes == 0, 0, weights * slopes)
            on_boundary |= _is_near_bound(points[:, j], starts[:, j], stops[:, j])
        return np.ascontiguousarray(points), weights, starts, stops

    def _is_on_boundary(self, points: Floats) -> Truths:
        everywhere = np.ones(len(points), bool)
        near = [
            _is_near_bound(points[:, j], *axis.bounds(points[:, :j], everywhere)) for j, axis in enumerate(self._axes)
        ]
        return np.logical_or.reduce(near)


class _Axis:
    """The two bounds of one axis. It calls those that are functions, and checks what they return."""

    def __init__(self, number: int, start: Bound, stop: Bound, vectorized: bool) -> None:
        self._pair = _CheckedBound(start, number, "lower", vectorized), _CheckedBound(stop, number, "upper", vectorized)
        constants = [bound for bound in (start, stop) if not callable(bound)]
        if len(constants) == 2 and start == stop:
            raise ValueError(f"bounds must be two different numbers, but axis {number} has {start} and {stop}")
        self.enclosure = constants if len(constants) == 2 else [-math.inf, math.inf]

    def bounds(self, earlier: Floats, may_be_undefined: Truths) -> tuple[Floats, Floats]:
        """Return both bounds at each point. Where one is NaN and may be, both get the other's value, or 0."""
        start, stop = (bound.at(earlier, may_be_undefined) for bound in self._pair)
        if (is_undefined := np.isnan(start) | np.isnan(stop)).any():
            either = np.nan_to_num(np.fmin(start, stop), nan=0, posinf=0, neginf=0)
            return np.where(is_undefined, either, start), np.where(is_undefined, either, stop)
        return start, stop


class _CheckedBound:
    """A number, or a user's function. Beside an f that takes one point at a time, the function may do so too."""

    def __init__(self, bound: Bound, axis: int, side: str, vectorized: bool) -> None:
        self._bound, self._axis, self._name = bound, axis, f"bounds: the {side} bound of axis {axis}"
        self._may_take_one_point, self._takes_one_point, self._is_tried = not vectorized, False, False
        if not callable(bound) and (not isinstance(bound, Real) or math.isnan(bound)):
            raise ValueError(f"{self._name} must be a number or a function, not {reprlib.repr(bound)}")

    def at(self, earlier: Floats, may_be_undefined: Truths) -> Floats:
        if not callable(self._bound):
            return np.full(len(earlier), float(self._bound))
        if not self._is_tried:
            self._try(earlier)
        values = self._one_by_one(earlier) if self._takes_one_point else self._call(earlier)
        for point in earlier[np.isnan(values) & ~may_be_undefined][:1]:
            raise ValueError(
                f"{self._name} is nan where the earlier coordinates are {point.tolist()}. "
                "Where the region is empty, make both bounds equal"
            )
        return np.broadcast_to(values, len(earlier))

    def _try(self, earlier: Floats) -> None:
        """Find out how to call the function. One number for many points must be a constant, and not their sum."""
        self._is_tried = True
        try:
            values = self._call(earlier)
        except ValueError:
            if not self._may_take_one_point:
                raise
            values = np.array(math.nan)
        if values.ndim:
            return
        if self._may_take_one_point:
            self._takes_one_point = True
        elif not all(np.array_equal(self._call(row).flat[0], values, equal_nan=True) for row in earlier[:, None]):
            raise ValueError(
                f"{self._name} returned one number for {len(earlier)} points, though it is not constant. "
                "It must return one for each row, as x.sum(axis=1) does"
            )

    def _one_by_one(self, earlier: Floats) -> Floats:
        return np.array([self._call(point).item() for point in earlier])

    def _call(self, earlier: Floats) -> Floats:
        """Return one value for each point, or one for all."""
        assert callable(self._bound)
        earlier, wanted = earlier.view(), earlier.shape[:-1]
        earlier.flags.writeable = False
        try:
            with np.errstate(all="ignore"):
                result = self._bound(earlier)
        except (IndexError, TypeError, ValueError) as error:
            raise ValueError(
                f"{self._name} raised {error!r}. It is given only the coordinates of the {self._axis} earlier axes, "
                f"as one array of shape {earlier.shape}"
            ) from error
        values = np.asarray(result)
        if values.dtype.kind not in "biuf":
            raise ValueError(f"{self._name} must return real numbers, not {reprlib.repr(result)}")
        if self._axis == 1 and values.shape == earlier.shape:  # That is what 1 - x returns.
            values = values[..., 0]
        if values.shape not in ((), wanted):
            raise ValueError(
                f"{self._name} must return shape {wanted} for earlier coordinates of shape {earlier.shape}, "
                f"as x.sum(axis=-1) does, not {values.shape}"
            )
        return values.astype(float)


def limited_by(bounds: Any, d: int, vectorized: bool = True) -> Domain:
    """Return the domain within bounds, any of which may be functions: one pair for each axis, or one for all."""
    items = list(bounds) if _is_list(bounds) else [bounds]
    if not any(callable(bound) for item in items for bound in (item if _is_list(item) else [item])):
        return bounded_by(bounds, d)
    pairs = items if any(map(_is_list, items)) else [items] * d
    if len(pairs) != d:
        raise ValueError(f"bounds must be one pair (low, high), or one for each of the {d} axes, not {len(pairs)}")
    for axis, pair in enumerate(pairs):
        if not _is_list(pair) or len(pair) != 2:
            raise ValueError(f"bounds must give each axis a pair (low, high), but axis {axis} has {reprlib.repr(pair)}")
    return DependentBounds(pairs, vectorized)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _between(start: Floats, stop: Floats, unit: Floats) -> tuple[Floats, Floats]:
    """Map (0, 1) to points strictly between each pair of bounds. Return them, and the signed slopes of the map."""
    open_start, open_stop = np.isinf(start), np.isinf(stop)
    with np.errstate(invalid="ignore", over="ignore"):
        slopes = stop - start
        points = start + unit * slopes
    for rows, line in (open_start ^ open_stop, (0, math.inf)), (open_start & open_stop, (-math.inf, math.inf)):
        if rows.any():
            distances, stretches = bounded_by(line, 1).place(unit[rows, None])
            end = np.where(open_start, np.where(open_stop, 0, stop), start)[rows]
            points[rows] = end + np.sign(np.where(open_stop, stop, start)[rows]) * distances[:, 0]
            slopes[rows] = np.nan_to_num(np.sign(slopes[rows])) * stretches  # Bounds that are both +inf give 0.
    on_bound = ((points == start) | (points == stop)) & (start != stop)
    points[on_bound] = np.nextafter(points[on_bound], np.where(points == start, stop, start)[on_bound])
    return points, slopes


def _is_near_bound(points: Floats, start: Floats, stop: Floats) -> Truths:
    with np.errstate(invalid="ignore"):
        return np.minimum(np.abs(points - start), np.abs(points - stop)) <= BOUNDARY * _widths(start, stop)


def _widths(start: Floats, stop: Floats) -> Floats:
    """An infinite axis counts as 1 wide, which is the scale of its map."""
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(np.abs(stop - start), nan=1, posinf=1)


def _typical_spacing(starts: Floats, stops: Floats) -> Floats:
    """Return the gap between floats at each face (start or stop, axis), over the width, for typical bounds."""
    # The map of a half line begins at its finite end.
    ends = np.array([np.where(np.isinf(starts), stops, starts), np.where(np.isinf(starts), starts, stops)])
    widths = _widths(starts, stops).mean(axis=0)
    return np.spacing(np.nan_to_num(np.abs(ends), posinf=1)).mean(axis=1) / np.where(widths > 0, widths, 1)
