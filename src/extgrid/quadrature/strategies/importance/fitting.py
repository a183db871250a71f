"""The sequence of one fit: it samples from wide normals, and then either adapts to events or searches for modes."""

import math

import numpy as np

from extgrid.quadrature.pilot_sample import PilotSample
from extgrid.quadrature.strategies.importance import candidates
from extgrid.quadrature.strategies.importance.candidates import Findings
from extgrid.quadrature.strategies.importance.mixture_fit import effective_count
from extgrid.quadrature.strategies.importance.peaks.multistart import ModeSearch
from extgrid.quadrature.strategies.importance.peaks.refinement import Refinement
from extgrid.quadrature.strategies.importance.pilot_shape import decay_to_zero
from extgrid.quadrature.strategies.importance.search import Search
from extgrid.quadrature.strategies.importance.target import Target, WeightedPoints
from extgrid.quadrature.strategies.importance.tuning import ImportanceTuning
from extgrid.quadrature.strategies.piecewise import Piecewise
from extgrid.quadrature.strategy import Candidate, Problem

LEAST_FOR_PEAKS = 64  # Fewer evaluations would not pay for one round from the peaks' mixture.
MOSTLY = 1 / 2  # The threshold for "most" of a sample, or of an integral.


class Fitting:
    """A fit with at most `budget` evaluations."""

    def __init__(self, problem: Problem, pilot: PilotSample, budget: int, tuning: ImportanceTuning) -> None:
        self.problem, self.pilot, self.budget, self.tuning = problem, pilot, budget, tuning
        self.target, self.start = Target(problem.f, pilot), problem.f.requests
        self.search: Search | None = None  # There is none above `most_dense_dimensions`.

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

    def decays_to_zero(self) -> bool:
        return bool(decay_to_zero(self.target.seen()[1], self.target.usual).any())

    def candidates(self, most_rounds: int) -> list[Candidate]:
        """Search for modes if the target has gradients. If it has none, or they end at a jump, adapt to events."""
        target = self.target
        can_adapt = self.search is not None and target.coordinates.is_normal and not self.decays_to_zero()
        is_mostly_usual = (np.isinf(target.pilot_log_departures).mean(axis=0) > MOSTLY).all()
        if can_adapt and (is_mostly_usual or self.left < LEAST_FOR_PEAKS):
            return self._for_events(most_rounds)
        if not len(target.seen()[0]) or self.left < LEAST_FOR_PEAKS:
            return self._none()

        before = self.left
        mode_search = ModeSearch(target, int(self.tuning.mode_search_fraction * before), self.tuning)
        iterates = mode_search.first_batch()
        if can_adapt and not iterates.has_converged[iterates.log_densities.argmax()]:
            return self._for_events(most_rounds, spent_on_modes=before - self.left)
        mode_search.finish(iterates)
        return self._for_peaks(mode_search)

    def with_piecewise_fit(self, most_rounds: int, piecewise: Piecewise) -> list[Candidate]:
        """Adapt to events, and then fit piecewise polynomials to the weighted f."""
        assert self.search
        if not len(self.search.z):
            return self._none()
        self.search.adapt(most_rounds)
        findings = self._findings(self.search.nonzero)
        return candidates.with_piecewise_fit(findings, self.search, piecewise, self.fresh_points, self.left)

    def _for_events(self, most_rounds: int, spent_on_modes: int = 0) -> list[Candidate]:
        search = self.search
        if search is None or not len(search.z):
            return self._none()
        mixture = search.adapt(most_rounds - math.ceil(spent_on_modes / search.round_size))
        findings = self._findings(search.nonzero)
        is_poorly_known = effective_count(search.weights(1)) < self.tuning.least_points_per_axis * self.problem.f.d
        # Far in a distribution's tails, unweighted points would find nothing, so even a poor mixture is better.
        may_be_far = self.problem.f.domain.is_distribution and np.isinf(self.target.pilot_log_departures).all()
        if is_poorly_known and not may_be_far:
            return self._none()
        return [candidates.for_events(findings, mixture, self.problem.n, self.fresh_points)]

    def _for_peaks(self, mode_search: ModeSearch) -> list[Candidate]:
        refinement = Refinement(self.target, mode_search.modes, self.tuning)
        proposals = refinement.run(self.left)
        if not refinement.rounds[-1].efficiency:
            return self._none()
        findings, points = self._findings(refinement.rounds[-1].points), self.fresh_points
        unsampled = (findings.terms * findings.is_beyond_pilot).sum(axis=0)
        for column, features in enumerate(self.pilot.features):
            features.is_mostly_unsampled = bool(unsampled[column] > MOSTLY * findings.sizes[column])
        # If a few peaks stand for many modes, they cover a whole ring or cluster of modes, even those not found.
        unfound = mode_search.unfound * (len(refinement.peaks) >= len(mode_search.modes) / 2)
        return [candidates.for_peaks(findings, proposal, unfound, self.problem.n, points) for proposal in proposals]

    def _none(self) -> list[Candidate]:
        """Offer no candidate, and record that the pilot sample cannot predict the error of any other."""
        for features in self.pilot.features:
            features.unsampled_deviation = np.inf
        return []

    def _findings(self, sample: WeightedPoints) -> Findings:
        findings = Findings(self.target, self.pilot, sample, self.tuning)
        findings.record_features()
        return findings
