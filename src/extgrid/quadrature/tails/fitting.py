"""Fitting a mixture to weighted points: by expectation and maximisation, splitting components while that pays."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from extgrid.arguments import Floats
from extgrid.quadrature.tails.clusters import by_direction
from extgrid.quadrature.tails.mixture import Component, Mixture, log_density, log_sum

MOST_COMPONENTS = 24
MOST_POINTS = 3000  # that a fit looks at
FEWEST_POINTS = 3  # effective ones, in a component
GROUP = 15  # points for each centre that clustering begins with
STEPS = 2  # of expectation and maximisation; each round of the search goes on from the last
CAUTION, BALANCING_STEPS = 0.3, 30  # every component keeps this part of its share
PRIOR_POINTS = 10  # that the usual variance counts for
NARROWEST = 0.05  # variance, as a share of the usual one
NEGLIGIBLE = 1e-4  # of a component's largest weight: lighter points are left out of its fit, for speed


def effective_count(weights: Floats) -> float:
    """So many equal points would be as informative (Kish, 1965)."""
    return float(1 / np.square(weights / weights.sum()).sum()) if weights.any() else 0.0


def best_fit(z: Floats, weights: Floats, earlier: Mixture, deviation: float) -> tuple[Mixture, Component]:
    """Return the best of three mixtures, and one normal for all the points.

    Wherever the points do not clearly say otherwise, a component has the usual `deviation`.
    """
    z, weights = _thinned(z, weights / weights.sum())
    whole = one_normal(z, weights, deviation)
    fits = [[whole], _refined(earlier or [whole], z, weights, deviation)]
    if len(z) >= 2 * GROUP:
        fits.append(_regrouped(z, weights, deviation))
    return max(fits, key=lambda mixture: _merit(mixture, z, weights)), whole


def balanced(mixture: Mixture, z: Floats, weights: Floats, log_sampled: Floats) -> Mixture:
    """Move the shares part of the way to those that would give the least variance.

    That is a convex problem (He and Owen, "Optimal mixture weights in multiple importance sampling", 2014). The
    points were drawn with the density exp(`log_sampled`), and their `weights` make them stand for the integrand.
    """
    kept = weights > 0
    logs = np.array([component.log_density(z[kept]) for component in mixture])
    log_total = log_sum(logs)
    owned = np.exp(logs - log_total)
    log_squares = 2 * np.log(weights[kept]) + log_sampled[kept] - log_total  # each point's part in the second moment
    squares, shares = np.exp(log_squares - log_squares.max()), np.array([component.share for component in mixture])
    factors = np.ones(len(mixture))
    for _ in range(BALANCING_STEPS):
        density = (CAUTION + (1 - CAUTION) * factors) @ owned
        factors *= np.sqrt(owned @ (squares / density**2) / shares)
        factors /= factors @ shares
    return [replace(c, share=c.share * (CAUTION + (1 - CAUTION) * k)) for c, k in zip(mixture, factors, strict=True)]


def centres(z: Floats) -> list[Floats]:
    """The mean of each group of points that lie in about one direction."""
    groups = _groups(z)
    return [z[groups == group].mean(axis=0) for group in np.unique(groups)]


def _groups(z: Floats) -> NDArray[np.intp]:
    return by_direction(z, min(max(len(z) // GROUP, 1), 2 * MOST_COMPONENTS))


def _thinned(z: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Fewer points that stand for all: the heavy ones, and an even choice of the light."""
    step = 1 / MOST_POINTS
    chosen = np.diff(np.floor(np.cumsum(np.minimum(weights / step, 1)) + 0.5), prepend=0) > 0
    return z[chosen], np.maximum(weights[chosen], step)


def _refined(mixture: Mixture, z: Floats, weights: Floats, deviation: float) -> Mixture:
    """Improve a mixture, and split the components where that pays."""
    mixture = _improved(mixture, z, weights, deviation)
    shares = zip(mixture, _responsibilities(mixture, z), strict=True)
    parts = [part for whole, own in shares for part in _split(whole, *_heaviest(z, weights * own), deviation)]
    return _improved(parts, z, weights, deviation) if len(mixture) < len(parts) <= MOST_COMPONENTS else mixture


