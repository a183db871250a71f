"""The paper's methods: a sequence of positions, mapped into the cube by a curve."""

import math
from collections.abc import Sequence

from extgrid import sequences
from extgrid.catalogue import theory
from extgrid.catalogue.methods.base import Bound, KnownVariances, Method, Style
from extgrid.catalogue.methods.curves import facts_of
from extgrid.catalogue.methods.spec import SamplerSpec
from extgrid.curves import CURVES, GridCurve
from extgrid.quadrature.exact import Boxes
from extgrid.sampling import Sampler
from extgrid.sampling.sampler import CurveSampler, curve_to_sample


class OnCurve(Method):
    """Any sequence on any curve, with nothing proved about it."""

    look = Style(shares_rate=True)

    def __init__(self, name: str, sequence: sequences.Method) -> None:
        self.name, self.sequence = name, sequence
        self.random, self.extensible, self.has_base = sequence.random, sequence.extensible, sequence.has_base

    def build(self, sampler: SamplerSpec, d: int, n: int) -> Sampler:
        return CurveSampler(curve_to_sample(CURVES[sampler.curve], d), self.sequence, sampler.radix)

    def seconds(self, sampler: SamplerSpec, d: int, n: int) -> float:
        curve = facts_of(sampler.curve)
        if not self.random:
            coordinate, more_per_axis = curve.exact_nanoseconds
            return 1e-9 * n * d * (coordinate + more_per_axis * d)
        return curve.random_cost.seconds(d, n) + 1e-9 * n * _scrambling_nanoseconds(sampler.base, n)


class Stratifying(OnCurve):
    """A sequence with one point in each of n equal intervals. If it is extensible, n must be a power of its base."""

    def error_exponent(self, sampler: SamplerSpec, d: int, jumps: bool | None, sizes: Sequence[int]) -> float | None:
        if jumps is None:
            return None
        dimension = effective_dimension(sampler, d, sizes)
        if not self.random:
            return -2 / dimension
        exponent = theory.stratified_exponent(dimension, jumps)
        return exponent if self._is_stratified(sampler, sizes) else max(exponent, -2.0)  # Theorem 4.6

    def exact_mse(self, sampler: SamplerSpec, f: KnownVariances, d: int, n: int) -> float | None:
        """Return the exact mean squared error, which is known only where the strata are congruent boxes."""
        if not (self.random and self._is_stratified(sampler, [n])):
            return None
        if d == 1:
            return f.stratified_mse(Boxes(1, n))
        curve = CURVES[sampler.curve]
        cuts = theory.exponent_of(n, curve.base)
        if cuts is None or not issubclass(curve, GridCurve):
            return None
        return f.stratified_mse(Boxes.of_curve(d, curve.base, cuts))

    def discrepancy_exponent(self, sampler: SamplerSpec, d: int, sizes: Sequence[int]) -> float | None:
        return -1 / effective_dimension(sampler, d, sizes)

    def discrepancy_bound(self, sampler: SamplerSpec, d: int, n: int) -> Bound | None:
        """Return the leading term of Theorem 3.1 or 3.2, the latter with the factor d from its proof."""
        if not facts_of(sampler.curve).hilbert or (self.extensible and d == 1):
            return None
        bound, b = 4 * d * math.sqrt(d + 3) * n ** (-1 / d), sampler.radix
        if not self.extensible:
            return Bound("Theorem 3.1", bound)
        return Bound(f"Theorem 3.2, base {b}", bound * (b - 1) / (1 - b ** (1 / d - 1)))

    def _is_stratified(self, sampler: SamplerSpec, sizes: Sequence[int]) -> bool:
        return not self.extensible or theory.all_powers(sizes, sampler.radix)


def effective_dimension(sampler: SamplerSpec, d: int, sizes: Sequence[int]) -> float:
    """Return the dimension in the paper's rates: d, but d log₂3 for the Lebesgue curve unless its strata are boxes."""
    strata_are_boxes = sampler.base is None and theory.all_powers(sizes, 2)
    if facts_of(sampler.curve).continuous or d == 1 or strata_are_boxes:
        return d
    return d * math.log2(3)


def _scrambling_nanoseconds(base: int | None, n: int) -> float:
    """Return a point's extra cost in a base other than the curve's, where each digit shuffles `base` values."""
    if base is None:
        return 0
    digits = math.ceil(math.log(n + 1, base))
    return 20 + min(base, n) * digits // 4
