"""One fit from start to end: it samples widely, and then closes in on events or climbs to peaks."""

import math

import numpy as np

from extgrid.quadrature.pilot_sample import PilotSample
from extgrid.quadrature.strategies.importance import candidates
from extgrid.quadrature.strategies.importance.candidates import Findings
from extgrid.quadrature.strategies.importance.mixture_fit import effective_count
from extgrid.quadrature.strategies.importance.peaks.refinement import Refinement
from extgrid.quadrature.strategies.importance.peaks.search import PeakSearch
from extgrid.quadrature.strategies.importance.pilot_shape import fade_away
from extgrid.quadrature.strategies.importance.search import Search
from extgrid.quadrature.strategies.importance.target import Hits, Target
from extgrid.quadrature.strategies.importance.tuning import ImportanceTuning
from extgrid.quadrature.strategies.piecewise import Piecewise
from extgrid.quadrature.strategy import Candidate, Problem

LEAST_FOR_PEAKS = 64  # Fewer evaluations would not pay for one round from the peaks' mixture.
MOSTLY = 1 / 2


class Fitting:
    """A fit with at most `budget` evaluations."""

    def __init__(self, problem: Problem, pilot: PilotSample, budget: int, tuning: ImportanceTuning) -> None:
        self.problem, self.pilot, self.budget, self.tuning = problem, pilot, budget, tuning
        self.target, self.start = Target(problem.f, pilot), problem.f.requests
        self.search: Search | None = None  # There is none in many dimensions.

    @property
    def left(self) -> int:
        """What is left of the budget for the fit."""
        return self.budget - (self.problem.f.requests - self.start)

    @property
    def fresh_points(self) -> int:
        """About what would be left of n, if the fit ended now."""
        return self.problem.n - len(self.pilot) - (self.budget - self.left)

    def sample_widely(self, round_size: int, most_rounds: int) -> None:
        self.search = Search(self.target, round_size, self.tuning)
        self.search.sample_widely(most_rounds)

    def fades_away(self) -> bool:
        return bool(fade_away(self.target.seen()[1], self.target.usual).any())

    def candidates(self, most_rounds: int) -> list[Candidate]:
        """Climb if f has slopes to follow. If it has none, or they end at a cliff, close in on events."""
        target = self.target
        can_close_in = self.search is not None and target.coordinates.is_normal and not self.fades_away()
        is_mostly_usual = (np.isinf(target.pilot_log_departures).mean(axis=0) > MOSTLY).all()
        if can_close_in and (is_mostly_usual or self.left < LEAST_FOR_PEAKS):
            return self._for_events(most_rounds)
        if not len(target.seen()[0]) or self.left < LEAST_FOR_PEAKS:
            return self._none()

        before, peaks = self.left, PeakSearch(target, int(self.tuning.summits_share * self.left), self.tuning)
        climbers = peaks.first_wave()
        if can_close_in and not climbers.has_arrived[climbers.heights.argmax()]:
            return self._for_events(most_rounds, spent_on_climbs=before - self.left)
        peaks.finish(climbers)
        return self._for_peaks(peaks)

    def in_boxes(self, most_rounds: int, boxes: Piecewise) -> list[Candidate]:
        """Close in on events, and fit boxes to the weighted f."""
        assert self.search
        if not len(self.search.z):
            return self._none()
        self.search.close_in(most_rounds)
        return candidates.in_boxes(self._findings(self.search.hits), self.search, boxes, self.fresh_points, self.left)

    def _for_events(self, most_rounds: int, spent_on_climbs: int = 0) -> list[Candidate]:
        search = self.search
        if search is None or not len(search.z):
            return self._none()
        mixture = search.close_in(most_rounds - math.ceil(spent_on_climbs / search.round_size))
        findings = self._findings(search.hits)
        is_poorly_known = effective_count(search.weights(1)) < self.tuning.least_hits_an_axis * self.problem.f.d
        # Far in a distribution's tails plain points would find nothing, and even a poor mixture tells more.
        may_be_far = self.problem.f.domain.is_distribution and np.isinf(self.target.pilot_log_departures).all()
        if is_poorly_known and not may_be_far:
            return self._none()
        return [candidates.for_events(findings, mixture, self.problem.n, self.fresh_points)]

    def _for_peaks(self, peaks: PeakSearch) -> list[Candidate]:
        refinement = Refinement(self.target, peaks.summits, self.tuning)
        proposals = refinement.run(self.left)
        if not refinement.rounds[-1].efficiency:
            return self._none()
        findings, points = self._findings(refinement.rounds[-1].points), self.fresh_points
        unsampled = (findings.terms * findings.is_beyond_pilot).sum(axis=0)
        for column, features in enumerate(self.pilot.features):
            features.is_mostly_unsampled = bool(unsampled[column] > MOSTLY * findings.sizes[column])
        # If a few peaks serve for many summits, they cover a ring or a cluster of them, with any that were missed.
        unfound = peaks.unfound * (len(refinement.peaks) >= len(peaks.summits) / 2)
        return [candidates.for_peaks(findings, proposal, unfound, self.problem.n, points) for proposal in proposals]

    def _none(self) -> list[Candidate]:
        """Offer no candidate. The pilot sample cannot predict the error of any other."""
        for features in self.pilot.features:
            features.unsampled_deviation = np.inf
        return []

    def _findings(self, hits: Hits) -> Findings:
        findings = Findings(self.target, self.pilot, hits, self.tuning)
        findings.record_features()
        return findings
