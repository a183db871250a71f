"""The methods that extensible grids are compared with. They use no curve."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass

from extgrid.catalogue import theory
from extgrid.catalogue.methods.base import Cost, KnownVariances, Method, Style
from extgrid.catalogue.methods.spec import SamplerSpec
from extgrid.quadrature.exact import Boxes
from extgrid.sampling import Sampler


@dataclass
class Baseline(Method):
    """The record of a method that uses no curve, and averages the integrand over the points of a `Sampler`.

    `points` is called with the dimension, and returns that sampler.
    """

    name: str
    points: Callable[[int], Sampler]
    _: KW_ONLY
    cost: Cost = Cost(point=10, coordinate=10)  # noqa: RUF009 a tuple
    error_rate: float | None = None  # the power of n in its mean squared error, for any integrand
    discrepancy_rate: float | None = None
    holds_design: bool = False

    def __post_init__(self) -> None:
        sampler = self.points(1)
        self.random, self.extensible = sampler.random, sampler.extensible

    def curve_for(self, curve: str) -> str:
        return ""

    def build(self, sampler: SamplerSpec, d: int, n: int) -> Sampler:
        points = self.points(d)
        if refusal := points.refusal(n):
            raise ValueError(refusal)
        return points

    def seconds(self, sampler: SamplerSpec, d: int, n: int) -> float:
        return self.cost.seconds(d, n)

    def error_exponent(self, sampler: SamplerSpec, d: int, jumps: bool | None, sizes: Sequence[int]) -> float | None:
        return self.error_rate

    def discrepancy_exponent(self, sampler: SamplerSpec, d: int, sizes: Sequence[int]) -> float | None:
        return self.discrepancy_rate


class MonteCarlo(Baseline):
    def exact_mse(self, sampler: SamplerSpec, f: KnownVariances, d: int, n: int) -> float | None:
        variance = f.variance(d)
        return None if variance is None else variance / n


class NestedNet(Baseline):
    """A nested scrambled net. At a power of two, each axis has one independent point in each of n equal intervals."""

    def exact_mse(self, sampler: SamplerSpec, f: KnownVariances, d: int, n: int) -> float | None:
        on_one_axis = f.stratified_mse(Boxes(1, n)) if f.additive and theory.all_powers([n], 2) else None
        return None if on_one_axis is None else d * on_one_axis


class Grid(Baseline):
    """One random point in each cell of a regular grid. It has the curves' rate, but exists only at n = m^d."""

    gaps = "a jittered grid exists only at n = m^d, and no sample size is of that form"
    look = Style(joined=False, shares_rate=True)

    def exists(self, d: int, n: int) -> bool:
        return self.points(d).refusal(n) is None

    def error_exponent(self, sampler: SamplerSpec, d: int, jumps: bool | None, sizes: Sequence[int]) -> float | None:
        return None if jumps is None else theory.stratified_exponent(d, jumps)

    def exact_mse(self, sampler: SamplerSpec, f: KnownVariances, d: int, n: int) -> float | None:
        return f.variance(d) if n == 1 else f.stratified_mse(Boxes(d, round(n ** (1 / d))))

    def discrepancy_exponent(self, sampler: SamplerSpec, d: int, sizes: Sequence[int]) -> float | None:
        return -1 / d
