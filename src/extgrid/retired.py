"""Released names that the package itself no longer needs, kept for the programs that use them."""

from collections.abc import Sequence

from extgrid.catalogue.integrands import INTEGRANDS
from extgrid.catalogue.methods import METHODS
from extgrid.catalogue.samplers import SamplerName

ADAPTIVE = "adaptive"
DISCREPANCY = "star-discrepancy"
ESTIMATORS = tuple(name for name, method in METHODS.items() if method.needs_integrand)
STRATIFIED = ("stratified", "scrambled-vdc")
STUDY_METHODS = list(METHODS)


def method_base(sampler: SamplerName) -> int:
    return sampler.radix


def error_exponent(sampler: SamplerName, d: int, jumps: bool | None, sizes: Sequence[int]) -> float | None:
    return sampler.record.error_exponent(sampler, d, jumps, sizes)


def discrepancy_exponent(sampler: SamplerName, d: int, sizes: Sequence[int]) -> float | None:
    return sampler.record.discrepancy_exponent(sampler, d, sizes)


def discrepancy_bound(sampler: SamplerName, d: int, n: int) -> float | None:
    bound = sampler.record.discrepancy_bound(sampler, d, n)
    return bound.value if bound else None


def exact_mse(sampler: SamplerName, d: int, integrand: str, n: int) -> float | None:
    return sampler.record.exact_mse(sampler, INTEGRANDS[integrand], d, n)
