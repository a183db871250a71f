"""Refitting one `Peak` to weighted points. Its earlier shape is kept unless the points clearly call for another."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from extgrid.arguments import Floats
from extgrid.quadrature.arrays import Integers
from extgrid.quadrature.strategies.importance.mixture import log_sum
from extgrid.quadrature.strategies.importance.mixture_fit import effective_count, thinned
from extgrid.quadrature.strategies.importance.peaks.affine_map import matrix_power
from extgrid.quadrature.strategies.importance.peaks.peak import SCALE_POWERS, SINGLE_SCALE, Peak, mixture_scales, warp
from extgrid.quadrature.strategies.importance.tuning import ImportanceTuning

# Each axis is fitted by its quantiles at these normal scores, which are weighted by the inverses of their variances.
SCORES = np.linspace(-2.4, 2.4, 13)
LEVELS = ndtr(SCORES)
SCORE_WEIGHTS = np.exp(-(SCORES**2)) / (LEVELS * (1 - LEVELS))
SCORE_WEIGHTS /= SCORE_WEIGHTS.sum()

# The warps to choose among, of which the first is none, and the quantiles (warp, level) that they give a normal.
_SKEWS, _TAILS = np.meshgrid(np.arange(-20, 21) / 20, 1.06 ** np.arange(-6, 20))
SKEWS, TAILS = np.append(0, _SKEWS), np.append(1, _TAILS)
SHAPES = warp(SCORES, SKEWS[:, None], TAILS[:, None])
SHAPE_MEANS = SHAPES @ SCORE_WEIGHTS
SHAPE_SIZES = np.sqrt(np.square(SHAPES - SHAPE_MEANS[:, None]) @ SCORE_WEIGHTS)

SCALE_EM_STEPS = 12  # The number of EM steps for the proportions of the scales.
LEAST_VARIANCE = 0.02  # One fit narrows no direction by more than this, in case the points were too few to span it.


def refitted(peak: Peak, z: Floats, weights: Floats, tuning: ImportanceTuning) -> Peak:
    """Fit the marginals of the axes, then the correlations, and then the mixture of scales.

    Either warps or the scales can make the marginal tails heavy. So if any axis calls for a warp, both are tried.
    """
    z, weights = thinned(z, weights / weights.sum())
    weights, count = weights / weights.sum(), effective_count(weights)
    earlier = warp(SCORES[:, None], peak.skews, peak.tails)
    seen = _quantiles(peak.affine.to_standard(z), weights)
    quantiles = earlier + count / (count + tuning.prior_points) * (seen - earlier)

    warps = _best_warps(quantiles, tuning.clear_warp / count)
    fits = [_with_axes(peak, quantiles, np.zeros_like(warps))]
    if warps.any():
        fits.append(replace(_with_axes(peak, quantiles, warps), scale_proportions=SINGLE_SCALE))
    fits = [_with_scales(_with_correlations(fit, z, weights, count), z, weights, count, tuning) for fit in fits]
    if len(fits) == 1:
        return fits[0]
    return max(fits, key=lambda fit: weights @ fit.log_density(z) - 2 * len(fit.warped_axes) / count)


def _best_warps(quantiles: Floats, least_improvement: float) -> Integers:
    """Return for each axis the warp that explains the most of its quantiles (level, axis), if that is clearly more."""
    projections = (SHAPES - SHAPE_MEANS[:, None]) * SCORE_WEIGHTS / SHAPE_SIZES[:, None] @ quantiles
    improvements = 1 - np.square(projections[0] / projections.max(axis=0))
    return np.where(improvements > least_improvement, projections.argmax(axis=0), 0)


def _with_axes(peak: Peak, quantiles: Floats, warps: Integers) -> Peak:
    """Give each axis a warp, and the location and scale that then fit its quantiles by least squares."""
    scales = SCORE_WEIGHTS @ ((SHAPES[warps].T - SHAPE_MEANS[warps]) * quantiles) / SHAPE_SIZES[warps] ** 2
    locations = SCORE_WEIGHTS @ quantiles - scales * SHAPE_MEANS[warps]
    return replace(peak, affine=peak.affine.adjusted(locations, scales), skews=SKEWS[warps], tails=TAILS[warps])


def _quantiles(t: Floats, weights: Floats) -> Floats:
    """Return the weighted quantiles (level, axis)."""
    columns = np.ascontiguousarray(t.T)
    orders = np.argsort(columns, axis=1)
    probabilities = np.cumsum(weights[orders], axis=1) - weights[orders] / 2
    return np.array(
        [np.interp(LEVELS, p, x[order]) for p, x, order in zip(probabilities, columns, orders, strict=True)]
    ).T


def _with_correlations(peak: Peak, z: Floats, weights: Floats, count: float) -> Peak:
    """Include the points' correlations in the affine map, with James–Stein shrinkage (1961) against sampling error.

    A point is downweighted if it probably comes from a wider scale, so that a few outliers do not dominate the fit.
    """
    if not peak.affine.is_dense:
        return peak
    y, d = peak.unwarped(peak.affine.to_standard(z))[0], z.shape[1]
    logs = peak.log_scale_densities(y)
    covariance = (y.T * (weights * (mixture_scales(d) ** -2 @ np.exp(logs - log_sum(logs))))) @ y
    deviations = np.sqrt(np.diag(covariance))
    correlations = covariance / np.outer(deviations, deviations) - np.eye(d)
    noise, size = d * (d - 1) / count, np.square(correlations).sum()
    if size <= noise * (1 + 4 / d):  # That is about two standard deviations of the noise.
        return peak
    factor = matrix_power(np.eye(d) + (1 - noise / size) * correlations, 0.5, LEAST_VARIANCE)
    return replace(peak, affine=peak.affine.adjusted(np.zeros(d), factor))


def _with_scales(peak: Peak, z: Floats, weights: Floats, count: float, tuning: ImportanceTuning) -> Peak:
    """Fit the proportions of the scales by EM, and keep them if they are clearly better than a single scale."""
    y = peak.unwarped(peak.affine.to_standard(z))[0]
    logs = replace(peak, scale_proportions=np.ones(len(SCALE_POWERS))).log_scale_densities(y)
    densities, proportions = np.exp(logs - logs.max(axis=0)), np.full(len(SCALE_POWERS), 1 / len(SCALE_POWERS))
    for _ in range(SCALE_EM_STEPS):
        proportions = proportions * (densities @ (weights / (proportions @ densities)))
    improvement = weights @ (np.log(proportions @ densities) + logs.max(axis=0) - SINGLE_SCALE @ logs)
    is_clear = improvement > tuning.clear_scale_mixture + len(SCALE_POWERS) / count
    return replace(peak, scale_proportions=proportions if is_clear else SINGLE_SCALE)
