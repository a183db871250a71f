"""Fitting a mixture of normals to weighted points by the EM algorithm, splitting components while that helps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from extgrid.arguments import Floats
from extgrid.quadrature.strategies.importance.clusters import by_direction
from extgrid.quadrature.strategies.importance.mixture import Component, Mixture, log_density, log_sum, rescaled
from extgrid.quadrature.strategies.importance.tuning import ImportanceTuning

# These bound the time of a fit.
MOST_POINTS = 3000  # A fit looks at no more points than this.
NEGLIGIBLE = 1e-4  # A component's fit leaves out points with under this fraction of its largest weight.
OPTIMIZING_STEPS = 30

Normals = Sequence[Component]


def effective_count(weights: Floats) -> float:
    """Return the effective sample size: so many equally weighted points would be as informative (Kish, 1965)."""
    return float(1 / np.square(weights / weights.sum()).sum()) if weights.any() else 0.0


def optimize_proportions(
    mixture: Normals, z: Floats, weights: Floats, log_sampled: Floats, tuning: ImportanceTuning
) -> Normals:
    """Move the proportions part of the way to those of smallest variance, which solve a convex problem.

    The points were drawn with the density exp(`log_sampled`), and their `weights` make them represent the target.
    """
    mixture, counts, kept = rescaled(mixture, 1), weights > 0, tuning.kept_when_optimizing
    logs = np.array([component.log_density(z[counts]) for component in mixture])
    log_total = log_sum(logs)
    responsibilities = np.exp(logs - log_total)
    log_squares = 2 * np.log(weights[counts]) + log_sampled[counts] - log_total  # Each point's part in the variance.
    squares = np.exp(log_squares - log_squares.max())
    proportions = np.array([component.proportion for component in mixture])
    factors = np.ones(len(mixture))
    for _ in range(OPTIMIZING_STEPS):
        density = (kept + (1 - kept) * factors) @ responsibilities
        factors *= np.sqrt(responsibilities @ (squares / density**2) / proportions)
        factors /= factors @ proportions
    proportions *= kept + (1 - kept) * factors
    return [replace(component, proportion=new) for component, new in zip(mixture, proportions, strict=True)]


@dataclass(frozen=True)
class MixtureFitter:
    """It fits normals, and shrinks their standard deviations toward the target's `deviation` where data are few."""

    deviation: float
    tuning: ImportanceTuning

    def best_fit(self, z: Floats, weights: Floats, earlier: Normals) -> tuple[Normals, Component]:
        """Return the best of one normal, the `earlier` mixture refined, and a new mixture. Also return that normal."""
        z, weights = thinned(z, weights / weights.sum())
        single = self.one_normal(z, weights)
        fits = [[single], self._refined(earlier or [single], z, weights)]
        if len(z) >= 2 * self.tuning.cluster_size:
            fits.append(self._from_clusters(z, weights))
        return max(fits, key=lambda mixture: _penalised_likelihood(mixture, z, weights)), single

    def cluster_means(self, z: Floats) -> list[Floats]:
        """Return the mean of each group of points that lie in about one direction."""
        clusters = self._clusters(z)
        return [z[clusters == cluster].mean(axis=0) for cluster in np.unique(clusters)]

    def one_normal(self, z: Floats, weights: Floats) -> Component:
        """Fit one normal. Its first axis points away from the origin, so that a jump lies nearly along the others."""
        count, d, prior = effective_count(weights), z.shape[1], self.tuning.fewest_points
        mean = weights @ z / weights.sum()
        outward = np.linalg.qr(np.column_stack([mean, np.eye(d)]))[0]
        centred = (z - mean) @ outward / self.deviation
        covariance = (centred.T * weights) @ centred / weights.sum()
        radial = (count * covariance[0, 0] + prior) / (count + prior)
        across, turn = np.linalg.eigh(covariance[1:, 1:])
        variances = np.maximum([radial, *self._without_noise(across[::-1], count)], self.tuning.least_variance)
        axes = np.column_stack([outward[:, 0], outward[:, 1:] @ turn[:, ::-1]])
        return Component(float(weights.sum()), mean, axes, self.deviation * np.sqrt(variances))

    def _clusters(self, z: Floats) -> NDArray[np.intp]:
        return by_direction(z, min(max(len(z) // self.tuning.cluster_size, 1), 2 * self.tuning.most_components))

    def _refined(self, mixture: Normals, z: Floats, weights: Floats) -> Normals:
        """Improve a mixture by EM, and split those components for which that gives a better fit."""
        mixture = self._improved(mixture, z, weights)
        pairs = zip(mixture, responsibilities(mixture, z), strict=True)
        parts = [part for whole, own in pairs for part in self._split(whole, *_heaviest(z, weights * own))]
        return (
            self._improved(parts, z, weights) if len(mixture) < len(parts) <= self.tuning.most_components else mixture
        )

    def _from_clusters(self, z: Floats, weights: Floats) -> Normals:
        """Fit a new mixture, starting from one component for each cluster of directions."""
        clusters = self._clusters(z)
        largest = np.argsort(-np.bincount(clusters, weights), kind="stable")[: self.tuning.most_components]
        start = [self.one_normal(z[clusters == k], weights[clusters == k]) for k in largest if k in clusters]
        return self._improved(start, z, weights)

    def _improved(self, mixture: Normals, z: Floats, weights: Floats) -> list[Component]:
        """Take some EM steps, dropping the components that have too few points."""
        for _ in range(self.tuning.em_steps):
            owned = responsibilities(mixture, z) * weights
            supported = [own for own in owned if effective_count(own) >= self.tuning.fewest_points] or [weights]
            mixture = [self.one_normal(*_heaviest(z, own)) for own in supported]
        return list(mixture)

    def _split(self, whole: Component, z: Floats, weights: Floats) -> list[Component]:
        """Split a component across its longest axis, if the halves fit better by the BIC (Schwarz, 1978)."""
        count, longest = effective_count(weights), whole.axes[:, np.argmax(whole.deviations)]
        side = (z - whole.mean) @ longest > 0
        if min(effective_count(weights[side]), effective_count(weights[~side])) < 2 * self.tuning.fewest_points:
            return [whole]
        halves = self._improved([self.one_normal(z[half], weights[half]) for half in (side, ~side)], z, weights)
        log_ratios = log_density(halves, z) - replace(whole, proportion=weights.sum()).log_density(z)
        improvement = np.average(log_ratios, weights=weights)
        added_parameters = z.shape[1] + 3
        return halves if improvement * count > added_parameters * math.log(count) / 2 else [whole]

    def _without_noise(self, variances: Floats, count: float) -> Floats:
        """Pool the variances that sampling error could explain in a spherical normal (Marchenko and Pastur, 1967)."""
        if not len(variances):
            return variances
        scatter, prior = math.sqrt((len(variances) + 4) / count), self.tuning.prior_points
        typical = float(np.median(variances) if count > 4 * len(variances) else variances.mean())
        # A few points give a poor estimate of the typical variance, so it is shrunk toward the target's.
        level = (count * typical + prior) / (count + prior) if len(variances) > 2 else 1.0
        is_noise = ((1 - min(scatter, 1)) ** 2 * level <= variances) & (variances <= (1 + scatter) ** 2 * level)
        pooled = (count * variances[is_noise].sum() + prior) / (count * is_noise.sum() + prior)
        return np.where(is_noise, pooled, variances)


def thinned(z: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return a weighted subsample: all the points of large weight, and a systematic resample of the others."""
    step = 1 / MOST_POINTS
    chosen = np.diff(np.floor(np.cumsum(np.minimum(weights / step, 1)) + 0.5), prepend=0) > 0
    return z[chosen], np.maximum(weights[chosen], step)


def _penalised_likelihood(mixture: Mixture, z: Floats, weights: Floats) -> float:
    """Return the mean log-likelihood, less the penalty of the AIC for its number of parameters (Akaike, 1974)."""
    parameters = len(mixture) * (z.shape[1] + 3)
    return float(np.average(log_density(mixture, z), weights=weights)) - parameters / effective_count(weights)


def responsibilities(mixture: Mixture, z: Floats) -> Floats:
    logs = np.array([component.log_density(z) for component in mixture])
    return np.exp(logs - log_sum(logs))


def _heaviest(z: Floats, weights: Floats) -> tuple[Floats, Floats]:
    kept = weights >= NEGLIGIBLE * weights.max()
    return z[kept], weights[kept]
