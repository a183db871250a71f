"""The rotation strategy, for expectations over many inputs that act mostly through a few combinations of them.

Any distribution is a function of independent standard normals, and those can be rotated without changing their
distribution. Sobol' points are most even in their first coordinates, so the directions in which f varies most are
turned onto these. On an option's payoff that does what a principal-component construction of the path does, without
being told the path's covariance.

The `directions` are the principal axes of gradients, found by finite differences. If f is a step function its
gradients vanish, and the direction is the normal of the plane that best fits the jump. The `domain` applies the
rotation. A small pilot sample of the rotated f predicts the error, and fresh RQMC replicates give the estimate.

References: P. G. Constantine, *Active Subspaces* (2015); S. Liu and A. B. Owen, "Preintegration via active
subspace" (2023).
"""

import math
from dataclasses import dataclass, field

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.pilot_sample import Features, PilotSample, pilot_size, power_of_two_below, usual_fitting_cost
from extgrid.quadrature.strategies.rotation.tuning import RotationTuning
from extgrid.quadrature.strategies.rqmc import PilotedReplicates
from extgrid.quadrature.strategy import Candidate, ChangeOfVariables, Problem, Strategy

FEWEST_DIMENSIONS = 3  # In fewer, the piecewise strategy does far better.
FEWEST_GRADIENTS = 3  # There is no fit unless so many can be afforded.
TAIL = 2.5  # The tails of the first axis begin at this many standard deviations.
LEAST_PILOT = 2**7  # A smaller pilot sample cannot tell whether the rotation helps.


@dataclass(frozen=True)
class Rotation(Strategy):
    tuning: RotationTuning = field(default_factory=RotationTuning)

    def fitting_cost(self, problem: Problem) -> int:
        d, n, tuning = problem.f.d, problem.n, self.tuning
        if not problem.f.domain.is_distribution or d < FEWEST_DIMENSIONS or pilot_size(d, n) < LEAST_PILOT:
            return 0
        for_jump = tuning.rounds * tuning.bisections * tuning.lines_per_dimension
        wanted = self._own_pilot_size(problem) + int(d * max(tuning.most_gradients, for_jump))
        cost = min(wanted, usual_fitting_cost(d, n))
        return cost if cost >= self._own_pilot_size(problem) + FEWEST_GRADIENTS * d else 0

    def applies(self, problem: Problem, pilot: PilotSample) -> bool:
        """Ignore f's values, so that this strategy never causes the outputs to be split into separate groups."""
        return self.fitting_cost(problem) > 0

    def fit(self, problem: Problem, pilot: PilotSample, budget: int) -> list[Candidate]:
        # These import part of SciPy, which an integral without distributions does not need.
        from extgrid.quadrature.strategies.rotation.directions import DirectionSearch
        from extgrid.quadrature.strategies.rotation.domain import Rotated

        if pilot.effective_points().max() < self.tuning.fewest_effective_points:
            return []
        size = self._own_pilot_size(problem)
        search = DirectionSearch(problem.f, pilot, budget - size, self.tuning)
        directions = search.across_jump() if search.is_step_function else search.by_gradients()
        if not len(directions):
            return []
        domain = Rotated(search.distribution, directions, 1.0 if search.is_step_function else self.tuning.widening)
        usual = np.median(pilot.values, axis=0)
        terms = problem.f.over(domain, usual).columns(pilot.points[:size].copy())
        replicates = RotatedReplicates(
            budget=problem.n,
            pilot_terms=terms,
            features=pilot.features,
            margin=self.tuning.margin,
            first_axis=directions[0],
        )
        return [ChangeOfVariables(replicates, domain, usual)]

    def _own_pilot_size(self, problem: Problem) -> int:
        size = pilot_size(problem.f.d, problem.n)
        return min(size, power_of_two_below(max(int(self.tuning.pilot_fraction * size), LEAST_PILOT)))


@dataclass(frozen=True, kw_only=True)
class RotatedReplicates(PilotedReplicates):
    first_axis: Floats

    name = "Sobol' replicates on rotated axes"

    def _unsampled_deviation(self, features: Features) -> float:
        """The tails of the first axis are well stratified, so only what lies far out in other directions counts."""
        sample = features.far_sample
        if sample is None or not math.isfinite(features.unsampled_deviation):
            return features.unsampled_deviation
        is_elsewhere = np.abs(sample.scores @ self.first_axis) < TAIL
        return sample.deviation(sample.departures * (is_elsewhere & sample.is_beyond_pilot))
