"""The base class of a study's integrands, and the built-in ones."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from extgrid.arguments import Floats, Words
from extgrid.catalogue import probes
from extgrid.catalogue.cpu_timer import CPU_TIMER
from extgrid.catalogue.problems import Problem
from extgrid.catalogue.registry import Registry
from extgrid.catalogue.samplers import SamplerName
from extgrid.quadrature import integrands as library
from extgrid.quadrature.evaluation import Evaluator, Function
from extgrid.quadrature.exact import Boxes


class Integrand(Problem):
    """A function, and what is known about it."""

    jumps: bool | None  # False if it is Lipschitz, and None if its regularity is not known
    knows_boundary: bool  # it can report which boxes its discontinuities pass through
    additive = False  # f(x) is the sum of g(x_j) over the axes, where g is f in one dimension

    @abstractmethod
    def function(self, with_boundary: bool) -> Function:
        """Return f, with the attribute `meets_boundary` if that is asked for."""

    @abstractmethod
    def integral(self, d: int) -> float | None:
        """Return the exact value, if it is known."""

    def stratified_mse(self, boxes: Boxes) -> float | None:
        """Return the exact mean squared error with one uniform point in each box, if it is known."""
        return None

    def variance(self, d: int) -> float | None:
        return self.stratified_mse(Boxes(d, 1))

    def evaluator(self, d: int, with_boundary: bool) -> Evaluator:
        return Evaluator(self.function(with_boundary), d)

    def volume(self, d: int) -> float:
        """Return the factor that converts the mean of its values to its integral."""
        return self.evaluator(d, with_boundary=False).volume

    def sums_points(self, sampler: SamplerName) -> bool:
        return sampler.record.averages_points and type(self).values is Integrand.values

    def values(self, sampler: SamplerName, d: int, sizes: Sequence[int], keys: Words) -> Floats:
        method = sampler.record
        with CPU_TIMER.paused():
            f = self.evaluator(d, method.needs_boundary)
        f.caller.on_progress = CPU_TIMER.advance
        if self.needs_column_estimates:
            means = method.column_estimates(sampler, f, sizes, keys).transpose(2, 0, 1)
        else:
            means = method.estimates(sampler, f, sizes, keys)[None]
        return f.volume * means[None]


class BuiltIn(Integrand):
    """The record of an integrand that a study can use by name, without a `function`.

    `name` is that name. `f` is an `extgrid.quadrature.integrands.Integrand`, from the library or from a plug-in.
    """

    knows_boundary = True

    def __init__(self, name: str, f: library.Integrand) -> None:
        self.shipped = library.INTEGRANDS.get(name) is f
        self.name, self.f, self.additive = name, f, f.additive
        self.jumps = f.jumps_in is not None if f.bounded_slope else None
        self._mse: dict[Boxes, float] = {}
        self._integrals: dict[int, float] = {}
        self._variances: dict[int, float] = {}

    def function(self, with_boundary: bool) -> Function:
        return self.f

    def integral(self, d: int) -> float | None:
        if d not in self._integrals:
            self._integrals[d] = self.f.integral(d)
        return self._integrals[d]

    def variance(self, d: int) -> float | None:
        if self.f.variance is None:
            return super().variance(d)
        if d not in self._variances:
            self._variances[d] = self.f.variance(d)
        return self._variances[d]

    def check(self, d: int) -> None:
        if d > self.f.max_dimension:
            raise ValueError(
                f"it supports at most {self.f.max_dimension} dimensions, since beyond that its integral is too small "
                "or too large to measure errors against. Set `dimensions` in its entry"
            )

    def stratified_mse(self, boxes: Boxes) -> float | None:
        if self.f.exact_mse is not None and boxes not in self._mse:
            self._mse[boxes] = float(self.f.exact_mse(boxes))
        return self._mse.get(boxes)

    def seconds(self, d: int, n: int) -> float:
        return n * 1e-9 * (3 + d)

    def probe(self, d: int, with_boundary: bool) -> list[Floats]:
        points = probes.scattered_points(d)
        values, edge = np.asarray(self.f(points), float), probes.edge_of_support(self.f, points)
        answers = [values if self.f.portable else probes.rounded(probes.totals(values)), edge]
        if with_boundary:
            centres = np.concatenate([points, edge])
            half_width = probes.uniform((len(centres), 1), seed=4) / (4 * d)
            answers.append(self.f.meets_boundary(centres - half_width, centres + half_width).astype(float))
        return answers


INTEGRANDS: Registry[Integrand] = Registry(*(BuiltIn(name, f) for name, f in library.INTEGRANDS.items()))