def _regrouped(z: Floats, weights: Floats, deviation: float) -> Mixture:
    """Fit afresh, from a component for each direction in which points gather."""
    groups = _groups(z)
    largest = np.argsort(-np.bincount(groups, weights), kind="stable")[:MOST_COMPONENTS]
    start = [one_normal(z[groups == k], weights[groups == k], deviation) for k in largest if k in groups]
    return _improved(start, z, weights, deviation)


def _merit(mixture: Mixture, z: Floats, weights: Floats) -> float:
    """The mean log-likelihood, less what so many components would gain by chance (Akaike, 1974)."""
    parameters = len(mixture) * (z.shape[1] + 3)
    return float(np.average(log_density(mixture, z), weights=weights)) - parameters / effective_count(weights)


def _improved(mixture: Mixture, z: Floats, weights: Floats, deviation: float) -> list[Component]:
    for _ in range(STEPS):
        owned = _responsibilities(mixture, z) * weights
        supported = [own for own in owned if effective_count(own) >= FEWEST_POINTS] or [weights]
        mixture = [one_normal(*_heaviest(z, own), deviation) for own in supported]
    return list(mixture)


def _responsibilities(mixture: Mixture, z: Floats) -> Floats:
    logs = np.array([component.log_density(z) for component in mixture])
    return np.exp(logs - log_sum(logs))


def _heaviest(z: Floats, weights: Floats) -> tuple[Floats, Floats]:
    kept = weights >= NEGLIGIBLE * weights.max()
    return z[kept], weights[kept]


def _split(whole: Component, z: Floats, weights: Floats, deviation: float) -> list[Component]:
    """Cut a component across its longest axis, if the halves fit its points better than chance would make them."""
    count, longest = effective_count(weights), whole.axes[:, np.argmax(whole.deviations)]
    side = (z - whole.mean) @ longest > 0
    if min(effective_count(weights[side]), effective_count(weights[~side])) < 2 * FEWEST_POINTS:
        return [whole]
    halves = [one_normal(z[chosen], weights[chosen], deviation) for chosen in (side, ~side)]
    halves = _improved(halves, z, weights, deviation)
    gain = np.average(log_density(halves, z) - replace(whole, share=weights.sum()).log_density(z), weights=weights)
    parameters = z.shape[1] + 3  # that the second half adds, at least
    return halves if gain * count > parameters * math.log(count) / 2 else [whole]  # Schwarz's criterion (1978)


def one_normal(z: Floats, weights: Floats, deviation: float) -> Component:
    """Fit one normal. Its first axis points away from the origin, so that a jump lies nearly along the others."""
    count, d = effective_count(weights), z.shape[1]
    mean = weights @ z / weights.sum()
    outward = np.linalg.qr(np.column_stack([mean, np.eye(d)]))[0]
    centred = (z - mean) @ outward / deviation
    covariance = (centred.T * weights) @ centred / weights.sum()
    radial = (count * covariance[0, 0] + FEWEST_POINTS) / (count + FEWEST_POINTS)
    across, turn = np.linalg.eigh(covariance[1:, 1:])
    variances = np.maximum([radial, *_without_noise(across[::-1], count)], NARROWEST)
    axes = np.column_stack([outward[:, 0], outward[:, 1:] @ turn[:, ::-1]])
    return Component(float(weights.sum()), mean, axes, deviation * np.sqrt(variances))


def _without_noise(variances: Floats, count: float) -> Floats:
    """Pool the variances that are within the scatter of a round sample (Marchenko and Pastur, 1967)."""
    if not len(variances):
        return variances
    scatter = math.sqrt((len(variances) + 4) / count)
    typical = float(np.median(variances) if count > 4 * len(variances) else variances.mean())
    # Few points give too few directions to judge the typical variance by, so it leans toward the usual one.
    level = (count * typical + PRIOR_POINTS) / (count + PRIOR_POINTS) if len(variances) > 2 else 1.0
    is_noise = ((1 - min(scatter, 1)) ** 2 * level <= variances) & (variances <= (1 + scatter) ** 2 * level)
    pooled = (count * variances[is_noise].sum() + PRIOR_POINTS) / (count * is_noise.sum() + PRIOR_POINTS)
    return np.where(is_noise, pooled, variances)
