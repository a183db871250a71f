"""The three integrands of He and Owen's Figure 6. Each is a function of the sum of the coordinates."""

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature import exact
from extgrid.quadrature.integrands.base import Integrand, Truths, row_sums


def _plane_meets(low: Floats, high: Floats) -> Truths:
    middle, rounding = (low.shape[1] / 2, 1e-15 * low.shape[1])  # thirds are inexact, and touching is not meeting
    return (low.sum(axis=1) < middle - rounding) & (high.sum(axis=1) > middle + rounding)


INTEGRANDS = {
    "smooth": Integrand(
        row_sums, lambda d: d / 2, exact_mse=exact.smooth_mse, additive=True, variance=lambda d: d / 12
    ),
    "cusp": Integrand(
        lambda x: np.maximum(row_sums(x) - x.shape[1] / 2, 0),
        lambda d: float(exact.cusp_integral(d)),
        exact_mse=exact.cusp_mse,
        variance=lambda d: float(exact.cusp_variance(d)),
    ),
    "discontinuous": Integrand(
        lambda x: row_sums(x) > x.shape[1] / 2,
        lambda d: 0.5,
        _plane_meets,
        exact.discontinuous_mse,
        variance=lambda d: 0.25,
    ),
}
