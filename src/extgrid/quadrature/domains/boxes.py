"""Domains between constant bounds: the unit cube, finite boxes, and boxes with infinite sides."""

import math

import numpy as np
from numpy.typing import ArrayLike

from extgrid.arguments import Floats
from extgrid.quadrature.arrays import Truths
from extgrid.quadrature.domains.base import NEAREST, Domain, LogPlaced, off_the_faces

FADED = 1e-12  # A weighted value below this fraction of the largest no longer matters.
LINE_SCALE = 0.75  # It gives the map of a whole line a slope of 3 at its centre, which suits features of unit width.


class Cube(Domain):
    """The unit cube itself. Deterministic points stay on its faces."""

    def __init__(self, d: int) -> None:
        self.d = d

    def place(self, unit: Floats) -> tuple[Floats, None]:
        return unit, None

    def signature(self) -> Floats:
        return np.append(self.stretch(np.array([np.zeros(self.d), np.ones(self.d)])), self.volume)

    def may_forgive(self, points: Floats, weights: Floats | None) -> Truths:
        """A point on a face can be moved just inside, and evaluated again."""
        return (off_the_faces(points) != points).any(axis=1)

    def stretch(self, unit: Floats) -> Floats:
        """Map corners of boxes in the unit cube to the domain."""
        return unit

    def size_of(self, share: float) -> str:
        return f"a volume of up to about {share * abs(self.volume):.2g} ({share:.2g} of the box)"


class Box(Cube):
    """A box with finite bounds. Every point is strictly inside."""

    def __init__(self, low: Floats, high: Floats, sign: float = 1.0) -> None:
        self.d, self.low, self.high = len(low), low, high
        self.volume = sign * math.prod(b - a for a, b in zip(low.tolist(), high.tolist(), strict=True))
        if not 0 < abs(self.volume) < math.inf:
            raise ValueError("the volume within bounds overflows or underflows float64; rescale the axes")
        margin = (high - low) * NEAREST
        self._inner_low = np.maximum(np.nextafter(low, high), low + margin)
        self._inner_high = np.minimum(np.nextafter(high, low), high - margin)

    def place(self, unit: Floats) -> tuple[Floats, None]:
        return np.clip(self.stretch(unit), self._inner_low, self._inner_high), None

    def may_forgive(self, points: Floats, weights: Floats | None) -> Truths:
        return np.zeros(len(points), bool)

    def stretch(self, unit: Floats) -> Floats:
        return self.low + unit * (self.high - self.low)

    def float_spacing(self) -> Floats:
        return np.spacing(np.abs([self.low, self.high])) / (self.high - self.low)


