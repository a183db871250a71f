"""Importance sampling, for expectations that rest on a small part of a distribution: rare events, and heavy tails.

It works in coordinates in which the inputs are independent standard normals. A hit is a point at which f differs
from its usual value, the median of the pilot sample. A `search` finds hits with much wider distributions, and then
closes in on them with a `mixture` of normals, which `mixture_fit` fits with the help of `clusters`.

Fresh RQMC points from that mixture, weighted back to the user's distribution, give the estimate. It is unbiased
whatever the search missed, since the mixture is positive everywhere.

In one or two dimensions the piecewise strategy does about a hundred times better than the mixture's own points. There,
f is weighted for one `covering_normal`, and the candidates are those of the other strategies for that weighted f.

References: J.-M. Cornuet, J.-M. Marin, A. Mira and C. P. Robert, "Adaptive multiple importance sampling" (2012);
H. Y. He and A. B. Owen, "Optimal mixture weights in multiple importance sampling" (2014).
"""

import math
from dataclasses import dataclass, field

import numpy as np

from extgrid.quadrature.pilot_sample import FITTING_SHARE, PILOT_SHARE, PilotSample
from extgrid.quadrature.strategies.importance.tuning import ImportanceTuning
from extgrid.quadrature.strategies.piecewise import Piecewise
from extgrid.quadrature.strategy import Candidate, Problem, Strategy

LEAST_BUDGET = 2**10  # A smaller n does not pay for a search.
SHORT_PILOT = 2**11  # A pilot sample with fewer points is short.
MOST_BOX_DIMENSIONS = 2


@dataclass(frozen=True)
class ImportanceSampling(Strategy):
    tuning: ImportanceTuning = field(default_factory=ImportanceTuning)
    boxes: Piecewise = field(default_factory=Piecewise)  # It fits the weighted f, in few dimensions.

    def fitting_cost(self, problem: Problem) -> int:
        """The search takes the usual share of n. A shorter search and then boxes take that share of what it leaves."""
        if not problem.f.domain.is_distribution or problem.n < problem.share * LEAST_BUDGET:
            return 0
        search = self._rounds(problem) * self._round_share() * problem.n
        after_search = (1 - PILOT_SHARE) * problem.n - search
        return math.ceil(search + FITTING_SHARE * after_search * self._uses_boxes(problem))

    def applies(self, problem: Problem, pilot: PilotSample) -> bool:
        """Whether a small share of the pilot sample carries all of f's variation, or it has none."""
        if not self.fitting_cost(problem):
            return False
        departures = np.abs(pilot.values - np.median(pilot.values, axis=0))
        largest = departures.max(axis=0)
        departures /= np.where(largest > 0, largest, 1)
        part = self.tuning.small_part if len(pilot) >= SHORT_PILOT else self.tuning.very_small_part
        return bool((departures.mean(axis=0) ** 2 <= part * np.square(departures).mean(axis=0)).all())

    def fit(self, problem: Problem, pilot: PilotSample, budget: int) -> list[Candidate]:
        # These import part of SciPy, which an integral without distributions does not need.
        from extgrid.quadrature.strategies.importance import candidates
        from extgrid.quadrature.strategies.importance.search import Search

        start, granted_share = problem.f.requests, budget / self.fitting_cost(problem)
        search = Search(problem.f, pilot, int(granted_share * self._round_share() * problem.n), self.tuning)
        mixture = search.run(self._rounds(problem))
        candidates.record_features(search, pilot)
        if mixture is None:
            return []
        spent = problem.f.requests - start
        left = problem.n - len(pilot) - spent
        if self._uses_boxes(problem):
            return candidates.in_boxes(search, pilot, self.boxes, left, budget - spent)
        return [candidates.from_mixture(search, pilot, mixture, problem.n, left)]

    def _uses_boxes(self, problem: Problem) -> bool:
        return problem.f.d <= MOST_BOX_DIMENSIONS and problem.columns == 1

    def _rounds(self, problem: Problem) -> int:
        return self.tuning.rounds_before_boxes if self._uses_boxes(problem) else self.tuning.rounds

    def _round_share(self) -> float:
        return (FITTING_SHARE - PILOT_SHARE) / self.tuning.rounds
