"""What is proved about a series: its exponent, and where possible its exact error or a bound."""

import functools
import math
from collections.abc import Sequence

from extgrid.curves import CURVES, GridCurve
from extgrid.quadrature import pilot
from extgrid.quadrature.exact import Boxes
from extgrid.quadrature.integrands import INTEGRANDS
from extgrid.study.samplers import ADAPTIVE, ESTIMATORS, SamplerName

STRATIFIED = ("stratified", "scrambled-vdc")


def exponent_of(n: int, base: int) -> int | None:
    """The k for which n = base^k, if there is one."""
    k = round(math.log(n, base))
    return k if base**k == n else None


def method_base(sampler: SamplerName) -> int:
    return sampler.base or CURVES[sampler.curve].base


def error_exponent(sampler: SamplerName, d: int, jumps: bool | None, sizes: Sequence[int]) -> float | None:
    """The power of n that bounds the mean squared error at these sizes, logarithms aside."""
    method = sampler.method
    if method in ("iid", "latin-hypercube"):
        return -1.0
    if jumps is None or method in ("sobol", "kronecker"):
        return None
    dimension = _effective_dimension(sampler, d, sizes)
    if not sampler.random:
        return -2 / dimension
    finds_jumps = method in ESTIMATORS and (method != ADAPTIVE or d <= pilot.MAX_DIMENSION)
    exponent = -1 - (1 if jumps and not finds_jumps else 2) / dimension  # Theorems 4.3 and 4.7
    if method == "scrambled-vdc" and not _all_powers(sizes, method_base(sampler)):
        return max(exponent, -2.0)  # Theorem 4.6
    return exponent


def discrepancy_exponent(sampler: SamplerName, d: int, sizes: Sequence[int]) -> float | None:
    """The power of n that bounds the star discrepancy, logarithms aside."""
    known = {"iid": -0.5, "latin-hypercube": -0.5, "sobol": -1.0, "kronecker": None}
    return known.get(sampler.method, -1 / _effective_dimension(sampler, d, sizes))


def discrepancy_bound(sampler: SamplerName, d: int, n: int) -> float | None:
    """The leading term of Theorem 3.1 or 3.2, the latter with the factor d that its proof carries."""
    if not sampler.curve.startswith("hilbert") or sampler.method == "kronecker":
        return None
    bound = 4 * d * math.sqrt(d + 3) * n ** (-1 / d)
    if not sampler.extensible:
        return bound
    base = method_base(sampler)
    return bound * (base - 1) / (1 - base ** (1 / d - 1)) if d > 1 else None


def exact_mse(sampler: SamplerName, d: int, integrand: str, n: int) -> float | None:
    """The mean squared error on a built-in integrand, wherever the strata are congruent boxes."""
    if INTEGRANDS[integrand].exact_mse is None:
        return None
    if sampler.method == "iid":
        return _exact_mse(integrand, Boxes(d, 1)) / n
    if sampler.method == "jittered-grid":
        return _exact_mse(integrand, Boxes(d, round(n ** (1 / d))))
    if sampler.method not in STRATIFIED or (sampler.extensible and not _all_powers([n], method_base(sampler))):
        return None
    if d == 1:
        return _exact_mse(integrand, Boxes(1, n))
    curve = CURVES[sampler.curve]
    k = exponent_of(n, curve.base)
    return (
        _exact_mse(integrand, Boxes.of_curve(d, curve.base, k))
        if k is not None and issubclass(curve, GridCurve)
        else None
    )


@functools.cache
def _exact_mse(integrand: str, boxes: Boxes) -> float:
    return float(INTEGRANDS[integrand].exact_mse(boxes))  # type: ignore[misc]


def _effective_dimension(sampler: SamplerName, d: int, sizes: Sequence[int]) -> float:
    """For the Lebesgue curve the paper proves its rates with d log₂3 for d. That is needless where strata are boxes."""
    boxes = sampler.base is None and _all_powers(sizes, 2)
    return d * math.log2(3) if sampler.curve == "lebesgue" and d > 1 and not boxes else d


def _all_powers(sizes: Sequence[int], base: int) -> bool:
    return all(exponent_of(n, base) is not None for n in sizes)
