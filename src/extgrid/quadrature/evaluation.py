"""Calling a user's function on points of the unit cube, and checking what comes back."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from extgrid.arguments import Floats, box

Function = Callable[[Floats], ArrayLike]
BoundaryTest = Callable[[Floats, Floats], ArrayLike]


class Evaluator:
    """f on a box, seen from the unit cube. It counts its evaluations and its calls."""

    def __init__(self, f: Function, d: int, bounds: ArrayLike | None = None) -> None:
        if not callable(f):
            raise TypeError(f"f must be a function from an (m, d) array to m values, not {f!r}")
        self.f, self.d, self.evaluations, self.calls = f, d, 0, 0
        self._scaled = bounds is not None
        self._low, self._high = (np.zeros(d), np.ones(d)) if bounds is None else box(bounds, d)
        self.volume = math.prod(b - a for a, b in zip(self._low.tolist(), self._high.tolist(), strict=True))
        if not 0 < self.volume < math.inf:
            raise ValueError("the volume of bounds is beyond float64; rescale the axes")
        # Next to zero, stay as far inside as a random point would: the nearest float would overflow 1 / x.
        margin = (self._high - self._low) * 2.0**-64
        self._inner_low = np.maximum(np.nextafter(self._low, self._high), self._low + margin)
        self._inner_high = np.minimum(np.nextafter(self._high, self._low), self._high - margin)

    @property
    def grain(self) -> Floats:
        """The gap between floats (low or high face, axis), as a share of the box's side."""
        return np.spacing(np.abs([self._low, self._high])) / (self._high - self._low)

    def __call__(self, unit: Floats) -> Floats:
        """Return f at points (m, d) of the unit cube."""
        points = self._inside_box(unit)
        values = self._call(points)
        if not np.isfinite(values).all():
            # A deterministic point can lie on a face. Where f is singular there, take it from just inside.
            faulty = np.flatnonzero(~np.isfinite(values))
            inside = np.clip(points[faulty], self._inner_low, self._inner_high)
            if (inside != points[faulty]).any(axis=1).all():
                values = values.copy()
                values[faulty] = self._call(inside)
            _refuse_infinite(points, values)
        return values

    def probe(self, unit: Floats) -> Floats:
        """Return f at points that are no part of an estimate. They may well hit a singularity, so any value will do."""
        with np.errstate(all="ignore"):
            return self._call(self._inside_box(unit))

    def sparing(self, unit: Floats, spared: NDArray[np.bool_]) -> Floats:
        """Return f, but 0 at any of the `spared` points where it is not finite."""
        if not spared.any():
            return self(unit)
        values = self.probe(unit.copy())
        values = np.where(spared & ~np.isfinite(values), 0, values)
        if not np.isfinite(values).all():
            _refuse_infinite(self._inside_box(unit), values)
        return values

    def meets_boundary(self, low: Floats, high: Floats) -> NDArray[np.bool_]:
        """Ask f which boxes of the unit cube its jumps pass through."""
        test: BoundaryTest | None = getattr(self.f, "meets_boundary", None)
        if test is None:
            raise ValueError(
                "the method 'boundary-oracle' needs f.meets_boundary(low, high), which says for two (m, d) arrays "
                "of corners which boxes a jump of f passes through; without one, use integrate_adaptive"
            )
        answer = np.asarray(test(self._to_box(low), self._to_box(high)))
        if answer.shape != (len(low),):
            raise ValueError(
                f"meets_boundary must return one truth value a box, shape ({len(low)},), not {answer.shape}"
            )
        return answer.astype(bool)

    def _inside_box(self, unit: Floats) -> Floats:
        return np.clip(self._to_box(unit), self._inner_low, self._inner_high) if self._scaled else unit

    def _to_box(self, unit: Floats) -> Floats:
        return self._low + unit * (self._high - self._low)

    def _call(self, points: Floats) -> Floats:
        first = points[0].tolist()
        result = self.f(points)
        self.evaluations, self.calls = self.evaluations + len(points), self.calls + 1
        masked = isinstance(result, np.ma.MaskedArray)
        values = np.ma.asarray(result, np.float64).filled(np.nan) if masked else np.asarray(result)
        if values.shape != (len(points),):
            got = "None" if result is None else f"shape {values.shape}"
            raise ValueError(
                f"f must return one value a row, shape ({len(points)},), but returned {got} for points of shape "
                f"{points.shape} beginning at x = {first}; reduce along axis=1, as in x.sum(axis=1)"
            )
        if values.dtype.kind not in "biuf":
            raise TypeError(f"f must return real numbers, but returned {values[0]!r} at x = {first}")
        return np.ascontiguousarray(values, np.float64)


def _refuse_infinite(points: Floats, values: Floats) -> None:
    for k in np.flatnonzero(~np.isfinite(values)):
        raise ValueError(f"f returned {values[k]} at x = {points[k].tolist()}; it must be finite inside the box")
