"""Adaptive importance sampling of the regions where f departs from its usual value, without gradients.

The first rounds sample from normals of many widths, to find nonzero points however far out they are. Each later round
fits a mixture to the nonzero points so far, and samples from it. The target is tempered: its standard normal factor is
replaced by a wider normal, and the departure is raised to a power below 1. The tempering is reduced as fast as the
effective sample size allows. All the rounds are weighted as one sample, as in adaptive multiple importance sampling.
"""

import math
from dataclasses import replace

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.strategies.importance.mixture import (
    Component,
    Mixture,
    Part,
    Reference,
    draw,
    log_density,
    log_normal,
    rescaled,
)
from extgrid.quadrature.strategies.importance.mixture_fit import (
    MixtureFitter,
    Normals,
    effective_count,
    optimize_proportions,
)
from extgrid.quadrature.strategies.importance.target import Target, WeightedPoints, normalised
from extgrid.quadrature.strategies.importance.tuning import ImportanceTuning
from extgrid.sampling.baselines import OwenSobol

KEY = 0x7A115  # The key of the first round's scrambling. Any would do.
LARGEST_ROUND = 2**12  # More points in a round would add little information, and the limit bounds the memory.
NEARLY_ALL = 0.8
DEFENSIVE_WIDTHS = (2, 3)  # The standard deviations of the normals that keep every weight bounded.


