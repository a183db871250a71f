"""Refining a mixture of peaks in rounds, each of which samples from it and then fits it to the weighted points.

A round also tries two other mixtures: one peak for everything, which suits a ring of summits; and one more peak at
the point with the greatest weight, which follows a bent ridge (Raftery and Bao, 2010). The least variance wins.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.pilot_sample import power_of_two_below
from extgrid.quadrature.strategies.importance.frame import Frame
from extgrid.quadrature.strategies.importance.mixture import Mixture, Reference, draw, log_density, log_sum, rescaled
from extgrid.quadrature.strategies.importance.mixture_fit import effective_count, responsibilities
from extgrid.quadrature.strategies.importance.peak import Peak, guarded
from extgrid.quadrature.strategies.importance.peak_fit import refitted
from extgrid.quadrature.strategies.importance.summits import Summit, masses
from extgrid.quadrature.strategies.importance.target import Hits, Target, normalised
from extgrid.quadrature.strategies.importance.tuning import ImportanceTuning
from extgrid.sampling.baselines import OwenSobol

KEY = 0x9EA45  # The key of the first round's scrambling. Any would do.
LARGEST_ROUND, SMALLEST_ROUND, MOST_ROUNDS = 2**12, 2**4, 12
STEADY = 0.02  # Two rounds are alike if their efficiencies differ by less than this.


class Round(NamedTuple):
    """Sobol' points from a mixture, in their order. They need not all be hits."""

    mixture: Mixture
    points: Hits

    @property
    def efficiency(self) -> float:
        """The effective share of the points. It would be 1 if the mixture were the target."""
        return effective_count(normalised(self.points.log_terms)) / len(self.points.z)


class Pool(NamedTuple):
    """Weighted points that stand for the target."""

    z: Floats
    weights: Floats
    log_target: Floats  # The logarithm of the target's density there, which has a total of 1.


