"""Test integrands on the unit cube, in any dimension, with their exact integrals."""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from extgrid.arguments import Floats
from extgrid.kernels.jit import kernel
from extgrid.quadrature import exact

Truths = NDArray[np.bool_]


@dataclass(frozen=True)
class Integrand:
    """A function from (m, d) points to m values, and what is known about it. Call it as you would the function.

    Attributes
    ----------
    function : callable
        From an (m, d) array of points of the unit cube to m values.
    integral : callable
        ``integral(d)`` is the exact integral over the d-dimensional unit cube.
    """

    function: Callable[[Floats], NDArray]
    integral: Callable[[int], float]
    jumps_in: Callable[[Floats, Floats], Truths] | None = None  # None if it is Lipschitz
    exact_mse: Callable[[exact.Boxes], Fraction] | None = None
    additive: bool = False  # the sum over the axes of what it is on a line
    portable: bool = True  # the same to the last bit on every processor, which exp, cos and powers are not

    def __call__(self, x: Floats) -> NDArray:
        return self.function(np.ascontiguousarray(x, np.float64))

    def meets_boundary(self, low: Floats, high: Floats) -> Truths:
        """Whether the function jumps inside each box."""
        return np.zeros(len(low), bool) if self.jumps_in is None else self.jumps_in(low, high)


@kernel
def _sum(x: Floats) -> Floats:
    """Add up each row: several times quicker than NumPy for short rows, and, unlike BLAS, always in one order."""
    sums = np.empty(len(x))
    for i in range(len(x)):
        total = 0.0
        for axis in range(x.shape[1]):
            total += x[i, axis]
        sums[i] = total
    return sums


def _plane_meets(low: Floats, high: Floats) -> Truths:
    middle, rounding = (low.shape[1] / 2, 1e-15 * low.shape[1])  # thirds are inexact, and touching is not meeting
    return (low.sum(axis=1) < middle - rounding) & (high.sum(axis=1) > middle + rounding)


RADIUS = 0.37


def _centre(d: int) -> Floats:
    return np.resize([0.47, 0.52, 0.44, 0.55], d)


def _in_ball(x: Floats) -> Truths:
    return _sum((x - _centre(x.shape[1])) ** 2) < RADIUS**2


def _ball_volume(d: int) -> float:
    return math.pi ** (d / 2) / math.gamma(d / 2 + 1) * RADIUS**d


def _sphere_meets(low: Floats, high: Floats) -> Truths:
    centre = _centre(low.shape[1])
    return _in_ball(np.clip(centre, low, high)) & ~_in_ball(np.where(centre - low > high - centre, low, high))


# The six families of A. Genz, "Testing multidimensional integration routines" (1984). Each has a steepness a,
# here the same on every axis and inversely proportional to d, and a location w.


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

    return Integrand(function, integral, portable=False)


def _oscillatory(x: Floats) -> Floats:
    return np.cos(2 * np.pi * _w(1) + 9 / x.shape[1] * _sum(x))


def _oscillatory_integral(d: int) -> float:
    return (cmath.exp(2j * math.pi * _w(1)[0] + 4.5j) * (math.sin(4.5 / d) / (4.5 / d)) ** d).real


def _corner_peak(x: Floats) -> Floats:
    return (1 + 2 / x.shape[1] * _sum(x)) ** -(x.shape[1] + 1.0)


def _corner_peak_integral(d: int) -> float:
    return 1 / math.prod(1 + 2 * k / d for k in range(1, d + 1))


def _cut_exponential(x: Floats) -> Floats:
    return np.exp(4 / x.shape[1] * _sum(x)) * (x[:, :2] <= _w(x.shape[1])[:2]).all(axis=1)


def _cut_exponential_integral(d: int) -> float:
    ends = [*_w(d)[:2].tolist(), *[1.0] * (d - 2)]
    return math.prod(math.expm1(4 / d * end) / (4 / d) for end in ends)


def _cut_meets(low: Floats, high: Floats) -> Truths:
    w = _w(low.shape[1])[:2]
    return np.logical_and((low[:, :2] < w).all(axis=1), (high[:, :2] > w).any(axis=1))


INTEGRANDS = {
    "smooth": Integrand(_sum, lambda d: d / 2, None, exact.smooth_mse, additive=True),
    "cusp": Integrand(
        lambda x: np.maximum(_sum(x) - x.shape[1] / 2, 0), lambda d: float(exact.cusp_integral(d)), None, exact.cusp_mse
    ),
    "discontinuous": Integrand(
        lambda x: _sum(x) > x.shape[1] / 2, lambda d: 0.5, _plane_meets, exact.discontinuous_mse
    ),
    "ball": Integrand(_in_ball, _ball_volume, _sphere_meets),
    "weighted-ball": Integrand(
        lambda x: _in_ball(x) * (1 + _sum(x)), lambda d: _ball_volume(d) * (1 + float(_centre(d).sum())), _sphere_meets
    ),
    "genz-oscillatory": Integrand(_oscillatory, _oscillatory_integral, portable=False),
    "genz-product-peak": _product_family(7, lambda t: 1 / (1 + t**2), math.atan),
    "genz-corner-peak": Integrand(_corner_peak, _corner_peak_integral, portable=False),
    "genz-gaussian": _product_family(7, lambda t: np.exp(-(t**2)), lambda t: math.sqrt(math.pi) / 2 * math.erf(t)),
    "genz-continuous": _product_family(20, lambda t: np.exp(-np.abs(t)), lambda t: -math.expm1(-t)),
    "genz-discontinuous": Integrand(_cut_exponential, _cut_exponential_integral, _cut_meets, portable=False),
}
