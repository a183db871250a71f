"""What is known about a test integrand, and the arithmetic that several of them share."""

from __future__ import annotations  # so that help() shows the names of types, and not their expansions

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from extgrid.arguments import MAX_DIMENSION_WITHOUT_CURVE, Floats
from extgrid.kernels.jit import kernel
from extgrid.quadrature import exact

Truths = NDArray[np.bool_]


@dataclass(frozen=True)
class Integrand:
    """A test integrand with its exact integral and variance. It can be called like the function itself.

    Attributes
    ----------
    function : callable
        It takes an (m, d) array of points of the unit cube, and returns m values.
    integral : callable
        ``integral(d)`` is the exact integral over the d-dimensional unit cube.
    variance : callable, optional
        ``variance(d)`` is the exact variance of the function at a uniform point of that cube.
    max_dimension : int
        The largest dimension that a study may use. Beyond it, the integral is too small or too large for errors to be
        measured against it.
    """

    function: Callable[[Floats], NDArray]
    integral: Callable[[int], float]
    jumps_in: Callable[[Floats, Floats], Truths] | None = None  # None if it has no jumps
    exact_mse: Callable[[exact.Boxes], Fraction] | None = None
    additive: bool = False  # the sum over the axes of what it is on a line
    portable: bool = True  # the same to the last bit on every processor, which exp, cos and powers are not
    variance: Callable[[int], float] | None = None
    bounded_slope: bool = True  # between its jumps, as the paper's rates assume
    max_dimension: int = MAX_DIMENSION_WITHOUT_CURVE

    def __call__(self, x: Floats) -> NDArray:
        return self.function(np.ascontiguousarray(x, np.float64))

    def meets_boundary(self, low: Floats, high: Floats) -> Truths:
        """Say whether the function is discontinuous inside each box."""
        return np.zeros(len(low), bool) if self.jumps_in is None else self.jumps_in(low, high)


@kernel
def row_sums(x: Floats) -> Floats:
    """Add up each row: several times quicker than NumPy for short rows, and, unlike BLAS, always in one order."""
    sums = np.empty(len(x))
    for i in range(len(x)):
        total = 0.0
        for axis in range(x.shape[1]):
            total += x[i, axis]
        sums[i] = total
    return sums


def product_variance(means: Floats, variances: Floats) -> float:
    """Return the variance of a product of independent factors, without cancellation where it is small."""
    return float(np.prod(means)) ** 2 * math.expm1(np.log1p(variances / means**2).sum())