class Search:
    """A search in rounds of `round_size` points, which begins with the nonzero points of the pilot sample."""

    def __init__(self, target: Target, round_size: int, tuning: ImportanceTuning) -> None:
        self.target, self.coordinates, self.d, self.tuning = target, target.coordinates, target.coordinates.d, tuning
        self.round_size, self.rounds = min(round_size, LARGEST_ROUND), 0
        self.sampled: list[Part] = []  # The parts of all rounds. Each one's proportion is its number of points.
        self.z = np.empty((0, self.d))  # The nonzero points.
        self.log_departures = np.empty((0, len(target.usual)))
        self.log_sampled = np.empty(0)  # At each of them, the logarithm of the summed densities of `sampled`.
        self.width = 1.0  # The standard deviation of the normal in the tempered target.
        self.fitted: Normals = []
        self.single_normal = Component.round(self.d, 1)  # One normal that is fitted to all the nonzero points.
        first = slice(LARGEST_ROUND)
        self._record([Reference(1, self.coordinates)], target.pilot_z[first], target.pilot_log_departures[first])

    @property
    def nonzero(self) -> WeightedPoints:
        return WeightedPoints(self.z, self.log_departures, self.coordinates.log_reference(self.z) - self.log_sampled)

    def sample_widely(self, most_rounds: int) -> None:
        """Sample from one wide distribution after another, until there are enough nonzero points."""
        d, tuning, widths = self.d, self.tuning, self.coordinates.widths
        fewest = tuning.fewest_wide_rounds if self.coordinates.domain.is_distribution else tuning.fewest_within_bounds
        while self.rounds < most_rounds and (
            self.rounds < fewest or len(self.z) < tuning.enough_nonzero * self.round_size
        ):
            width = widths[self.rounds % len(widths)]
            self.width, deviations = max(self.width, width), self.coordinates.deviations(width)
            along_diagonal = _diagonal(d, 2 * max(deviations.min(), 1), tuning.diagonal_proportion)
            wide = Component(1 - tuning.diagonal_proportion, np.zeros(d), np.eye(d), deviations)
            self._sample([wide, along_diagonal])

    def adapt(self, most_rounds: int) -> Mixture:
        """Adapt the mixture, for at most so many rounds in all. Return the mixture to draw the fresh points from."""
        while (rounds_left := most_rounds - self.rounds) > 0 and not self._is_settled():
            on_schedule = self.width ** (1 - 1 / max(rounds_left - self.tuning.settling_rounds, 1))
            self.width = min(self._narrowest_width(), on_schedule)
            self._sample(self._proposal())
        self.width = 1.0
        return optimize_proportions(self._proposal(), self.z, self.weights(1), self.log_sampled, self.tuning)

    def weights(self, width: float) -> Floats:
        """Return each point's weight for the tempered target of this width. Each column of f contributes 1 in all."""
        return normalised(self.log_departures / width**2 + (log_normal(self.z, width) - self.log_sampled)[:, None])

    def _is_settled(self) -> bool:
        return self.width == 1 and effective_count(self.weights(1)) >= self.tuning.enough_effective_points

    def _narrowest_width(self) -> float:
        """Return the smallest width of the tempered target that leaves a large enough effective sample size."""
        widths, tuning = np.geomspace(self.width, 1, 24), self.tuning
        counts = np.array([effective_count(self.weights(width)) for width in widths])
        for_parameters = tuning.points_per_parameter * (self.d + 3)
        needed = max(tuning.kept_fraction * counts.max(), min(NEARLY_ALL * counts.max(), for_parameters))
        return float(widths[counts >= needed][-1])

    def _proposal(self) -> Normals:
        """Refit the mixture to the nonzero points, and return the proposal for the next round."""
        d, tuning, weights = self.d, self.tuning, self.weights(self.width)
        if self.width > 1:  # Clip the largest weights, so that the fit does not drop the other regions.
            weights = np.minimum(weights, np.sort(weights)[-math.isqrt(len(weights))])
        fitter = MixtureFitter(self.width, tuning)
        self.fitted, self.single_normal = fitter.best_fit(self.z, weights, self.fitted)
        # Minor regions get more points than their mass calls for, so that they are fitted well too.
        fitted = [replace(component, proportion=math.sqrt(component.proportion)) for component in self.fitted]
        directions = [Component(1, mean, np.eye(d), np.full(d, self.width)) for mean in fitter.cluster_means(self.z)]
        return [
            *rescaled(self._widened(fitted, tuning.close_power), tuning.close_proportion),
            *rescaled(self._widened(fitted, tuning.loose_power), tuning.loose_proportion),
            *rescaled(directions, tuning.directions_proportion),
            *rescaled(self._widened([self.single_normal], tuning.loose_power), tuning.single_proportion),
            *rescaled([Component.round(d, width) for width in DEFENSIVE_WIDTHS], tuning.defensive_proportion),
        ]

    def _widened(self, mixture: Normals, power: float) -> Normals:
        """Move the deviations that are below the target's toward it: all the way for a power of 0, and not for 1."""

        def widen(deviations: Floats) -> Floats:
            return np.maximum(deviations, self.width * (deviations / self.width) ** power)

        return [replace(component, deviations=widen(component.deviations)) for component in mixture]

    def _sample(self, mixture: Mixture) -> None:
        z = draw(rescaled(mixture, 1), OwenSobol(self.d).sample(self.round_size, KEY + self.rounds))
        self.rounds += 1
        self._record(mixture, z, self.target.explore(z))

    def _record(self, mixture: Mixture, z: Floats, log_departures: Floats) -> None:
        """Add points that were drawn from a mixture."""
        is_nonzero, counted = np.isfinite(log_departures).any(axis=1), rescaled(mixture, len(z))
        self.sampled += counted
        at_earlier_points = np.logaddexp(self.log_sampled, log_density(counted, self.z))
        self.log_sampled = np.append(at_earlier_points, log_density(self.sampled, z[is_nonzero]))
        self.z = np.concatenate([self.z, z[is_nonzero]])
        self.log_departures = np.concatenate([self.log_departures, log_departures[is_nonzero]])


def _diagonal(d: int, deviation: float, proportion: float) -> Component:
    """Return a normal that is wide only along (1, …, 1), to find the corners where all inputs are high or low."""
    axes = np.linalg.qr(np.column_stack([np.ones(d), np.eye(d)]))[0]
    return Component(proportion, np.zeros(d), axes, np.array([deviation, *[1.0] * (d - 1)]))
