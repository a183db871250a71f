"""Refining a mixture of peaks in rounds, each of which samples from it and then fits it to the weighted points.

A round also tries one peak for everything, which suits a ring of summits, and the least variance wins. Then it adds
peaks wherever the mixture falls far short of the target, and so follows a bent ridge (Raftery and Bao, 2010).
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
from extgrid.quadrature.strategies.importance.peaks.frame import Frame
from extgrid.quadrature.strategies.importance.peaks.peak import Peak, guarded
from extgrid.quadrature.strategies.importance.peaks.peak_fit import refitted
from extgrid.quadrature.strategies.importance.peaks.summits import Summit, masses
from extgrid.quadrature.strategies.importance.target import Hits, Target, normalised
from extgrid.quadrature.strategies.importance.tuning import ImportanceTuning
from extgrid.sampling.baselines import OwenSobol

KEY = 0x9EA45  # The key of the first round's scrambling. Any would do.
LARGEST_ROUND, SMALLEST_ROUND, MOST_ROUNDS = 2**12, 2**4, 12
MOST_COORDINATES = 2**20  # A round has no more, which bounds the memory.
NARROWINGS = (0.93, 0.87, 0.81)  # The widths of bare normals, beside that of |f|. The variance is finite above 0.71.
BARE_BACKGROUND = 2.0**-14  # The share of the domain's own points beside a bare normal.
FAR = 2.5  # A peak is far from another along an axis beyond this many of that one's deviations.
WEIGHTLESS = 1e-200  # A point with less weight is left out of a fit, lest its weight underflow there.
STEADY = 0.02  # Two rounds are alike if their efficiencies differ by less than this.


class Round(NamedTuple):
    """Sobol' points from a mixture, in their order. They need not all be hits."""

    mixture: Mixture
    points: Hits
    signs: Floats  # Those of the departures.

    @property
    def efficiency(self) -> float:
        """The effective share of the points. It would be 1 if the mixture were the target."""
        return effective_count(normalised(self.points.log_terms)) / len(self.points.z)


class Proposal(NamedTuple):
    """A mixture for the fresh points, and a round from it, or from the one before, by which to predict its error."""

    mixture: Mixture
    trial: Round


class Pool(NamedTuple):
    """Weighted points that stand for the target."""

    z: Floats
    weights: Floats
    log_target: Floats  # The logarithm of the target's density there, which has a total of 1.

    def log_second_moment(self, mixture: Mixture) -> float:
        """Estimate the logarithm of the mean square of a weighted value. It is 0 if the mixture is the target."""
        return float(log_sum(np.log(self.weights) + self.log_target - log_density(mixture, self.z)))


