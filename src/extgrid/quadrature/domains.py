"""What is integrated over, as a map from the unit cube."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from extgrid.arguments import Floats
from extgrid.kernels.streams import JUST_BELOW_1

NEAREST = 2.0**-64  # to a face at 0: as near as a random point gets, while the nearest float would overflow 1 / x
FADED = 1e-12  # of its peak: a weighted value below this no longer matters
LINE_SCALE = 0.75  # gives the map of a whole line a slope of 3 at its centre, which suits features of about unit width


class Truncation(NamedTuple):
    """A tail whose quantiles are not known below the probability `depth`. Its points stop there."""

    axis: int
    side: int  # −1 for the lower tail, and 1 for the upper
    depth: float
    is_near_end: bool  # whether the distribution has a finite end, and the points all but reach it


class Domain(ABC):
    """The integral is `volume` times the mean over the cube of f at the placed points, times their weights."""

    d: int
    volume = 1.0  # negative if an odd number of limits are reversed

    @abstractmethod
    def place(self, unit: Floats) -> tuple[Floats, Floats | None]:
        """Return the points for `unit` (point, axis), and their weights unless all are 1."""

    def grain(self) -> Floats:
        """The gap between the points that floats can tell apart (low or high face, axis), on the cube's scale."""
        return np.spacing([np.zeros(self.d), np.ones(self.d)])

    def forgive(self, values: Floats, points: Floats, weights: Floats) -> Floats:
        """Return f's values (point, column), with 0 for those that are not finite where that cannot matter."""
        return values

    def truncations(self) -> list[Truncation]:
        """The tails that the points cannot follow to their end."""
        return []

    def size_of(self, share: float) -> str:
        """Describe so large a share of the cube."""
        return f"a region of up to about {share:.2g} of the points' reach"


class Cube(Domain):
    """The unit cube itself. Deterministic points stay on its faces."""

    def __init__(self, d: int) -> None:
        self.d = d

    def place(self, unit: Floats) -> tuple[Floats, None]:
        return unit, None

    def stretch(self, unit: Floats) -> Floats:
        """Carry corners of the cube's boxes to those of the domain's."""
        return unit

    def size_of(self, share: float) -> str:
        return f"a volume of up to about {share * abs(self.volume):.2g} ({share:.2g} of the box)"


class Box(Cube):
    """Finite limits. Every point is strictly inside."""

    def __init__(self, low: Floats, high: Floats, sign: float = 1.0) -> None:
        self.d, self.low, self.high = len(low), low, high
        self.volume = sign * math.prod(b - a for a, b in zip(low.tolist(), high.tolist(), strict=True))
        if not 0 < abs(self.volume) < math.inf:
            raise ValueError("the volume of bounds is beyond float64; rescale the axes")
        margin = (high - low) * NEAREST
        self._inner_low = np.maximum(np.nextafter(low, high), low + margin)
        self._inner_high = np.minimum(np.nextafter(high, low), high - margin)

    def place(self, unit: Floats) -> tuple[Floats, None]:
        return np.clip(self.stretch(unit), self._inner_low, self._inner_high), None

    def stretch(self, unit: Floats) -> Floats:
        return self.low + unit * (self.high - self.low)

    def grain(self) -> Floats:
        return np.spacing(np.abs([self.low, self.high])) / (self.high - self.low)


class Unbounded(Domain):
    """Limits of which some are infinite. Rational maps keep the weighted f bounded if it falls as fast as 1 / x²."""

    def __init__(self, low: Floats, high: Floats, sign: float) -> None:
        self.d, self._open = len(low), np.isinf(low) | np.isinf(high)
        self._whole = np.isinf(low) & np.isinf(high)
        self._box = Box(np.where(self._open, 0, low), np.where(self._open, 1, high), sign)
        self._end = np.where(np.isfinite(low), low, np.where(self._whole, 0, high))
        self._direction = np.where(np.isinf(high), 1.0, -1.0)
        self.volume = self._box.volume
        # Of each column so far: its largest weighted value, and the farthest points where it mattered and was finite.
        self._peak = self._last_to_matter = self._last_finite = np.zeros(1)

    def place(self, unit: Floats) -> tuple[Floats, Floats]:
        points, weights = self._box.place(unit)[0], np.ones(len(unit))
        for axis in np.flatnonzero(self._open):
            reach, slope = _whole_line(points[:, axis]) if self._whole[axis] else _half_line(points[:, axis])
            end, direction = self._end[axis], self._direction[axis]
            points[:, axis] = end + direction * reach
            if not self._whole[axis]:  # f may be singular at the finite end
                points[points[:, axis] == end, axis] = np.nextafter(end, direction * math.inf)
            with np.errstate(over="ignore"):
                weights *= slope
        return points, weights

    def grain(self) -> Floats:
        grain = self._box.grain()
        grain[0, self._open] = np.spacing(np.abs(self._end[self._open]))
        return grain

    def forgive(self, values: Floats, points: Floats, weights: Floats) -> Floats:
        """Excuse overflow far beyond where f has faded away, as e^x / (1 + e^x)² has long before it is inf / inf."""
        distances, finite = np.abs(points - self._end)[:, self._open].max(axis=1, keepdims=True), np.isfinite(values)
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


def off_the_faces(unit: Floats) -> Floats:
    return np.where(unit > 0, np.minimum(unit, JUST_BELOW_1), NEAREST)


def bounded_by(bounds: ArrayLike, d: int) -> Domain:
    """Return the domain between limits: one (low, high) an axis, or one for all."""
    try:
        limits = np.array(bounds, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"bounds must be a pair of numbers (low, high), or {d} such pairs, not {bounds!r}") from None
    if limits.shape not in ((2,), (d, 2)):
        raise ValueError(f"bounds must be one (low, high), or one an axis with shape ({d}, 2), not {limits.shape}")
    start, stop = np.broadcast_to(limits, (d, 2)).T
    for axis in np.flatnonzero(np.isnan(start) | np.isnan(stop) | (start == stop)):
        raise ValueError(f"bounds must be two different numbers, but axis {axis} has {start[axis]} and {stop[axis]}")
    low, high, sign = np.minimum(start, stop), np.maximum(start, stop), (-1.0) ** int((start > stop).sum())
    return Box(low, high, sign) if np.isfinite(limits).all() else Unbounded(low, high, sign)
