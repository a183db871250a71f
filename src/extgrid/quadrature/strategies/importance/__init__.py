"""Adaptive importance sampling, for integrals dominated by a small region: peaks, rare events and heavy tails.

The method works in the domain's `Coordinates` z, which fill the whole space. Its modules use these terms.

| Term | Meaning |
|---|---|
| usual value | The constant background of f, which is often 0 |
| departure | The absolute difference between f and its usual value |
| reference density | The density in z of unweighted points of the domain, which is usually the standard normal |
| target | The departure times the reference density. Up to a constant, this is the ideal density to sample from |
| nonzero point | A point at which the target is nonzero, such as a point in a rare event |
| mode | A local maximum of the target |
| peak | A mixture component that is fitted around a mode |

The `fitting` first looks for nonzero points with normal distributions of many widths. If the target is smooth there, it
finds the modes by local optimization, and fits a peak to each. If f is flat there, as the indicator of an event is, it
adapts a mixture of normals to the nonzero points.

Either way the result is a `mixture`. Fresh RQMC points from it, with their importance weights, give the estimate. That
is unbiased whatever the fit missed, since the mixture's density is positive everywhere.

| Step | Modules |
|---|---|
| Examine f | `pilot_shape` helps to decide whether to fit, and `target` evaluates the logarithm of the target |
| Find nonzero points, and adapt to events | `search`, whose normals `mixture_fit` fits with the help of `clusters` |
| Find modes, and fit peaks to them | `peaks` |
| Offer candidates | `candidates` |

For a distribution in one or two dimensions, the piecewise strategy does about a hundred times better than sampling from
the mixture. There the proposal is a single `covering_normal`, and the candidates are those that the other strategies
offer for f times its importance weights.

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
from extgrid.quadrature.strategies.importance.pilot_shape import decay_to_zero, usual_values
from extgrid.quadrature.strategies.importance.tuning import ImportanceTuning
from extgrid.quadrature.strategies.piecewise import Piecewise
from extgrid.quadrature.strategy import Candidate, Problem, Strategy

LEAST_BUDGET = 2**10  # A smaller n does not pay for a search.
SHORT_PILOT = 2**11  # A pilot sample with fewer points is short.
MOST_PIECEWISE_DIMENSIONS = 2  # Up to this dimension, the weighted f of a distribution gets a piecewise fit.
# In more dimensions than this, the fixed map of an infinite axis spoils the piecewise strategy.
MOST_UNBOUNDED_PIECEWISE_DIMENSIONS = 3
MOST_DIMENSIONS = 1000  # One step of a local optimization evaluates 2d points at once, so this bounds the memory.
BUDGET_PER_AXIS = 128  # An n of this many times d pays for one local optimization.


@dataclass(frozen=True)
class ImportanceSampling(Strategy):
    tuning: ImportanceTuning = field(default_factory=ImportanceTuning)
    piecewise: Piecewise = field(default_factory=Piecewise)  # It fits the weighted f, in few dimensions.

    def fitting_cost(self, problem: Problem) -> int:
        """Return the usual fraction of n. With a piecewise fit, return a shorter search plus that fit's cost."""
        d = problem.f.d
        can_optimize = d <= MOST_DIMENSIONS and problem.n >= BUDGET_PER_AXIS * d
        # A distribution's event may be too rare for plain points at any n, so there even a short search is worthwhile.
        can_search = self._is_dense(d) and problem.f.domain.is_distribution
        if problem.n < problem.share * LEAST_BUDGET or not (can_search or can_optimize):
            return 0
        search = self._rounds(problem) * self._round_fraction() * problem.n
        after_search = (1 - PILOT_SHARE) * problem.n - search
        return math.ceil(search + FITTING_SHARE * after_search * self._uses_piecewise_fit(problem))

    def applies(self, problem: Problem, pilot: PilotSample) -> bool:
        """Say whether a small fraction of the pilot sample accounts for all of f's variation, or f seems constant."""
        if not self.fitting_cost(problem):
            return False
        f, tuning = problem.f, self.tuning
        is_unbounded = isinstance(f.domain, Unbounded)
        is_low_dimensional = f.d <= (MOST_UNBOUNDED_PIECEWISE_DIMENSIONS if is_unbounded else len(tuning.narrow_parts))
        if is_low_dimensional and not f.domain.is_distribution:
            # On an unbounded domain, a pilot sample that is all zero has probably been drawn in the wrong place.
            return (is_unbounded and not pilot.values.any()) or self._has_narrow_peaks(f, pilot)
        part = tuning.small_part if len(pilot) >= SHORT_PILOT else tuning.very_small_part
        return bool((pilot.effective_points() <= part * len(pilot)).all())

    def fit(self, problem: Problem, pilot: PilotSample, budget: int) -> list[Candidate]:
        # This imports part of SciPy, which most integrals do not need.
        from extgrid.quadrature.strategies.importance.fitting import Fitting

        fitting, rounds = Fitting(problem, pilot, budget, self.tuning), self._rounds(problem)
        if self._is_dense(problem.f.d):
            round_size = int(budget / self.fitting_cost(problem) * self._round_fraction() * problem.n)
            fitting.sample_widely(round_size, rounds - self.tuning.settling_rounds)
        if self._uses_piecewise_fit(problem):
            is_narrow_peak = self._has_narrow_peaks(problem.f, pilot) and fitting.decays_to_zero()
            if not is_narrow_peak:
                return fitting.with_piecewise_fit(rounds, self.piecewise)
        return fitting.candidates(rounds)

    def _has_narrow_peaks(self, f: Evaluator, pilot: PilotSample) -> bool:
        """Say whether f has peaks that are too narrow for the piecewise strategy, which does not use logarithms."""
        usual, part = usual_values(f, pilot), self.tuning.narrow_parts[f.d - 1]
        effective_fractions = effective_shares(pilot.values - usual)
        is_narrow = effective_fractions <= max(part, self.tuning.few_points / len(pilot))
        if f.log_scale:
            return bool(is_narrow.all())
        with np.errstate(divide="ignore"):
            return part > 0 and bool((is_narrow & decay_to_zero(np.log(np.abs(pilot.values - usual)), usual)).all())

    def _is_dense(self, d: int) -> bool:
        return d <= self.tuning.most_dense_dimensions

    def _uses_piecewise_fit(self, problem: Problem) -> bool:
        return problem.f.domain.is_distribution and problem.f.d <= MOST_PIECEWISE_DIMENSIONS and problem.columns == 1

    def _rounds(self, problem: Problem) -> int:
        return self.tuning.rounds_before_piecewise if self._uses_piecewise_fit(problem) else self.tuning.rounds

    def _round_fraction(self) -> float:
        return (FITTING_SHARE - PILOT_SHARE) / self.tuning.rounds
