"""Methods whose points depend on the integrand."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from extgrid import sequences
from extgrid.arguments import Floats, Words
from extgrid.catalogue import probes, theory
from extgrid.catalogue.cpu_timer import CPU_TIMER
from extgrid.catalogue.methods.on_curves import OnCurve, effective_dimension
from extgrid.catalogue.methods.spec import SamplerSpec
from extgrid.curves import CURVES
from extgrid.quadrature import ORACLE
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.oracle import MAX_STRATA, oracle_column_averages
from extgrid.sampling import Sampler
from extgrid.sampling.baselines import OwenSobol

# Raise one of these with any change to the numbers of `adaptive`, so that its stored results are sampled again.
# The second counts only for integrands with distributions. tests/catalogue/test_adaptive_versions.py guards both.
ADAPTIVE_VERSION = 3
IMPORTANCE_SAMPLING_VERSION = 4


class Estimator(OnCurve):
    """Stratified sampling along a curve, with more points in some strata than in others."""

    needs_integrand = True
    overhead = 30e-9  # seconds for each point, beyond plain stratified sampling

    def __init__(self, name: str) -> None:
        super().__init__(name, sequences.METHODS["stratified"])

    @abstractmethod
    def column_estimate(self, sampler: SamplerSpec, f: Evaluator, n: int, keys: Words) -> Floats:
        """Return an estimate (key, column) of the mean of each of f's outputs, from at most n evaluations."""

    def estimate(self, sampler: SamplerSpec, f: Evaluator, n: int, keys: Words) -> Floats:
        """Return one estimate for each key, for an f with one output. Override it only if there is a faster way."""
        return f.single(self.column_estimate(sampler, f, n, keys))

    def column_estimates(self, sampler: SamplerSpec, f: Evaluator, sizes: Sequence[int], keys: Words) -> Floats:
        return np.array([self.column_estimate(sampler, f, n, keys) for n in sizes])

    def estimates(self, sampler: SamplerSpec, f: Evaluator, sizes: Sequence[int], keys: Words) -> Floats:
        return np.array([self.estimate(sampler, f, n, keys) for n in sizes])

    def seconds(self, sampler: SamplerSpec, d: int, n: int) -> float:
        return super().seconds(sampler, d, n) + self.overhead * n


class Oracle(Estimator):
    """The method of Theorem 4.7. A stratum takes up to two evaluations, so a budget of n gives n/2 strata."""

    needs_boundary = True
    probe_integrands = (probes.Step(),)

    def __init__(self) -> None:
        super().__init__(ORACLE)

    def build(self, sampler: SamplerSpec, d: int, n: int) -> Sampler:
        if n > 2 * MAX_STRATA:
            raise ValueError(f"n can be at most 2^31, not {n}")
        return super().build(sampler, d, n)

    def column_estimate(self, sampler: SamplerSpec, f: Evaluator, n: int, keys: Words) -> Floats:
        return oracle_column_averages(f, CURVES[sampler.curve](f.d), max(n // 2, 1), keys)

    def probe_sizes(self, sampler: SamplerSpec, d: int) -> list[int]:
        return [1, 5, 64, 729]

    def error_exponent(self, sampler: SamplerSpec, d: int, jumps: bool | None, sizes: Sequence[int]) -> float | None:
        if jumps is None:
            return None
        return theory.stratified_exponent(effective_dimension(sampler, d, sizes), jumps=False)


class Adaptive(Estimator):
    """The method of `extgrid.integrate_adaptive`."""

    overhead = 5e-7
    illustrations = ("points",)
    probe_integrands = probes.SHAPES

    def __init__(self) -> None:
        super().__init__("adaptive")

    def curve_for(self, curve: str) -> str:
        return "hilbert"

    def build(self, sampler: SamplerSpec, d: int, n: int) -> Sampler:
        """Return the sampler on the curve, or Sobol' points in dimensions that the curve does not support."""
        return super().build(sampler, d, n) if d <= CURVES[sampler.curve].max_dimension else OwenSobol(d)

    def column_estimate(self, sampler: SamplerSpec, f: Evaluator, n: int, keys: Words) -> Floats:
        from extgrid.quadrature import driver  # It is imported here because most jobs need none of it.

        with CPU_TIMER.shared():
            plan = driver.plan(f, n)
        return plan.estimates(f, keys).mean

    def algorithms(self, has_distributions: bool) -> dict[str, int]:
        versions = {"adaptive": ADAPTIVE_VERSION}
        return versions | ({"importance sampling": IMPORTANCE_SAMPLING_VERSION} if has_distributions else {})

    def probe_distributions(self, sampler: SamplerSpec, d: int, keys: Words) -> list[Floats]:
        """Estimate an event of probability 3 × 10^−5, since the algorithm for rare events depends on the dimension."""
        from extgrid.quadrature.domains.distributions import Normal

        f = Evaluator(lambda x: x.sum(axis=1) > 4 * np.sqrt(d), d).over(Normal(np.zeros(d), np.eye(d)), 0.0)
        return [probes.rounded(self.column_estimate(sampler, f, 2**12, keys[:1]))]

    def probe_columns(self, sampler: SamplerSpec, keys: Words) -> list[Floats]:
        from extgrid.quadrature.domains.distributions import Normal

        f = Evaluator(probes.usual_and_rare, 2).over(Normal(np.zeros(2), np.diag([1.0, 0.5])), 0.0)
        return [probes.rounded(self.column_estimate(sampler, f, 2**13, keys[:1]))]

    def probe_points(self, sampler: SamplerSpec, d: int, n: int, keys: Words) -> list[Floats]:
        return []

    def probe_sizes(self, sampler: SamplerSpec, d: int) -> list[int]:
        """Return sizes as large as is still quick, since the algorithm takes other branches as the budget grows."""
        return [1, 5, 100, 2**10, 2**13, 2**16]

    def error_exponent(self, sampler: SamplerSpec, d: int, jumps: bool | None, sizes: Sequence[int]) -> float | None:
        """Return the rate of Theorem 4.7, which it aims to beat, in the dimensions where it fits discontinuities."""
        from extgrid.quadrature.strategies.piecewise.polynomials import MAX_GRID_DIMENSION

        return None if jumps is None or d > MAX_GRID_DIMENSION else theory.stratified_exponent(d, jumps=False)
