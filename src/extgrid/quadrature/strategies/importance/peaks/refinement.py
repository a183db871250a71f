"""Refining a mixture of peaks in rounds, each of which samples from it and then fits it to the weighted points.

Each round also tries a single peak for the whole target, which suits a ring of modes, and keeps the fit with the
smallest estimated variance. Then it adds peaks wherever the mixture's density is far below the target's, and so follows
a curved ridge. That is incremental mixture importance sampling (Raftery and Bao, 2010).
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.pilot_sample import power_of_two_below
from extgrid.quadrature.strategies.importance.mixture import Mixture, Reference, draw, log_density, log_sum, rescaled
from extgrid.quadrature.strategies.importance.mixture_fit import effective_count, responsibilities
from extgrid.quadrature.strategies.importance.peaks.affine_map import AffineMap
from extgrid.quadrature.strategies.importance.peaks.modes import Mode, masses
from extgrid.quadrature.strategies.importance.peaks.peak import Peak, with_wider_scales
from extgrid.quadrature.strategies.importance.peaks.peak_fit import refitted
from extgrid.quadrature.strategies.importance.target import Target, WeightedPoints, normalised
from extgrid.quadrature.strategies.importance.tuning import ImportanceTuning
from extgrid.sampling.baselines import OwenSobol

KEY = 0x9EA45  # The key of the first round's scrambling. Any would do.
LARGEST_ROUND, SMALLEST_ROUND, MOST_ROUNDS = 2**12, 2**4, 12
MOST_COORDINATES = 2**20  # The maximum size of a round's array of points, which bounds the memory.
# The widths of single normals, relative to that of |f|. Above 0.71 the variance is finite.
NARROWINGS = (0.93, 0.87, 0.81)
REFERENCE_BESIDE_SINGLE = 2.0**-14  # The proportion of the reference distribution that is mixed with a single normal.
FAR = 2.5  # A peak is far from another along an axis beyond this many of that one's deviations.
WEIGHTLESS = 1e-200  # A point with less weight is left out of a fit, where its weight could underflow.
STEADY = 0.02  # Two rounds are alike if their efficiencies differ by less than this.


class Round(NamedTuple):
    """Sobol' points from a mixture, in their order. The target may be zero at some of them."""

    mixture: Mixture
    points: WeightedPoints
    signs: Floats  # Those of the departures.

    @property
    def efficiency(self) -> float:
        """The effective sample size over the number of points. It would be 1 if the mixture were the target."""
        return effective_count(normalised(self.points.log_terms)) / len(self.points.z)


class Proposal(NamedTuple):
    """A mixture for the fresh points, and a round from it, or from the one before, by which to predict its error."""

    mixture: Mixture
    trial: Round


class Pool(NamedTuple):
    """Weighted points that represent the target."""

    z: Floats
    weights: Floats
    log_target: Floats  # The logarithm of the target's density there, which has a total of 1.

    def log_second_moment(self, mixture: Mixture) -> float:
        """Estimate the logarithm of the mean square of a weighted value. It is 0 if the mixture is the target."""
        return float(log_sum(np.log(self.weights) + self.log_target - log_density(mixture, self.z)))


