"""Importance sampling, for integrals that rest on a small part of their domain: peaks, rare events and heavy tails.

It works in the domain's `Coordinates`, which fill the whole space. A hit is a point at which f differs from its usual
value. The `fitting` first looks for hits with distributions of many widths. If f has slopes, it climbs them and fits
a distribution to each peak. If f is flat where it is hit, as an event's indicator is, it closes in on the hits.

Either way the result is a `mixture`. Fresh RQMC points from it, weighted back to the domain, give the estimate. That
is unbiased whatever the fit missed, since the mixture is positive everywhere.

| Step | Modules |
|---|---|
| Look at f | `pilot_shape` decides whether to fit, and `target` gives f's departures as logarithms |
| Find hits, and close in on events | `search`, whose normals `mixture_fit` fits with the help of `clusters` |
| Find peaks, and fit them | `peaks` |
| Offer candidates | `candidates` |

For a distribution in one or two dimensions, the piecewise strategy does about a hundred times better than the
mixture's own points. There f is weighted for one `covering_normal`, and the candidates are those of the other
strategies for that weighted f.

References: J.-M. Cornuet, J.-M. Marin, A. Mira and C. P. Robert, "Adaptive multiple importance sampling" (2012);
H. Y. He and A. B. Owen, "Optimal mixture weights in multiple importance sampling" (2014).
"""

import math
from dataclasses import dataclass, field

import numpy as np

from extgrid.quadrature.arrays import effective_shares
from extgrid.quadrature.domains import Unbounded
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.pilot_sample import FITTING_SHARE, PILOT_SHARE, PilotSample
from extgrid.quadrature.strategies.importance.pilot_shape import fade_away, usual_values
from extgrid.quadrature.strategies.importance.tuning import ImportanceTuning
from extgrid.quadrature.strategies.piecewise import Piecewise
from extgrid.quadrature.strategy import Candidate, Problem, Strategy

LEAST_BUDGET = 2**10  # A smaller n does not pay for a search.
SHORT_PILOT = 2**11  # A pilot sample with fewer points is short.
MOST_BOX_DIMENSIONS = 2
MOST_UNBOUNDED_BY_BOXES = 3  # In more dimensions, the fixed map of an infinite axis spoils the piecewise strategy.
MOST_DIMENSIONS = 1000  # One step of a climb evaluates 2d points at once, so this bounds the memory.
BUDGET_AN_AXIS = 128  # An n of this many times d pays for one climb.


@dataclass(frozen=True)
class ImportanceSampling(Strategy):
    tuning: ImportanceTuning = field(default_factory=ImportanceTuning)
    boxes: Piecewise = field(default_factory=Piecewise)  # It fits the weighted f, in few dimensions.

    def fitting_cost(self, problem: Problem) -> int:
        """The search takes the usual share of n. A shorter search and then boxes take that share of what it leaves."""
        d = problem.f.d
        can_climb = d <= MOST_DIMENSIONS and problem.n >= BUDGET_AN_AXIS * d
        # A distribution's event may be too rare for plain points at any n, so there even a short search is worthwhile.
        can_search = self._is_dense(d) and problem.f.domain.is_distribution
        if problem.n < problem.share * LEAST_BUDGET or not (can_search or can_climb):
            return 0
        search = self._rounds(problem) * self._round_share() * problem.n
        after_search = (1 - PILOT_SHARE) * problem.n - search
        return math.ceil(search + FITTING_SHARE * after_search * self._uses_boxes(problem))

    def applies(self, problem: Problem, pilot: PilotSample) -> bool:
        """Whether a small share of the pilot sample carries all of f's variation, or it has none."""
        if not self.fitting_cost(problem):
            return False
        f, tuning = problem.f, self.tuning
        is_unbounded = isinstance(f.domain, Unbounded)
        has_rival = f.d <= (MOST_UNBOUNDED_BY_BOXES if is_unbounded else len(tuning.narrow_parts))
        if has_rival and not f.domain.is_distribution:
            # Between infinite limits, a pilot sample that shows nothing has probably looked in the wrong place.
            return (is_unbounded and not pilot.values.any()) or self._has_narrow_peaks(f, pilot)
        part = tuning.small_part if len(pilot) >= SHORT_PILOT else tuning.very_small_part
        return bool((pilot.effective_points() <= part * len(pilot)).all())

    def fit(self, problem: Problem, pilot: PilotSample, budget: int) -> list[Candidate]:
        # This imports part of SciPy, which most integrals do not need.
        from extgrid.quadrature.strategies.importance.fitting import Fitting

        fitting, rounds = Fitting(problem, pilot, budget, self.tuning), self._rounds(problem)
        if self._is_dense(problem.f.d):
            round_size = int(budget / self.fitting_cost(problem) * self._round_share() * problem.n)
            fitting.sample_widely(round_size, rounds - self.tuning.settling_rounds)
        if self._uses_boxes(problem) and not (self._has_narrow_peaks(problem.f, pilot) and fitting.fades_away()):
            return fitting.in_boxes(rounds, self.boxes)
        return fitting.candidates(rounds)

    def _has_narrow_peaks(self, f: Evaluator, pilot: PilotSample) -> bool:
        """Whether f has peaks that are too narrow for the piecewise strategy, which cannot see logarithms."""
        usual, part = usual_values(f, pilot), self.tuning.narrow_parts[f.d - 1]
        shares = effective_shares(pilot.values - usual)
        is_narrow = shares <= max(part, self.tuning.few_points / len(pilot))
        if f.log_scale:
            return bool(is_narrow.all())
        with np.errstate(divide="ignore"):
            return part > 0 and bool((is_narrow & fade_away(np.log(np.abs(pilot.values - usual)), usual)).all())

    def _is_dense(self, d: int) -> bool:
        return d <= self.tuning.most_dense_dimensions

    def _uses_boxes(self, problem: Problem) -> bool:
        return problem.f.domain.is_distribution and problem.f.d <= MOST_BOX_DIMENSIONS and problem.columns == 1

    def _rounds(self, problem: Problem) -> int:
        return self.tuning.rounds_before_boxes if self._uses_boxes(problem) else self.tuning.rounds

    def _round_share(self) -> float:
        return (FITTING_SHARE - PILOT_SHARE) / self.tuning.rounds
