"""The six families of A. Genz, "Testing multidimensional integration routines" (1984).

Each has a steepness a, here the same on every axis and inversely proportional to d, and a location w.
"""

import cmath
import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.integrands.base import Integrand, Truths, product_variance, row_sums

MAX_CORNER_PEAK_DIMENSION = 256  # Its integral is about exp(−0.65 d), whose square underflows beyond about d = 500.
GAUSS_NODES = 64  # on each side of a peak, which gives a factor's variance to rounding


def _w(d: int) -> Floats:
    return 0.2 + 0.6 * (np.arange(1, d + 1) * (math.sqrt(5) - 1) / 2 % 1)


def _product_family(
    steepness: float, factor: Callable[[Floats], Floats], primitive: Callable[[float], float]
) -> Integrand:
    """The product over the axes of an even function of a (x − w), given with its integral from 0."""

    def function(x: Floats) -> Floats:
        return factor(steepness / x.shape[1] * (x - _w(x.shape[1]))).prod(axis=1)

    def integral(d: int) -> float:
        a = steepness / d
        return math.prod((primitive(a * w) + primitive(a * (1 - w))) / a for w in _w(d).tolist())

    def variance(d: int) -> float:
        nodes, weights = np.polynomial.legendre.leggauss(GAUSS_NODES)
        sides = np.column_stack([_w(d), 1 - _w(d)])[..., None]  # (axis, side of the peak, node)
        values, weights = factor(steepness / d * sides * (nodes + 1) / 2), sides * weights / 2
        means = (weights * values).sum(axis=(1, 2))
        return product_variance(means, (weights * (values - means[:, None, None]) ** 2).sum(axis=(1, 2)))

    return Integrand(function, integral, portable=False, variance=variance)


def _oscillatory(x: Floats) -> Floats:
    return np.cos(2 * np.pi * _w(1) + 9 / x.shape[1] * row_sums(x))


def _oscillatory_integral(d: int, multiple: int = 1) -> float:
    """The mean of the cosine of a `multiple` of its angle."""
    half_range = 4.5 * multiple
    middle = cmath.exp(2j * math.pi * _w(1)[0] * multiple + 1j * half_range)
    return (middle * (math.sin(half_range / d) / (half_range / d)) ** d).real


def _oscillatory_variance(d: int) -> float:
    return (1 + _oscillatory_integral(d, multiple=2)) / 2 - _oscillatory_integral(d) ** 2


def _corner_peak(x: Floats) -> Floats:
    return (1 + 2 / x.shape[1] * row_sums(x)) ** -(x.shape[1] + 1.0)


def _corner_peak_integral(d: int) -> float:
    return 1 / math.prod(1 + 2 * k / d for k in range(1, d + 1))


def _corner_peak_variance(d: int) -> float:
    """Its square is (1 + aS)^−s for the sum S of the coordinates. Integrating along each axis leaves a difference."""
    a, s = Fraction(2, d), 2 * (d + 1)
    difference = sum((-1) ** k * math.comb(d, k) * (1 + a * k) ** (d - s) for k in range(d + 1))
    return float(difference / (a**d * math.perm(s - 1, d))) - _corner_peak_integral(d) ** 2


def _cut_exponential(x: Floats) -> Floats:
    return np.exp(4 / x.shape[1] * row_sums(x)) * (x[:, :2] <= _w(x.shape[1])[:2]).all(axis=1)


def _cut_exponential_integral(d: int, power: int = 1) -> float:
    ends, a = [*_w(d)[:2].tolist(), *[1.0] * (d - 2)], 4 * power / d
    return math.prod(math.expm1(a * end) / a for end in ends)


def _cut_meets(low: Floats, high: Floats) -> Truths:
    w = _w(low.shape[1])[:2]
    return np.logical_and((low[:, :2] < w).all(axis=1), (high[:, :2] > w).any(axis=1))


INTEGRANDS = {
    "genz-oscillatory": Integrand(_oscillatory, _oscillatory_integral, portable=False, variance=_oscillatory_variance),
    "genz-product-peak": _product_family(7, lambda t: 1 / (1 + t**2), math.atan),
    "genz-corner-peak": Integrand(
        _corner_peak,
        _corner_peak_integral,
        portable=False,
        variance=_corner_peak_variance,
        max_dimension=MAX_CORNER_PEAK_DIMENSION,
    ),
    "genz-gaussian": _product_family(7, lambda t: np.exp(-(t**2)), lambda t: math.sqrt(math.pi) / 2 * math.erf(t)),
    "genz-continuous": _product_family(20, lambda t: np.exp(-np.abs(t)), lambda t: -math.expm1(-t)),
    "genz-discontinuous": Integrand(
        _cut_exponential,
        _cut_exponential_integral,
        _cut_meets,
        portable=False,
        variance=lambda d: _cut_exponential_integral(d, power=2) - _cut_exponential_integral(d) ** 2,
    ),
}
