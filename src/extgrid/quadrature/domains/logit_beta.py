"""The quantiles of log(B / (1 − B)) for a beta variable B, as a function of a standard normal coordinate.

The Dirichlet and the multivariate t distributions are made of these. The logit keeps both B and 1 − B accurate, even
where one of them underflows. SciPy's `betaincinv` is wrong or NaN in the far tails, and takes a microsecond a point.
So the quantiles are tabulated, much as in Derflinger, Hörmann and Leydold's polynomial inversion: the density is
integrated between fixed nodes, and on each subinterval a polynomial interpolates the inverse.

Here an offset is the logit less its mode, log(a / b).
"""

import math
from typing import Any

import numpy as np
from scipy.interpolate import PPoly
from scipy.special import logsumexp, ndtri_exp

from extgrid.arguments import Floats
from extgrid.quadrature.domains.quantiles import FARTHEST

LEAST_SHAPE, GREATEST_SHAPE = 1e-10, 1e15  # Beyond these, rounding spoils the table.
DEGREE = 13
NODES = (1 - np.cos(np.linspace(0, math.pi, DEGREE + 1))) / 2  # Chebyshev's points for the interval from 0 to 1.
GAUSS_NODES, GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(10)  # They integrate between two neighbouring nodes.
REACH = FARTHEST + 5  # The subintervals go out so many deviations, so that what lies beyond is lost in rounding.
MOST_DEVIATIONS = 1.0  # A subinterval may span so many deviations.
MOST_WIDTH = 0.5  # It may be so wide where the density bends, and elsewhere this fraction of its distance from there.


def logit_quantiles(a: float, b: float) -> Any:
    """Return the function from z, at most `FARTHEST` in size, to the logit of Beta(a, b)'s quantile at Φ(z)."""
    edges = _subinterval_edges(a, b)
    offsets = np.append(edges[:-1, None] + np.diff(edges)[:, None] * NODES[:-1], edges[-1])
    z = _normal_coordinates(offsets, a, b)
    subintervals = DEGREE * np.arange(len(edges) - 1)[:, None] + np.arange(DEGREE + 1)
    subintervals = subintervals[(z[subintervals[:, -1]] > -FARTHEST) & (z[subintervals[:, 0]] < FARTHEST)]
    return _interpolant(z[subintervals], offsets[subintervals], math.log(a / b))


def relative_error(a: float, b: float) -> float:
    """Return about how far off the probability beyond a tabulated quantile may be, relative to that probability."""
    return 1e-11 + 5e-13 * math.sqrt(min(a, b))


def _log_density(offsets: Floats, a: float, b: float) -> Floats:
    """Return the logarithm of the density over its peak. Near the peak, large terms must not be left to cancel."""
    mean, complement = a / (a + b), b / (a + b)
    down, up = -mean * offsets, complement * offsets
    with np.errstate(over="ignore"):
        logs = np.log1p(complement * np.expm1(down) + mean * np.expm1(up))
    overflows = np.isinf(logs)
    logs[overflows] = np.logaddexp(math.log(complement) + down[overflows], math.log(mean) + up[overflows])
    return -(a + b) * logs


def _subinterval_edges(a: float, b: float) -> Floats:
    """Halve the subintervals until the density and its integral are close to polynomials on each."""
    mode, deviation = math.log(a / b), math.hypot(1 / a, 1 / b, math.sqrt(1 / a + 1 / b))
    first_bend, last_bend = -math.log1p(b) - mode, math.log1p(a) - mode  # Beyond these, the density is exponential.
    edges = deviation * REACH**2 * np.array([-1.0, 0, 1])
    while True:
        # A normal density falls as much as this one has, at so many deviations from its mean.
        deviations = np.sqrt(2 * np.abs(_log_density(edges, a, b)))
        within = np.flatnonzero(deviations < REACH)
        kept = slice(within[0] - 1, within[-1] + 2)
        edges, deviations = edges[kept], deviations[kept]
        distances = np.maximum(first_bend - edges[1:], edges[:-1] - last_bend)
        is_wide = (np.abs(np.diff(deviations)) > MOST_DEVIATIONS) | (np.diff(edges) > MOST_WIDTH * distances.clip(1))
        if not is_wide.any():
            return edges
        edges = np.union1d(edges, (edges[:-1] + edges[1:])[is_wide] / 2)


def _normal_coordinates(offsets: Floats, a: float, b: float) -> Floats:
    """Return Φ⁻¹ of the distribution function at rising offsets. Each tail is added up from its own end."""
    half_gaps = np.diff(offsets)[:, None] / 2
    logs = _log_density(offsets[:-1, None] + half_gaps * (1 + GAUSS_NODES), a, b)
    log_masses = logs[:, 0] + np.log((half_gaps * np.exp(logs - logs[:, :1])) @ GAUSS_WEIGHTS)
    log_masses -= logsumexp(log_masses)
    below = np.append(-np.inf, np.logaddexp.accumulate(log_masses))
    above = np.append(np.logaddexp.accumulate(log_masses[::-1])[::-1], -np.inf)
    return np.where(below < above, 1, -1) * ndtri_exp(np.minimum(below, above))


def _interpolant(z: Floats, offsets: Floats, mode: float) -> Any:
    """Return the piecewise polynomial through the nodes (subinterval, node), with the mode added."""
    widths, powers = z[:, -1:] - z[:, :1], np.arange(DEGREE, -1, -1)
    vandermonde = np.vander(((z - z[:, :1]) / widths).ravel(), DEGREE + 1).reshape(*z.shape, -1)
    coefficients = np.linalg.solve(vandermonde, (offsets - offsets[:, :1])[..., None])[..., 0] / widths**powers
    coefficients[:, -1] += offsets[:, 0] + mode
    return PPoly(coefficients.T, np.append(z[:, 0], z[-1, -1]))