class Refinement:
    def __init__(self, target: Target, summits: Sequence[Summit], tuning: ImportanceTuning) -> None:
        self.target, self.tuning = target, tuning
        self.peaks = [Peak.normal(mass, summit.frame) for summit, mass in zip(summits, masses(summits), strict=True)]
        self.peaks = rescaled(self.peaks, 1)
        self.rounds: list[Round] = []

    def run(self, budget: int) -> list[Proposal]:
        """Return mixtures to draw the fresh points from, after at most `budget` evaluations."""
        tuning = self.tuning
        largest = min(LARGEST_ROUND, MOST_COORDINATES // self.target.f.d)
        size = power_of_two_below(min(max(budget // tuning.refining_rounds, SMALLEST_ROUND), largest))
        most_rounds = min(budget // size, MOST_ROUNDS)
        # The first round is to see every peak well, however light it seems.
        evened = [replace(peak, share=(peak.share + 1 / len(self.peaks)) / 2) for peak in self.peaks]
        mixture = self._proposal(evened, tuning.first_guard)
        while True:
            self.rounds.append(self._sample(mixture, size, KEY + len(self.rounds)))
            if self._is_finished():
                break
            self._fit(self._pool())
            mixture = self._proposal(self.peaks, tuning.guard)
            if len(self.rounds) + len(NARROWINGS) * self._changes_sign() >= most_rounds:
                break
        bare = self._bare_normals(mixture)[: most_rounds - len(self.rounds)] if self._changes_sign() else []
        return [Proposal(mixture, self.rounds[-1]), *(Proposal(one, self._sample(one, size, KEY - 1)) for one in bare)]

    def _changes_sign(self) -> bool:
        signs = self.rounds[-1].signs
        return bool(((signs.min(axis=0) < signs.max(axis=0)) & (self.target.usual == 0)).any())

    def _bare_normals(self, mixture: Mixture) -> list[Mixture]:
        """Return single normals of a few widths, with next to no guard, if they cover the points nearly as well.

        Where f changes sign, no mixture makes its weighted values constant. It then matters more that they are smooth,
        as they are for one normal, and RQMC often does best with one that is narrower than |f|.
        """
        pool, background = self._pool(), Reference(BARE_BACKGROUND, self.target.coordinates)
        frame = _fitted_frame(max(self.peaks, key=lambda peak: peak.share).frame, pool)
        normals = [Peak.normal(1, Frame(frame.centre, narrowing * frame.matrix)) for narrowing in NARROWINGS]
        mixtures: list[Mixture] = [rescaled([normal, background], 1) for normal in normals]
        return mixtures if pool.log_second_moment(mixtures[0]) < pool.log_second_moment(mixture) + 1 else []

    def _is_finished(self) -> bool:
        """Whether the last round had no hit, or was nearly perfect, or was good and no better than the one before."""
        *earlier, last = (done.efficiency for done in self.rounds)
        if not last or not earlier:
            return not last
        return last > self.tuning.efficient or (last > self.tuning.adequate and abs(last - earlier[-1]) < STEADY)

    def _proposal(self, peaks: Sequence[Peak], guard: float) -> Mixture:
        """Return the mixture to sample from. It has an envelope if several refitted peaks still do badly."""
        mixture, tuning = self._guarded(peaks, guard), self.tuning
        does_badly = len(self.rounds) > 1 and self.rounds[-1].efficiency <= tuning.needs_envelope
        if does_badly and len(peaks) > 1 and peaks[0].frame.is_dense:
            return rescaled([*mixture, _envelope(peaks, tuning)], 1)
        return mixture

    def _guarded(self, peaks: Sequence[Peak], guard: float) -> Mixture:
        """Return the peaks with wider copies. Whatever share the peaks leave goes to the domain's own points."""
        tuning = self.tuning
        background = max(1 - sum(peak.share for peak in peaks), tuning.least_background)
        widened = [
            replace(peak, share=max(peak.share, tuning.least_share), rung_shares=guarded(peak.rung_shares, guard))
            for peak in peaks
        ]
        return rescaled([*widened, Reference(background, self.target.coordinates)], 1)

    def _sample(self, mixture: Mixture, size: int, key: int) -> Round:
        coordinates = self.target.coordinates
        z = draw(mixture, OwenSobol(coordinates.d).sample(size, key))
        log_weights = coordinates.log_reference(z) - log_density(mixture, z) - math.log(size)
        log_departures, signs = self.target.departures(z)
        return Round(mixture, Hits(z, log_departures, log_weights), signs)

    def _pool(self) -> Pool:
        """Join the last two rounds and the first, which saw every summit. Each counts by its effective points."""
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
        """Take the fit with the least loss. The present shapes have been fitted to all the rounds but the last."""
        kept, fits = self._improved(self.peaks, pool, keeps_shapes=True), [self._improved(self.peaks, pool)]
        if len(self.peaks) > 1 or self.rounds[-1].efficiency < self.tuning.adequate:
            d = self.target.f.d
            along_axes = Frame(np.zeros(d), np.eye(d) if self.peaks[0].frame.is_dense else np.ones(d))
            fits.append(self._improved(self._improved([Peak.normal(1, _fitted_frame(along_axes, pool))], pool), pool))
        losses = [self._loss(peaks, pool) for peaks in fits] + [self._loss(kept, pool, 1 - 1 / len(self.rounds))]
        self.peaks = self._with_more([*fits, kept][int(np.argmin(losses))], pool)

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
        for _ in range(min(tuning.most_added, tuning.enough_peaks - len(peaks))):
            mixture = self._guarded(peaks, tuning.guard)
            log_ratios = pool.log_target - log_density(mixture, pool.z)
            worst = int(np.argmax(np.log(pool.weights) + log_ratios))
            if log_ratios[worst] < math.log(tuning.outlying_ratio):
                break
            neighbour = peaks[int(responsibilities(mixture[:-1], pool.z[[worst]]).argmax())]
            peaks = [*peaks, Peak.normal(tuning.new_share, Frame(pool.z[worst], neighbour.frame.matrix))]
        return peaks

    def _loss(self, peaks: Sequence[Peak], pool: Pool, fitted_share: float = 1) -> float:
        """Return the logarithm of the second moment, plus what a fit to that share of the pool gains by chance."""
        parameters = sum(peak.frame.matrix.size / 2 + 2 * len(peak.skews) for peak in peaks)
        by_chance = fitted_share * parameters / effective_count(pool.weights)
        return pool.log_second_moment(self._proposal(peaks, self.tuning.guard)) + by_chance


def _envelope(peaks: Sequence[Peak], tuning: ImportanceTuning) -> Peak:
    """Return the heaviest peak's normal, stretched only along the axes on which other peaks are far from it.

    A bent ridge goes on beyond its last peak. In many dimensions, a normal that is wider on every axis would miss it.
    """
    frame = max(peaks, key=lambda peak: peak.share).frame
    offsets = frame.to_standard(np.array([peak.frame.centre for peak in peaks]))
    offsets[np.abs(offsets) <= FAR] = 0
    scatter = offsets.T @ offsets / len(peaks)
    covariance = np.eye(len(scatter)) + tuning.envelope_stretch * (scatter + np.diag(np.diag(scatter)))
    factor = np.asarray(np.linalg.cholesky(covariance), float)
    return Peak.normal(tuning.envelope_share, frame.adjusted(np.zeros(len(factor)), factor))


def _without_outliers(weights: Floats, points: float) -> Floats:
    """If a few of so many points have nearly all the weight, lower theirs, so that a fit has enough to go by."""
    rank = max(math.isqrt(int(points)), 1)
    return weights if effective_count(weights) >= rank else np.minimum(weights, np.sort(weights)[-rank])


def _fitted_frame(frame: Frame, pool: Pool) -> Frame:
    """Move a frame to the mean of all the points, and stretch its axes to their standard deviations."""
    weights, t = _without_outliers(pool.weights, len(pool.z)), frame.to_standard(pool.z)
    mean = np.average(t, axis=0, weights=weights)
    deviations = np.sqrt(np.average(np.square(t - mean), axis=0, weights=weights))
    return frame.adjusted(mean, deviations + np.spacing(1 + np.abs(mean)))