class Refinement:
    def __init__(self, target: Target, summits: Sequence[Summit], tuning: ImportanceTuning) -> None:
        self.target, self.tuning = target, tuning
        self.peaks = [Peak.normal(mass, summit.frame) for summit, mass in zip(summits, masses(summits), strict=True)]
        self.peaks = rescaled(self.peaks, 1)
        self.rounds: list[Round] = []

    def run(self, budget: int) -> Mixture:
        """Return the mixture to draw the fresh points from, after at most `budget` evaluations."""
        tuning = self.tuning
        size = power_of_two_below(min(max(budget // tuning.refining_rounds, SMALLEST_ROUND), LARGEST_ROUND, budget))
        # The first round is to see every peak well, however light it seems.
        evened = [replace(peak, share=(peak.share + 1 / len(self.peaks)) / 2) for peak in self.peaks]
        mixture = self._proposal(evened, tuning.first_guard)
        for _ in range(min(budget // size, MOST_ROUNDS)):
            self._sample(mixture, size)
            if self._is_finished():
                break
            self._fit(self._pool())
            mixture = self._proposal(self.peaks, tuning.guard)
        return mixture

    def _is_finished(self) -> bool:
        """Whether the last round had no hit, or was nearly perfect, or was good and no better than the one before."""
        *earlier, last = (done.efficiency for done in self.rounds)
        if not last or not earlier:
            return not last
        return last > self.tuning.efficient or (last > self.tuning.adequate and abs(last - earlier[-1]) < STEADY)

    def _proposal(self, peaks: Sequence[Peak], guard: float) -> Mixture:
        """Return the mixture to sample from. Whatever share the peaks leave goes to the domain's own points."""
        tuning = self.tuning
        background = max(1 - sum(peak.share for peak in peaks), tuning.least_background)
        widened = [
            replace(peak, share=max(peak.share, tuning.least_share), rung_shares=guarded(peak.rung_shares, guard))
            for peak in peaks
        ]
        return rescaled([*widened, Reference(background, self.target.coordinates)], 1)

    def _sample(self, mixture: Mixture, size: int) -> None:
        coordinates = self.target.coordinates
        z = draw(mixture, OwenSobol(coordinates.d).sample(size, KEY + len(self.rounds)))
        log_weights = coordinates.log_reference(z) - log_density(mixture, z) - math.log(size)
        self.rounds.append(Round(mixture, Hits(z, self.target.log_departures(z), log_weights)))

    def _pool(self) -> Pool:
        """Join the last two rounds and the first, which saw every summit. Each counts by its effective points."""
        parts = []
        for done in [self.rounds[0], *self.rounds[1:][-2:]]:
            weights = normalised(done.points.log_terms)
            z, weights = done.points.z[weights > 0], weights[weights > 0] / weights.sum()
            log_target = np.log(weights) + log_density(done.mixture, z) + math.log(len(done.points.z))
            parts.append((z, weights * effective_count(weights), log_target))
        z, weights, log_target = map(np.concatenate, zip(*parts, strict=True))
        return Pool(z, weights / weights.sum(), log_target)

    def _fit(self, pool: Pool) -> None:
        fits = [self._improved(self.peaks, pool), self._improved(self.peaks, pool, keeps_shapes=True)]
        if len(self.peaks) > 1 or self.rounds[-1].efficiency < self.tuning.adequate:
            fits.append(self._improved(self._improved([_one_for_all(self.peaks[0], pool)], pool), pool))
        self.peaks = self._with_more(min(fits, key=lambda peaks: self._log_second_moment(peaks, pool)), pool)

    def _improved(self, peaks: Sequence[Peak], pool: Pool, keeps_shapes: bool = False) -> list[Peak]:
        """Take one step of expectation and maximisation. A peak with too few points keeps its shape in any case."""
        tuning, improved = self.tuning, []
        for peak, own in zip(peaks, responsibilities(self._proposal(peaks, tuning.guard), pool.z), strict=False):
            if (share := float(own @ pool.weights)) > tuning.least_mass:
                weights = _without_outliers(own * pool.weights, own.sum())
                is_kept = keeps_shapes or effective_count(weights) < tuning.prior_points
                improved.append(replace(peak if is_kept else refitted(peak, pool.z, weights, tuning), share=share))
        return improved or list(peaks)

    def _with_more(self, peaks: list[Peak], pool: Pool) -> list[Peak]:
        """Add peaks at the points where the target is farthest above the mixture, each shaped like its neighbour."""
        tuning = self.tuning
        for _ in range(min(tuning.most_added, tuning.most_peaks - len(peaks))):
            mixture = self._proposal(peaks, tuning.guard)
            log_ratios = pool.log_target - log_density(mixture, pool.z)
            worst = int(np.argmax(np.log(pool.weights) + log_ratios))
            if log_ratios[worst] < math.log(tuning.outlying_ratio):
                break
            neighbour = peaks[int(responsibilities(mixture[:-1], pool.z[[worst]]).argmax())]
            peaks = [*peaks, Peak.normal(tuning.new_share, Frame(pool.z[worst], neighbour.frame.matrix))]
        return peaks

    def _log_second_moment(self, peaks: Sequence[Peak], pool: Pool) -> float:
        """Estimate the mean square of a weighted value, and add what so many parameters would gain by chance."""
        log_ratios = pool.log_target - log_density(self._proposal(peaks, self.tuning.guard), pool.z)
        parameters = sum(peak.frame.matrix.size / 2 + 2 * len(peak.skews) for peak in peaks)
        return float(log_sum(np.log(pool.weights) + log_ratios)) + parameters / effective_count(pool.weights)


def _without_outliers(weights: Floats, points: float) -> Floats:
    """If a few of so many points have nearly all the weight, lower theirs, so that a fit has enough to go by."""
    rank = max(math.isqrt(int(points)), 1)
    return weights if effective_count(weights) >= rank else np.minimum(weights, np.sort(weights)[-rank])


def _one_for_all(like: Peak, pool: Pool) -> Peak:
    """Return the normal with the mean and the variances of all the points, and a frame of the same kind as another."""
    weights = _without_outliers(pool.weights, len(pool.z))
    mean = np.average(pool.z, axis=0, weights=weights)
    deviations = np.sqrt(np.average(np.square(pool.z - mean), axis=0, weights=weights)) + np.spacing(1 + np.abs(mean))
    return Peak.normal(1, Frame(mean, np.diag(deviations) if like.frame.is_dense else deviations))