class Unbounded(Domain):
    """A box with some infinite bounds. Rational maps keep the weighted f bounded if it decays like 1 / x²."""

    def __init__(self, low: Floats, high: Floats, sign: float) -> None:
        self.d, self.is_open = len(low), np.isinf(low) | np.isinf(high)
        self.is_whole = np.isinf(low) & np.isinf(high)
        self._box = Box(np.where(self.is_open, 0, low), np.where(self.is_open, 1, high), sign)
        self._end = np.where(np.isfinite(low), low, np.where(self.is_whole, 0, high))
        self._direction = np.where(np.isinf(high), 1.0, -1.0)
        self.volume, self._corners = self._box.volume, np.array([low, high])
        # Of each column so far: its largest weighted value, and the farthest points where it mattered and was finite.
        self._peak = self._last_to_matter = self._last_finite = np.zeros(1)

    def place(self, unit: Floats) -> tuple[Floats, Floats]:
        points, slopes = self._placed(unit)
        with np.errstate(over="ignore"):
            return points, slopes.prod(axis=0)

    def place_with_logs(self, unit: Floats) -> LogPlaced:
        points, slopes = self._placed(unit)
        return LogPlaced(points, np.log(slopes).sum(axis=0))

    def at_distances(self, unit: Floats, distances: Floats) -> Floats:
        """Return points by `unit` on the finite axes, and by `distances` from the end, or from 0, on the others."""
        points = np.where(self.is_open, self._end + self._direction * distances, self._box.place(unit)[0])
        is_on_end = (points == self._end) & self.is_open & ~self.is_whole  # f may be singular there.
        return np.where(is_on_end, np.nextafter(self._end, self._direction * math.inf), points)

    def _placed(self, unit: Floats) -> tuple[Floats, Floats]:
        """Return the points, and the slopes (open axis, point) of the maps to them."""
        distances, slopes = self._box.place(unit)[0], []
        for axis in np.flatnonzero(self.is_open):
            distances[:, axis], slope = (_whole_line if self.is_whole[axis] else _half_line)(distances[:, axis])
            slopes.append(slope)
        return self.at_distances(unit, distances), np.array(slopes)

    def float_spacing(self) -> Floats:
        spacing = self._box.float_spacing()
        spacing[0, self.is_open] = np.spacing(np.abs(self._end[self.is_open]))
        return spacing

    def signature(self) -> Floats:
        return np.append(self._corners, self.volume)

    def may_forgive(self, points: Floats, weights: Floats | None) -> Truths:
        """Only points that are farther out than the others, and than any at which f has mattered, can be excused."""
        distances = self._distances(points)[:, 0]
        return distances > max(2 * self._last_to_matter.min(), 0 if self._peak.any() else distances.min())

    def _distances(self, points: Floats) -> Floats:
        """Return (point, 1) how far out along the infinite axes each point is."""
        return np.abs(points - self._end)[:, self.is_open].max(axis=1, keepdims=True)

    def forgive(self, values: Floats, points: Floats, weights: Floats) -> Floats:
        """Excuse overflow far beyond where f has decayed, as e^x / (1 + e^x)² has long before it is inf / inf."""
        distances, finite = self._distances(points), np.isfinite(values)
        sizes = np.nan_to_num(np.abs(values) * weights[:, None], posinf=0)
        self._peak = np.maximum(self._peak, sizes.max(axis=0))
        self._last_to_matter = np.maximum(self._last_to_matter, (distances * (sizes > FADED * self._peak)).max(axis=0))
        self._last_finite = np.maximum(self._last_finite, (distances * finite).max(axis=0))
        far_beyond = np.minimum(distances, self._last_finite) > 2 * self._last_to_matter
        return np.where(~finite & far_beyond & (self._peak > 0), 0, values)


def _half_line(u: Floats) -> tuple[Floats, Floats]:
    return u / (1 - u), 1 / (1 - u) ** 2


def _whole_line(u: Floats) -> tuple[Floats, Floats]:
    return LINE_SCALE / 2 * (1 / (1 - u) - 1 / u), LINE_SCALE / 2 * (1 / (1 - u) ** 2 + 1 / u**2)


def bounded_by(bounds: ArrayLike, d: int) -> Domain:
    """Return the domain between constant bounds: one (low, high) for each axis, or one for all."""
    try:
        corners = np.array(bounds, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"bounds must be a pair of numbers (low, high), or {d} such pairs, not {bounds!r}") from None
    if corners.shape not in ((2,), (d, 2)):
        raise ValueError(
            f"bounds must be one pair (low, high), or one for each axis with shape ({d}, 2), not shape {corners.shape}"
        )
    start, stop = np.broadcast_to(corners, (d, 2)).T
    for axis in np.flatnonzero(np.isnan(start) | np.isnan(stop) | (start == stop)):
        raise ValueError(f"bounds must be two different numbers, but axis {axis} has {start[axis]} and {stop[axis]}")
    low, high, sign = np.minimum(start, stop), np.maximum(start, stop), (-1.0) ** int((start > stop).sum())
    return Box(low, high, sign) if np.isfinite(corners).all() else Unbounded(low, high, sign)
