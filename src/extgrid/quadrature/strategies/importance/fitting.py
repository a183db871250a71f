"""One fit from start to end: it samples widely, and then closes in on events or climbs to peaks."""

import math

import numpy as np

from extgrid.quadrature.pilot_sample import PilotSample
from extgrid.quadrature.strategies.importance import candidates
from extgrid.quadrature.strategies.importance.candidates import Findings
from extgrid.quadrature.strategies.importance.peak_search import PeakSearch
from extgrid.quadrature.strategies.importance.pilot_shape import fade_away
from extgrid.quadrature.strategies.importance.refinement import Refinement
from extgrid.quadrature.strategies.importance.search import Search
from extgrid.quadrature.strategies.importance.target import Hits, Target
from extgrid.quadrature.strategies.importance.tuning import ImportanceTuning
from extgrid.quadrature.strategies.piecewise import Piecewise
from extgrid.quadrature.strategy import Candidate, Problem


class Fitting:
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
        search, target = self.search, self.target
        if not len(target.seen()[0]):
            return self._without_hits()
        if search is None or not target.coordinates.is_normal or self.fades_away():
            search = None  # Only climbing can deal with this f.
        elif (np.isinf(target.pilot_log_departures).mean(axis=0) > 1 / 2).all():
            return self._for_events(search, most_rounds)

        before, peaks = self.left, PeakSearch(target, int(self.tuning.summits_share * self.left), self.tuning)
        climbers = peaks.first_wave()
        if search and not climbers.has_arrived[climbers.heights.argmax()]:
            return self._for_events(search, most_rounds - math.ceil((before - self.left) / search.round_size))
        peaks.finish(climbers)
        refinement = Refinement(target, peaks.summits, self.tuning)
        mixture, last = refinement.run(self.left), refinement.rounds[-1]
        findings = self._findings(last.points)
        return [candidates.for_peaks(findings, mixture, last, peaks.unfound, self.problem.n, self.fresh_points)]

    def in_boxes(self, most_rounds: int, boxes: Piecewise) -> list[Candidate]:
        """Close in on events, and fit boxes to the weighted f."""
        assert self.search
        if not len(self.search.z):
            return self._without_hits()
        self.search.close_in(most_rounds)
        return candidates.in_boxes(self._findings(self.search.hits), self.search, boxes, self.fresh_points, self.left)

    def _for_events(self, search: Search, most_rounds: int) -> list[Candidate]:
        if not len(search.z):
            return self._without_hits()
        mixture = search.close_in(most_rounds)
        return [candidates.for_events(self._findings(search.hits), mixture, self.problem.n, self.fresh_points)]

    def _without_hits(self) -> list[Candidate]:
        for features in self.pilot.features:
            features.unsampled_deviation = np.inf
        return []

    def _findings(self, hits: Hits) -> Findings:
        findings = Findings(self.target, self.pilot, hits, self.tuning)
        findings.record_features()
        return findings
