"""Three integrands that are standard in comparisons of quasi-Monte Carlo methods.

B. D. Keister, "Multidimensional quadrature algorithms" (1996), has the first. The second is Sobol's g function. The
third is a sum of smooth functions of one variable, on which some randomisations have errors that are far from normal.
"""

import math
from fractions import Fraction

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.integrands.base import Integrand, product_variance, row_sums

MAX_KEISTER_DIMENSION = 512  # Beyond about d = 600, the square of its factor π^(d/2) overflows.
NEAREST_TO_FACE = 2.0**-53
SERIES_TERMS = 150  # Up to that dimension, the later terms of `_mean_cosine` add less than 10^−80.


def _keister(x: Floats) -> Floats:
    """The integral of cos(‖t‖) exp(−‖t‖²) over all space, mapped to the cube by normal quantiles."""
    from scipy.special import ndtri  # imported late, because the jobs of most studies do not need SciPy

    normal = ndtri(np.clip(x, NEAREST_TO_FACE, 1 - NEAREST_TO_FACE))  # Deterministic points can lie on a face.
    return math.pi ** (x.shape[1] / 2) * np.cos(np.sqrt(row_sums(normal**2) / 2))


def _mean_cosine(d: int, frequency: int) -> Fraction:
    """Return E cos(frequency × R), where R² has the gamma distribution of shape d/2.

    The cosine's series is averaged term by term. The terms nearly cancel, so they are added as fractions.
    """
    total, term = Fraction(0), Fraction(1)
    for k in range(SERIES_TERMS):
        total += term
        term *= -(frequency**2) * (Fraction(d, 2) + k) / ((2 * k + 1) * (2 * k + 2))
    return total


def _keister_variance(d: int) -> float:
    return math.pi**d * float((1 + _mean_cosine(d, 2)) / 2 - _mean_cosine(d, 1) ** 2)


def _g_coefficients(d: int) -> Floats:
    """The coefficients a_j = (j − 1)/2 for j = 1, …, d, by which each axis matters less than the one before."""
    return np.arange(d) / 2


def _sobol_g(x: Floats) -> Floats:
    a = _g_coefficients(x.shape[1])
    return ((np.abs(4 * x - 2) + a) / (1 + a)).prod(axis=1)


INTEGRANDS = {
    "keister": Integrand(
        _keister,
        lambda d: math.pi ** (d / 2) * float(_mean_cosine(d, 1)),
        portable=False,
        variance=_keister_variance,
        bounded_slope=False,
        max_dimension=MAX_KEISTER_DIMENSION,
    ),
    "sobol-g": Integrand(
        _sobol_g,
        lambda d: 1.0,
        portable=False,
        variance=lambda d: product_variance(np.ones(d), 1 / (3 * (1 + _g_coefficients(d)) ** 2)),
    ),
    "sum-ueu": Integrand(
        lambda x: row_sums(x * np.exp(x) - 1),
        lambda d: 0.0,
        additive=True,
        portable=False,
        variance=lambda d: d * (math.e**2 - 5) / 4,
    ),
}
