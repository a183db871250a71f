"""A user's function on its domain, seen as a function on the unit cube."""

import copy
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from extgrid.arguments import Floats
from extgrid.quadrature.calls import Caller, Function
from extgrid.quadrature.domains import Cube, Domain, bounded_by, off_the_faces
from extgrid.quadrature.outputs import Outputs

__all__ = ["Evaluator", "Function"]

BoundaryTest = Callable[[Floats, Floats], ArrayLike]
Truths = NDArray[np.bool_]


class Evaluator:
    """The weighted values of f at points of the unit cube. It counts its evaluations."""

    def __init__(
        self,
        f: Function,
        d: int,
        bounds: ArrayLike | None = None,
        *,
        distributions: Any = None,
        vectorized: bool = True,
    ) -> None:
        self.f, self.d, self.caller = f, d, Caller(f, d, vectorized)
        self.domain = _domain(d, bounds, distributions)
        self.usual: Floats | float = 0.0  # weights apply to f's departure from this
        self.evaluations = self.calls = 0  # that it has served; the caller counts the evaluations that were made
        self.watcher: Callable[[Floats, Floats], None] | None = None  # is shown each batch, and its columns
        self._chosen: list[int] | slice = slice(None)
        self._memory = _Memory()

    @property
    def volume(self) -> float:
        return self.domain.volume

    @property
    def grain(self) -> Floats:
        return self.domain.grain()

    @property
    def outputs(self) -> Outputs:
        return self.caller.outputs or Outputs()

    @property
    def precisions(self) -> Floats:
        """For each column, the bias that the rounding of f's values may leave, as a share of the mean of |f|."""
        return self.caller.precisions[self._chosen]

    # Views, which share the caller

    def only(self, columns: Sequence[int]) -> Self:
        """Some of f's columns."""
        view = copy.copy(self)
        view._chosen = list(columns)
        return view

    def over(self, domain: Domain, usual: Floats | float) -> Self:
        """The same integral, with other points and weights."""
        view = copy.copy(self)
        view.domain, view.usual, view._memory = domain, usual, _Memory()
        return view

    # Values

    def remember_next(self) -> None:
        """Keep the next batch, so that any view which asks for it again, or for its beginning, gets it free."""
        self._memory.is_open = True

    def columns(self, unit: Floats) -> Floats:
        """Return the values (point, column) at points (m, d) of the unit cube. All are finite."""
        if self._memory.is_open:
            self._memory.fill(self, unit)
        if self._memory.holds(unit):
            self.evaluations, self.calls = self.evaluations + len(unit), self.calls + 1
            return self._memory.values[: len(unit), self._chosen]
        seen = unit.copy() if self.watcher and self.d == 1 else unit  # f may overwrite its argument
        values = self._finite(*self._evaluate(unit))
        if self.watcher:
            self.watcher(seen, values)
        return values

    def __call__(self, unit: Floats) -> Floats:
        """The same for an f with one real value."""
        return self.single(self.columns(unit))

    def probe_at(self, points: Floats) -> Floats:
        """Return the plain values (point, column) at points of f's own space, whatever they are."""
        with np.errstate(all="ignore"):
            return self._call(points)[:, self._chosen]

    def probe(self, unit: Floats) -> Floats:
        """Return f at points that are no part of an estimate. They may well hit a singularity, so any value will do."""
        with np.errstate(all="ignore"):
            return self.single(self._evaluate(unit)[1])

    def sparing(self, unit: Floats, spared: Truths) -> Floats:
        """Return f, but 0 at any of the `spared` points where it is not finite."""
        if not spared.any():
            return self(unit)
        with np.errstate(all="ignore"):
            points, values = self._evaluate(unit.copy())
        return self.single(self._finite(points, np.where(spared[:, None] & ~np.isfinite(values), 0, values)))

    def meets_boundary(self, low: Floats, high: Floats) -> Truths:
        """Ask f which boxes of the unit cube its jumps pass through."""
        test: BoundaryTest | None = getattr(self.f, "meets_boundary", None)
        if test is None:
            raise ValueError(
                "the method 'boundary-oracle' needs f.meets_boundary(low, high), which says for two (m, d) arrays "
                "of corners which boxes a jump of f passes through; without one, use integrate_adaptive"
            )
        if not isinstance(self.domain, Cube):
            raise ValueError("the method 'boundary-oracle' needs finite bounds; use integrate_adaptive")
        answer = np.asarray(test(self.domain.stretch(low), self.domain.stretch(high)))
        if answer.shape != (len(low),):
            raise ValueError(
                f"meets_boundary must return one truth value a box, shape ({len(low)},), not {answer.shape}"
            )
        return answer.astype(bool)

    def _call(self, points: Floats) -> Floats:
        before = self.caller.evaluations
        values = self.caller(points)
        self.evaluations, self.calls = self.evaluations + self.caller.evaluations - before, self.calls + 1
        return values

    def _evaluate(self, unit: Floats) -> tuple[Floats, Floats]:
        points, weights = self.domain.place(unit)
        if weights is None:
            return points, self._call(points)[:, self._chosen]
        with np.errstate(all="ignore"):  # weighted points go far out, where overflow in f is to be expected
            values = self.domain.forgive(self._call(points), points, weights)[:, self._chosen]
            return points, self.usual + np.where(values == self.usual, 0, (values - self.usual) * weights[:, None])

    def _finite(self, points: Floats, values: Floats) -> Floats:
        """Refuse values that are not finite, unless their points can be moved off the faces of the cube."""
        if np.isfinite(values).all():
            return values
        values, faulty = values.copy(), ~np.isfinite(values).all(axis=1)
        inside = off_the_faces(points[faulty])
        if type(self.domain) is Cube and (inside != points[faulty]).any(axis=1).all():
            values[faulty] = self._evaluate(inside)[1]  # a deterministic point can lie on a singular face
        for k in np.flatnonzero(~np.isfinite(values).all(axis=1)):
            value = values[k][~np.isfinite(values[k])][0]
            raise ValueError(f"f returned {value} at x = {points[k].tolist()}; it must be finite inside its domain")
        return values

    def single(self, values: Floats) -> Floats:
        """Return the only column of an array whose last axis is f's columns."""
        if values.shape[-1] > 1:
            kind = "complex values" if self.outputs.is_complex else f"values of shape {self.outputs.shape}"
            raise ValueError(f"here f must return one real value a row, as x.sum(axis=1) does, not {kind}")
        return values[..., 0]


class _Memory:
    """One batch of points, with all of f's columns."""

    def __init__(self) -> None:
        self.is_open, self.unit, self.values = False, np.empty((0, 0)), np.empty((0, 0))

    def fill(self, f: Evaluator, unit: Floats) -> None:
        whole = f.over(f.domain, 0.0)
        whole._chosen = slice(None)
        self.is_open, self.unit, self.values = False, unit.copy(), whole.columns(unit.copy())

    def holds(self, unit: Floats) -> bool:
        return np.array_equal(unit, self.unit[: len(unit)])


def _domain(d: int, bounds: ArrayLike | None, distributions: Any) -> Domain:
    if distributions is None:
        return Cube(d) if bounds is None else bounded_by(bounds, d)
    if bounds is not None:
        raise ValueError("give bounds or distributions, not both; scipy.stats.truncate can bound a distribution")
    from extgrid.quadrature.distributions import distributed_as

    return distributed_as(distributions, d)
