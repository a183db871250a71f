"""Finding where f departs from its usual value, however far out that is, from f's values alone.

Distributions of many widths hit the departures first. To close in on events, each later round fits a mixture to the
hits so far, and samples from it. The hits are weighted for a wider form of the standard normal, which narrows as fast
as the weights allow. All the rounds count as one sample, as in adaptive multiple importance sampling.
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
    optimise_shares,
)
from extgrid.quadrature.strategies.importance.target import Hits, Target, normalised
from extgrid.quadrature.strategies.importance.tuning import ImportanceTuning
from extgrid.sampling.baselines import OwenSobol

KEY = 0x7A115  # The key of the first round's scrambling. Any would do.
LARGEST_ROUND = 2**12  # More points in a round would teach little, and the limit bounds the memory.
NEARLY_ALL = 0.8
DEFENSIVE_WIDTHS = (2, 3)  # The standard deviations of the normals that keep every weight bounded.


class Search:
    """A search in rounds of `round_size` points, which begins with the hits of the pilot sample."""

    def __init__(self, target: Target, round_size: int, tuning: ImportanceTuning) -> None:
        self.target, self.coordinates, self.d, self.tuning = target, target.coordinates, target.coordinates.d, tuning
        self.round_size, self.rounds = min(round_size, LARGEST_ROUND), 0
        self.sampled: list[Part] = []  # Every part so far. Its share is its number of points.
        self.z = np.empty((0, self.d))  # The hits.
        self.log_departures = np.empty((0, len(target.usual)))
        self.log_sampled = np.empty(0)  # At each hit, the logarithm of the density of all the points so far.
        self.width = 1.0  # The standard deviation of the target.
        self.fitted: Normals = []
        self.single_normal = Component.round(self.d, 1)  # One normal that is fitted to all the hits.
        first = slice(LARGEST_ROUND)
        self._record([Reference(1, self.coordinates)], target.pilot_z[first], target.pilot_log_departures[first])

    @property
    def hits(self) -> Hits:
        return Hits(self.z, self.log_departures, self.coordinates.log_reference(self.z) - self.log_sampled)

    def sample_widely(self, most_rounds: int) -> None:
        """Sample from one wide distribution after another, until there are enough hits."""
        d, tuning, widths = self.d, self.tuning, self.coordinates.widths
        fewest = tuning.fewest_wide_rounds if self.coordinates.domain.is_distribution else tuning.fewest_within_limits
        while self.rounds < most_rounds and (
            self.rounds < fewest or len(self.z) < tuning.enough_hits * self.round_size
        ):
            width = widths[self.rounds % len(widths)]
            self.width, deviations = max(self.width, width), self.coordinates.deviations(width)
            along_diagonal = _diagonal(d, 2 * max(deviations.min(), 1), tuning.diagonal_share)
            self._sample([Component(1 - tuning.diagonal_share, np.zeros(d), np.eye(d), deviations), along_diagonal])

    def close_in(self, most_rounds: int) -> Mixture:
        """Go on from some hits, to at most so many rounds in all. Return the mixture to draw the fresh points from."""
        while (rounds_left := most_rounds - self.rounds) > 0 and not self._is_settled():
            on_schedule = self.width ** (1 - 1 / max(rounds_left - self.tuning.settling_rounds, 1))
            self.width = min(self._narrowest_width(), on_schedule)
            self._sample(self._proposal())
        self.width = 1.0
        return optimise_shares(self._proposal(), self.z, self.weights(1), self.log_sampled, self.tuning)

    def weights(self, width: float) -> Floats:
        """Return the weight of each hit for a target of this width. The hits of each column add up to 1."""
        return normalised(self.log_departures / width**2 + (log_normal(self.z, width) - self.log_sampled)[:, None])

    def _is_settled(self) -> bool:
        return self.width == 1 and effective_count(self.weights(1)) >= self.tuning.well_known

    def _narrowest_width(self) -> float:
        """Return the narrowest target for which enough of the hits still count."""
        widths, tuning = np.geomspace(self.width, 1, 24), self.tuning
        counts = np.array([effective_count(self.weights(width)) for width in widths])
        for_parameters = tuning.hits_a_parameter * (self.d + 3)
        needed = max(tuning.kept_share * counts.max(), min(NEARLY_ALL * counts.max(), for_parameters))
        return float(widths[counts >= needed][-1])

    def _proposal(self) -> Normals:
        """Fit the hits again, and return the mixture for the next round."""
        d, tuning, weights = self.d, self.tuning, self.weights(self.width)
        if self.width > 1:  # A few heavy hits must not make the fit forget the other regions.
            weights = np.minimum(weights, np.sort(weights)[-math.isqrt(len(weights))])
        fitter = MixtureFitter(self.width, tuning)
        self.fitted, self.single_normal = fitter.best_fit(self.z, weights, self.fitted)
        # Small regions get more than their share, so that they are learned too.
        fitted = [replace(component, share=math.sqrt(component.share)) for component in self.fitted]
        directions = [Component(1, mean, np.eye(d), np.full(d, self.width)) for mean in fitter.cluster_means(self.z)]
        return [
            *rescaled(self._widened(fitted, tuning.close_power), tuning.close_share),
            *rescaled(self._widened(fitted, tuning.loose_power), tuning.loose_share),
            *rescaled(directions, tuning.directions_share),
            *rescaled(self._widened([self.single_normal], tuning.loose_power), tuning.single_share),
            *rescaled([Component.round(d, width) for width in DEFENSIVE_WIDTHS], tuning.defensive_share),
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
        """Take in points that were drawn from a mixture."""
        is_hit, counted = np.isfinite(log_departures).any(axis=1), rescaled(mixture, len(z))
        self.sampled += counted
        at_earlier_hits = np.logaddexp(self.log_sampled, log_density(counted, self.z))
        self.log_sampled = np.append(at_earlier_hits, log_density(self.sampled, z[is_hit]))
        self.z = np.concatenate([self.z, z[is_hit]])
        self.log_departures = np.concatenate([self.log_departures, log_departures[is_hit]])


def _diagonal(d: int, deviation: float, share: float) -> Component:
    """Return a normal that is wide only along (1, …, 1). No round one finds the corner where every input is high."""
    axes = np.linalg.qr(np.column_stack([np.ones(d), np.eye(d)]))[0]
    return Component(share, np.zeros(d), axes, np.array([deviation, *[1.0] * (d - 1)]))
