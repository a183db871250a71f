"""A user's function on its domain, seen as a function on the unit cube."""

import copy
import functools
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from extgrid.arguments import Floats
from extgrid.quadrature.arrays import Truths
from extgrid.quadrature.calls import Caller, Function
from extgrid.quadrature.domains import Bounds, Cube, Domain, limited_by, off_the_faces
from extgrid.quadrature.evaluation_cache import EvaluationCache
from extgrid.quadrature.log_scale import LARGEST_EXPONENT, LogScale
from extgrid.quadrature.outputs import Outputs

__all__ = ["Evaluator", "Function"]

BoundaryTest = Callable[[Floats, Floats], ArrayLike]


class Evaluator:
    """f as a function on the unit cube: its values at the domain's points, times their weights.

    The methods `only`, `over` and `cached_in` return views. All the views of an evaluator share its caller, and so
    its count of evaluations.
    """

    def __init__(
        self,
        f: Function,
        d: int,
        bounds: Bounds | None = None,
        *,
        distributions: Any = None,
        vectorized: bool = True,
        log: bool = False,
    ) -> None:
        self.f, self.d, self.caller = f, d, Caller(f, d, vectorized, log)
        self.domain = _domain(d, bounds, distributions, vectorized)
        if log and self.domain.volume < 0:
            raise ValueError("with log=True the integral must be positive, but reversed bounds make it negative")
        if isinstance(distributions, Mapping):
            self.caller.name_inputs(tuple(distributions))
        self.usual: Floats | float = 0.0  # The domain's weights apply to the difference between f and this value.
        # The points and batches that all the views were asked for, cached or not. Fits keep to their budgets by
        # these counts, so that a fit is the same whatever the cache holds.
        self._asked: Counter[str] = Counter()
        self.watcher: Callable[[Floats], None] | None = None  # If set, it is called with the values of each batch.
        self._chosen: list[int] | slice = slice(None)
        self._cache: EvaluationCache | None = None
        self.log_scale = LogScale() if log else None  # If f returns logarithms, all values are in its units.

    @property
    def evaluations(self) -> int:
        """The number of points at which f has really been called."""
        return self.caller.evaluations

    @property
    def requests(self) -> int:
        return self._asked["points"]

    @property
    def calls(self) -> int:
        return self._asked["batches"]

    @property
    def volume(self) -> float:
        return self.domain.volume

    @property
    def outputs(self) -> Outputs:
        return self.caller.outputs or Outputs()

    @property
    def precisions(self) -> Floats:
        """For each column, the bias that the rounding of f's values may leave, as a fraction of the mean of |f|."""
        return self.caller.precisions[self._chosen]

    @property
    def shifts(self) -> Floats:
        """For each column, the logarithm of the unit of its values. Only an f that returns logarithms has these."""
        assert self.log_scale
        return np.nan_to_num(self.log_scale.shifts[self._chosen])

    @shifts.setter
    def shifts(self, shifts: Floats) -> None:
        assert self.log_scale
        if not len(self.log_scale.shifts):
            self.log_scale.shifts = np.full(self.outputs.columns, np.nan)
        self.log_scale.shifts[self._chosen] = shifts

    # Views

    def only(self, columns: Sequence[int]) -> Self:
        """Return a view of some of this view's columns."""
        view = copy.copy(self)
        view._chosen = list(columns) if isinstance(self._chosen, slice) else [self._chosen[k] for k in columns]
        return view

    def over(self, domain: Domain, usual: Floats | float) -> Self:
        """Return a view of the same integral after a change of variables, with other points and weights."""
        view = copy.copy(self)
        view.domain, view.usual = domain, usual
        return view

    def cached_in(self, cache: EvaluationCache) -> Self:
        """Return a view that calls f only at points that the cache does not contain, and adds them to it."""
        view = copy.copy(self)
        view._cache = cache
        return view

    # Values

    def columns(self, unit: Floats) -> Floats:
        """Return the values (point, column) at points (m, d) of the unit cube. All are finite."""
        values = self._finite(*self._evaluate(unit, must_be_finite=True))
        if self.watcher:
            self.watcher(values)
        return values

    def __call__(self, unit: Floats) -> Floats:
        """Return the values (point,) of an f that has one real value."""
        return self.single(self.columns(unit))

    def probe_at(self, points: Floats) -> Floats:
        """Return the unweighted values (point, column) at points of f's domain. They need not be finite."""
        with np.errstate(all="ignore"):
            values = self._call(points)
            return (self.log_scale.values(values) if self.log_scale else values)[:, self._chosen]

    def log_departures_at(self, points: Floats, usual: Floats) -> tuple[Floats, Floats]:
        """Return the logarithm of |f − usual| at points of f's domain, or −inf where f is not finite.

        Also return the signs of f − usual.
        """
        with np.errstate(all="ignore"):
            return self._log_departures(self._call(points), usual)

    def recalled_log_departures(self, unit: Floats, values: Floats, usual: Floats) -> Floats:
        """Return those logarithms for the weighted `values` that `columns` gave for `unit`, without a further request.

        If f returns logarithms, they are read from the cache, since most of the values may have underflowed.
        """
        with np.errstate(all="ignore"):
            if not self.log_scale or self._cache is None:
                return np.log(np.abs(values - usual))
            points, log_weights, _ = self.domain.place_with_logs(unit.copy())
            return self._log_departures(self._cache.look_up(points, self.caller) + log_weights[:, None], usual)[0]

    def probe(self, unit: Floats) -> Floats:
        """Return the values (point,) at points that a fit has chosen. They may hit a singularity, and be infinite."""
        with np.errstate(all="ignore"):
            return self.single(self._evaluate(unit)[1])

    def zero_if_singular(self, unit: Floats, may_be_singular: Truths) -> Floats:
        """Return the values (point,), with 0 for any that is not finite at a point that `may_be_singular`."""
        if not may_be_singular.any():
            return self(unit)
        with np.errstate(all="ignore"):
            points, values = self._evaluate(unit.copy())
        return self.single(self._finite(points, np.where(may_be_singular[:, None] & ~np.isfinite(values), 0, values)))

    def meets_boundary(self, low: Floats, high: Floats) -> Truths:
        """Ask f in which boxes of the unit cube it is discontinuous."""
        test: BoundaryTest | None = getattr(self.f, "meets_boundary", None)
        if test is None:
            raise ValueError(
                "the method 'boundary-oracle' needs f.meets_boundary(low, high), which takes the corners of m boxes "
                "as two (m, d) arrays, and returns for each box whether f is discontinuous in it; if you have no such "
                "function, use integrate_adaptive"
            )
        if not isinstance(self.domain, Cube):
            raise ValueError("the method 'boundary-oracle' needs finite, constant bounds; use integrate_adaptive")
        answer = np.asarray(test(self.domain.stretch(low), self.domain.stretch(high)))
        if answer.shape != (len(low),):
            raise ValueError(
                f"meets_boundary must return one Boolean for each box, shape ({len(low)},), not {answer.shape}"
            )
        return answer.astype(bool)

    def single(self, values: Floats) -> Floats:
        """Return the only column of an array whose last axis is f's columns."""
        if values.shape[-1] > 1:
            kind = "complex values" if self.outputs.is_complex else f"values of shape {self.outputs.shape}"
            raise ValueError(f"here f must return one real value for each row, as x.sum(axis=1) does, not {kind}")
        return values[..., 0]

    def _evaluate(self, unit: Floats, must_be_finite: bool = False) -> tuple[Floats, Floats]:
        """Return the points of f's domain, and the weighted values there."""
        if self.log_scale:
            return self._evaluate_logs(self.log_scale, unit, must_be_finite)
        points, weights = self.domain.place(unit)
        may_forgive = self._may_forgive(points, weights, must_be_finite)
        if weights is None:
            return points, self._call(points, may_forgive)[:, self._chosen]
        with np.errstate(all="ignore"):  # Weighted points go far out, where overflow in f is to be expected.
            return points, self._weighted(self._call(points, may_forgive), points, weights)

    def _evaluate_logs(self, scale: LogScale, unit: Floats, must_be_finite: bool) -> tuple[Floats, Floats]:
        """Do the same for an f that returns logarithms. A weight beyond the range of floats is added to those."""
        points, log_weights, signs = self.domain.place_with_logs(unit)
        sizes = np.exp(np.clip(log_weights, -LARGEST_EXPONENT, LARGEST_EXPONENT))
        weights = signs * sizes
        logs = self._call(points, self._may_forgive(points, weights, must_be_finite))
        with np.errstate(all="ignore"):
            values = scale.values(logs + log_weights[:, None]) / sizes[:, None]
            return points, self._weighted(values, points, weights)

    def _may_forgive(self, points: Floats, weights: Floats | None, must_be_finite: bool) -> Truths | None:
        stops_early = must_be_finite and not self.caller.task.vectorized
        return self.domain.may_forgive(points, weights) if stops_early else None

    def _weighted(self, values: Floats, points: Floats, weights: Floats) -> Floats:
        values = self.domain.forgive(values, points, weights)[:, self._chosen]
        return self.usual + np.where(values == self.usual, 0, (values - self.usual) * weights[:, None])

    def _log_departures(self, returned: Floats, usual: Floats) -> tuple[Floats, Floats]:
        """Do the work of `log_departures_at`, given what f returned for all its columns."""
        if self.log_scale:
            logs = self.log_scale.relative(returned)[:, self._chosen]
            departures = np.exp(logs) - usual
            logs = np.where((usual == 0) | (logs > LARGEST_EXPONENT), logs, np.log(np.abs(departures)))
        else:
            departures = returned[:, self._chosen] - usual
            logs = np.log(np.abs(departures))
        return np.where(logs < np.inf, logs, -np.inf), np.where(departures < 0, -1.0, 1.0)

    def _call(self, points: Floats, may_forgive: Truths | None = None) -> Floats:
        """Return all of f's columns at points of its domain.

        `may_forgive` marks the points at which a nonfinite value might be excused. If it is given, the other points are
        evaluated first, and a nonfinite value there raises an error at once.
        """
        self._asked.update(points=len(points), batches=1)
        call = self.caller if self._cache is None else functools.partial(self._cache.look_up, evaluate=self.caller)
        if may_forgive is None or may_forgive.all():
            return call(points)
        with self.caller.requiring_finite_values():
            checked = call(points[~may_forgive])
        values = np.empty((len(points), checked.shape[1]))
        values[~may_forgive] = checked
        if may_forgive.any():
            values[may_forgive] = call(points[may_forgive])
        return values

    def _finite(self, points: Floats, values: Floats) -> Floats:
        """Reject values that are not finite, unless their points can be moved off the faces of the cube."""
        if np.isfinite(values).all():
            return values
        values, nonfinite = values.copy(), ~np.isfinite(values).all(axis=1)
        if type(self.domain) is Cube and self.domain.may_forgive(points[nonfinite], None).all():
            # A deterministic point can lie on a face at which f is singular.
            values[nonfinite] = self._evaluate(off_the_faces(points[nonfinite]), must_be_finite=True)[1]
        self.caller.require_finite(points, values)
        return values


def _domain(d: int, bounds: Bounds | None, distributions: Any, vectorized: bool) -> Domain:
    if distributions is None:
        return Cube(d) if bounds is None else limited_by(bounds, d, vectorized)
    if bounds is not None:
        raise ValueError("give bounds or distributions, not both; scipy.stats.truncate can bound a distribution")
    from extgrid.quadrature.domains.distributions import distributed_as

    return distributed_as(distributions, d)
