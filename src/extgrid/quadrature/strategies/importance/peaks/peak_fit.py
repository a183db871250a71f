"""Fitting one `Peak` to weighted points, starting from an earlier fit. What the points do not clearly show is kept."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from extgrid.arguments import Floats
from extgrid.quadrature.arrays import Integers
from extgrid.quadrature.strategies.importance.mixture import log_sum
from extgrid.quadrature.strategies.importance.mixture_fit import effective_count, thinned
from extgrid.quadrature.strategies.importance.peaks.frame import matrix_power
from extgrid.quadrature.strategies.importance.peaks.peak import ONE_RUNG, RUNGS, Peak, ladder, warp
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

LADDER_STEPS = 12  # The steps of expectation and maximisation for the shares of the rungs.
LEAST_VARIANCE = 0.02  # One fit narrows no direction by more than this, in case the points were too few to span it.


def refitted(peak: Peak, z: Floats, weights: Floats, tuning: ImportanceTuning) -> Peak:
    """Fit the axes, then the correlations, and then the ladder.

    Either warps or the ladder can make the axes' tails heavy. So if any axis calls for a warp, both ways are tried.
    """
    z, weights = thinned(z, weights / weights.sum())
    weights, count = weights / weights.sum(), effective_count(weights)
    earlier = warp(SCORES[:, None], peak.skews, peak.tails)
    seen = _quantiles(peak.frame.to_standard(z), weights)
    quantiles = earlier + count / (count + tuning.prior_points) * (seen - earlier)

    warps = _best_warps(quantiles, tuning.clear_warp / count)
    fits = [_with_axes(peak, quantiles, np.zeros_like(warps))]
    if warps.any():
        fits.append(replace(_with_axes(peak, quantiles, warps), rung_shares=ONE_RUNG))
    fits = [_with_ladder(_with_correlations(fit, z, weights, count), z, weights, count, tuning) for fit in fits]
    if len(fits) == 1:
        return fits[0]
    return max(fits, key=lambda fit: weights @ fit.log_density(z) - 2 * len(fit.warped_axes) / count)


def _best_warps(quantiles: Floats, least_gain: float) -> Integers:
    """Return for each axis the warp that explains the most of its quantiles (level, axis), if that is clearly more."""
    projections = (SHAPES - SHAPE_MEANS[:, None]) * SCORE_WEIGHTS / SHAPE_SIZES[:, None] @ quantiles
    gains = 1 - np.square(projections[0] / projections.max(axis=0))
    return np.where(gains > least_gain, projections.argmax(axis=0), 0)


def _with_axes(peak: Peak, quantiles: Floats, warps: Integers) -> Peak:
    """Give each axis a warp, and the location and scale that then fit its quantiles by least squares."""
    scales = SCORE_WEIGHTS @ ((SHAPES[warps].T - SHAPE_MEANS[warps]) * quantiles) / SHAPE_SIZES[warps] ** 2
    locations = SCORE_WEIGHTS @ quantiles - scales * SHAPE_MEANS[warps]
    return replace(peak, frame=peak.frame.adjusted(locations, scales), skews=SKEWS[warps], tails=TAILS[warps])


def _quantiles(t: Floats, weights: Floats) -> Floats:
    """Return the weighted quantiles (level, axis)."""
    columns = np.ascontiguousarray(t.T)
    orders = np.argsort(columns, axis=1)
    probabilities = np.cumsum(weights[orders], axis=1) - weights[orders] / 2
    return np.array(
        [np.interp(LEVELS, p, x[order]) for p, x, order in zip(probabilities, columns, orders, strict=True)]
    ).T


def _with_correlations(peak: Peak, z: Floats, weights: Floats, count: float) -> Peak:
    """Take the points' correlations into the frame, shrunk by how much of them may be noise (James and Stein, 1961).

    A point counts for less if it seems to come from a wider rung, so that a few far ones do not decide the fit.
    """
    if not peak.frame.is_dense:
        return peak
    y, d = peak.unwarped(peak.frame.to_standard(z))[0], z.shape[1]
    logs = peak.log_rung_densities(y)
    covariance = (y.T * (weights * (ladder(d) ** -2 @ np.exp(logs - log_sum(logs))))) @ y
    deviations = np.sqrt(np.diag(covariance))
    correlations = covariance / np.outer(deviations, deviations) - np.eye(d)
    noise, size = d * (d - 1) / count, np.square(correlations).sum()
    if size <= noise * (1 + 4 / d):  # That is about two standard deviations of the noise.
        return peak
    factor = matrix_power(np.eye(d) + (1 - noise / size) * correlations, 0.5, LEAST_VARIANCE)
    return replace(peak, frame=peak.frame.adjusted(np.zeros(d), factor))


def _with_ladder(peak: Peak, z: Floats, weights: Floats, count: float, tuning: ImportanceTuning) -> Peak:
    """Fit the shares of the rungs, if that is clearly better than a single width."""
    y = peak.unwarped(peak.frame.to_standard(z))[0]
    logs = replace(peak, rung_shares=np.ones(len(RUNGS))).log_rung_densities(y)
    densities, shares = np.exp(logs - logs.max(axis=0)), np.full(len(RUNGS), 1 / len(RUNGS))
    for _ in range(LADDER_STEPS):
        shares = shares * (densities @ (weights / (shares @ densities)))
    gain = weights @ (np.log(shares @ densities) + logs.max(axis=0) - ONE_RUNG @ logs)
    return replace(peak, rung_shares=shares if gain > tuning.clear_ladder + len(RUNGS) / count else ONE_RUNG)