class Refinement:
    """The rounds of one refinement. It starts from the Laplace approximations at some modes."""

    def __init__(self, target: Target, modes: Sequence[Mode], tuning: ImportanceTuning) -> None:
        self.target, self.tuning = target, tuning
        self.peaks = [Peak.normal(mass, mode.affine) for mode, mass in zip(modes, masses(modes), strict=True)]
        self.peaks = rescaled(self.peaks, 1)
        self.rounds: list[Round] = []

    def run(self, budget: int) -> list[Proposal]:
        """Return mixtures to draw the fresh points from, after at most `budget` evaluations."""
        tuning = self.tuning
        largest = min(LARGEST_ROUND, MOST_COORDINATES // self.target.f.d)
        size = power_of_two_below(min(max(budget // tuning.refining_rounds, SMALLEST_ROUND), largest))
        most_rounds = min(budget // size, MOST_ROUNDS)
        # The first round should sample every peak well, however small its mass seems.
        evened = [replace(peak, proportion=(peak.proportion + 1 / len(self.peaks)) / 2) for peak in self.peaks]
        mixture = self._proposal(evened, tuning.first_defensive)
        while True:
            self.rounds.append(self._sample(mixture, size, KEY + len(self.rounds)))
            if self._is_finished():
                break
            self._fit(self._pool())
            mixture = self._proposal(self.peaks, tuning.defensive)
            if len(self.rounds) + len(NARROWINGS) * self._changes_sign() >= most_rounds:
                break
        singles = self._single_normals(mixture)[: most_rounds - len(self.rounds)] if self._changes_sign() else []
        alternatives = [Proposal(single, self._sample(single, size, KEY - 1)) for single in singles]
        return [Proposal(mixture, self.rounds[-1]), *alternatives]

    def _changes_sign(self) -> bool:
        signs = self.rounds[-1].signs
        return bool(((signs.min(axis=0) < signs.max(axis=0)) & (self.target.usual == 0)).any())

    def _single_normals(self, mixture: Mixture) -> list[Mixture]:
        """Return single normals of a few widths, if they cover the points nearly as well as the mixture does.

        They have almost no defensive part. Where f changes sign, no mixture makes its weighted values constant. It then
        matters more that they are smooth, as they are for one normal, and RQMC often does best with one that is
        narrower than |f|.
        """
        pool, reference = self._pool(), Reference(REFERENCE_BESIDE_SINGLE, self.target.coordinates)
        affine = _fitted_map(max(self.peaks, key=lambda peak: peak.proportion).affine, pool)
        normals = [Peak.normal(1, AffineMap(affine.centre, narrowing * affine.matrix)) for narrowing in NARROWINGS]
        mixtures: list[Mixture] = [rescaled([normal, reference], 1) for normal in normals]
        return mixtures if pool.log_second_moment(mixtures[0]) < pool.log_second_moment(mixture) + 1 else []

    def _is_finished(self) -> bool:
        """Say whether the last round's efficiency was zero, or nearly 1, or adequate and about the same as before."""
        *earlier, last = (done.efficiency for done in self.rounds)
        if not last or not earlier:
            return not last
        return last > self.tuning.efficient or (last > self.tuning.adequate and abs(last - earlier[-1]) < STEADY)

    def _proposal(self, peaks: Sequence[Peak], defensive: float) -> Mixture:
        """Return the mixture to sample from. It has an envelope if several refitted peaks still do badly."""
        mixture, tuning = self._defensive(peaks, defensive), self.tuning
        does_badly = len(self.rounds) > 1 and self.rounds[-1].efficiency <= tuning.needs_envelope
        if does_badly and len(peaks) > 1 and peaks[0].affine.is_dense:
            return rescaled([*mixture, _envelope(peaks, tuning)], 1)
        return mixture

    def _defensive(self, peaks: Sequence[Peak], defensive: float) -> Mixture:
        """Return a defensive mixture: the peaks with wider scales, and the reference distribution for the rest."""
        tuning = self.tuning
        reference = max(1 - sum(peak.proportion for peak in peaks), tuning.least_reference)
        widened = [
            replace(
                peak,
                proportion=max(peak.proportion, tuning.least_proportion),
                scale_proportions=with_wider_scales(peak.scale_proportions, defensive),
            )
            for peak in peaks
        ]
        return rescaled([*widened, Reference(reference, self.target.coordinates)], 1)

    def _sample(self, mixture: Mixture, size: int, key: int) -> Round:
        coordinates = self.target.coordinates
        z = draw(mixture, OwenSobol(coordinates.d).sample(size, key))
        log_weights = coordinates.log_reference(z) - log_density(mixture, z) - math.log(size)
        log_departures, signs = self.target.departures(z)
        return Round(mixture, WeightedPoints(z, log_departures, log_weights), signs)

    def _pool(self) -> Pool:
        """Pool the last two rounds and the first, which covered every mode, weighted by effective sample size."""
        parts = []
        for done in [self.rounds[0], *self.rounds[1:][-2:]]:
            weights = normalised(done.points.log_terms)
            counts = weights > WEIGHTLESS
            z, weights = done.points.z[counts], weights[counts] / weights.sum()
            log_target = np.log(weights) + log_density(done.mixture, z) + math.log(len(done.points.z))
            parts.append((z, weights * effective_count(weights), log_target))
        z, weights, log_target = map(np.concatenate, zip(*parts, strict=True))
        return Pool(z, weights / weights.sum(), log_target)

    def _fit(self, pool: Pool) -> None:
        """Keep the fit with the smallest loss. The present shapes have been fitted to all the rounds but the last."""
        kept, fits = self._improved(self.peaks, pool, keeps_shapes=True), [self._improved(self.peaks, pool)]
        if len(self.peaks) > 1 or self.rounds[-1].efficiency < self.tuning.adequate:
            d = self.target.f.d
            along_axes = AffineMap(np.zeros(d), np.eye(d) if self.peaks[0].affine.is_dense else np.ones(d))
            fits.append(self._improved(self._improved([Peak.normal(1, _fitted_map(along_axes, pool))], pool), pool))
        losses = [self._loss(peaks, pool) for peaks in fits] + [self._loss(kept, pool, 1 - 1 / len(self.rounds))]
        self.peaks = self._with_more([*fits, kept][int(np.argmin(losses))], pool)

    def _improved(self, peaks: Sequence[Peak], pool: Pool, keeps_shapes: bool = False) -> list[Peak]:
        """Take one EM step. A peak with too few points keeps its shape in any case."""
        tuning, improved = self.tuning, []
        for peak, own in zip(peaks, responsibilities(self._proposal(peaks, tuning.defensive), pool.z), strict=False):
            if (proportion := float(own @ pool.weights)) > tuning.least_mass:
                weights = _without_outliers(own * pool.weights, own.sum())
                is_kept = keeps_shapes or effective_count(weights) < tuning.prior_points
                fitted = peak if is_kept else refitted(peak, pool.z, weights, tuning)
                improved.append(replace(fitted, proportion=proportion))
        return improved or list(peaks)

    def _with_more(self, peaks: list[Peak], pool: Pool) -> list[Peak]:
        """Add peaks at the points where the target is farthest above the mixture, each shaped like its neighbour."""
        tuning = self.tuning
        for _ in range(min(tuning.most_added, tuning.enough_peaks - len(peaks))):
            mixture = self._defensive(peaks, tuning.defensive)
            log_ratios = pool.log_target - log_density(mixture, pool.z)
            worst = int(np.argmax(np.log(pool.weights) + log_ratios))
            if log_ratios[worst] < math.log(tuning.outlying_ratio):
                break
            neighbour = peaks[int(responsibilities(mixture[:-1], pool.z[[worst]]).argmax())]
            peaks = [*peaks, Peak.normal(tuning.new_proportion, AffineMap(pool.z[worst], neighbour.affine.matrix))]
        return peaks

    def _loss(self, peaks: Sequence[Peak], pool: Pool, fitted_fraction: float = 1) -> float:
        """Return the logarithm of the second moment, plus a penalty for overfitting that fraction of the pool."""
        parameters = sum(peak.affine.matrix.size / 2 + 2 * len(peak.skews) for peak in peaks)
        penalty = fitted_fraction * parameters / effective_count(pool.weights)
        return pool.log_second_moment(self._proposal(peaks, self.tuning.defensive)) + penalty


def _envelope(peaks: Sequence[Peak], tuning: ImportanceTuning) -> Peak:
    """Return the heaviest peak's normal, stretched only along the axes on which other peaks are far from it.

    A curved ridge goes on beyond its last peak. In many dimensions, a normal that is wider on every axis would miss it.
    """
    affine = max(peaks, key=lambda peak: peak.proportion).affine
    offsets = affine.to_standard(np.array([peak.affine.centre for peak in peaks]))
    offsets[np.abs(offsets) <= FAR] = 0
    scatter = offsets.T @ offsets / len(peaks)
    covariance = np.eye(len(scatter)) + tuning.envelope_stretch * (scatter + np.diag(np.diag(scatter)))
    factor = np.asarray(np.linalg.cholesky(covariance), float)
    return Peak.normal(tuning.envelope_proportion, affine.adjusted(np.zeros(len(factor)), factor))


def _without_outliers(weights: Floats, points: float) -> Floats:
    """If a few of so many points have nearly all the weight, clip their weights, so that a fit uses more points."""
    rank = max(math.isqrt(int(points)), 1)
    return weights if effective_count(weights) >= rank else np.minimum(weights, np.sort(weights)[-rank])


def _fitted_map(affine: AffineMap, pool: Pool) -> AffineMap:
    """Centre an affine map on the mean of all the points, and stretch its axes to their standard deviations."""
    weights, t = _without_outliers(pool.weights, len(pool.z)), affine.to_standard(pool.z)
    mean = np.average(t, axis=0, weights=weights)
    deviations = np.sqrt(np.average(np.square(t - mean), axis=0, weights=weights))
    return affine.adjusted(mean, deviations + np.spacing(1 + np.abs(mean)))
