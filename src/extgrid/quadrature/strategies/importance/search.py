"""Finding where f departs from its usual value, far out in a distribution's tails, from f's values alone.

Much wider distributions hit the departures first. Each later round fits a mixture to the hits so far, and samples
from it. The hits are weighted for a target that is the user's distribution made wider, and the target narrows as
fast as the weights allow. All the rounds count as one sample, as in adaptive multiple importance sampling.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from extgrid.arguments import Floats
from extgrid.quadrature.domains.distributions import Distribution
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.pilot_sample import PilotSample
from extgrid.quadrature.strategies.importance.mixture import Component, Mixture, draw, log_density, log_normal, rescaled
from extgrid.quadrature.strategies.importance.mixture_fit import MixtureFitter, effective_count, optimise_shares
from extgrid.quadrature.strategies.importance.tuning import ImportanceTuning
from extgrid.sampling.baselines import OwenSobol

KEY = 0x7A115  # The key of the first round's scrambling. Any would do.
LARGEST_ROUND = 2**12  # More points in a round would teach little, and the limit bounds the memory.
NEARLY_ALL = 0.8

# The standard deviations of the wide rounds. Some regions are hit only at a moderate width, the farthest only at a
# great one, and in many dimensions the centre only at a small one.
WIDTHS = (2, 3, 2.5, 4, 1.5, 6, 0.5, 10, 0.25, 16)


class Search:
    """A search in rounds of `round_size` points, which begins with the hits of the pilot sample."""

    def __init__(self, f: Evaluator, pilot: PilotSample, round_size: int, tuning: ImportanceTuning) -> None:
        assert isinstance(f.domain, Distribution)
        self.f, self.distribution, self.tuning = f, f.domain, tuning
        self.usual, self.round_size, self.rounds = np.median(pilot.values, axis=0), min(round_size, LARGEST_ROUND), 0
        self.sampled: list[Component] = []  # Every component so far. Its share is its number of points.
        self.hits = np.empty((0, f.d))
        self.log_departures = np.empty((0, len(self.usual)))  # The logarithm of |f − usual| (hit, column).
        self.log_sampled = np.empty(0)  # At each hit, the logarithm of the density of all the points so far.
        self.width = 1.0  # The standard deviation of the target.
        self.fitted: Mixture = []
        self.single_normal = Component.round(f.d, 1)  # One normal that is fitted to all the hits.
        self._record([Component.round(f.d, 1)], ndtri(pilot.points[:LARGEST_ROUND]), pilot.values[:LARGEST_ROUND])

    def run(self, most_rounds: int) -> Mixture | None:
        """Return the mixture to draw the fresh points from, or None if nothing was hit."""
        self._sample_widely(most_rounds - self.tuning.settling_rounds)
        if not len(self.hits):
            return None
        while (rounds_left := most_rounds - self.rounds) and not self._is_settled():
            on_schedule = self.width ** (1 - 1 / max(rounds_left - self.tuning.settling_rounds, 1))
            self.width = min(self._narrowest_width(), on_schedule)
            self._sample(self._proposal())
        self.width = 1.0
        return optimise_shares(self._proposal(), self.hits, self.weights(1), self.log_sampled, self.tuning)

    def terms(self) -> Floats:
        """Return what each hit adds to the search's own estimates of E |f − usual| (hit, column)."""
        return np.exp(self.log_departures + (log_normal(self.hits) - self.log_sampled)[:, None])

    def weights(self, width: float) -> Floats:
        """Return the weight of each hit for a target of this width. The hits of each column add up to 1."""
        logs = self.log_departures / width**2 + (log_normal(self.hits, width) - self.log_sampled)[:, None]
        logs = logs[:, np.isfinite(logs).any(axis=0)]
        terms = np.exp(logs - logs.max(axis=0))
        return (terms / terms.sum(axis=0)).sum(axis=1)

    def _sample_widely(self, most_rounds: int) -> None:
        """Sample from one wide distribution after another, until there are enough hits."""
        d, tuning = self.f.d, self.tuning
        while self.rounds < most_rounds and (
            self.rounds < tuning.fewest_wide_rounds or len(self.hits) < tuning.enough_hits * self.round_size
        ):
            width = WIDTHS[self.rounds % len(WIDTHS)]
            self.width = max(self.width, width)
            along_diagonal = _diagonal(d, 2 * max(width, 1), tuning.diagonal_share)
            self._sample([Component.round(d, width, 1 - tuning.diagonal_share), along_diagonal])

    def _is_settled(self) -> bool:
        return self.width == 1 and effective_count(self.weights(1)) >= self.tuning.well_known

    def _narrowest_width(self) -> float:
        """Return the narrowest target for which enough of the hits still count."""
        widths, tuning = np.geomspace(self.width, 1, 24), self.tuning
        counts = np.array([effective_count(self.weights(width)) for width in widths])
        for_parameters = tuning.hits_a_parameter * (self.f.d + 3)
        needed = max(tuning.kept_share * counts.max(), min(NEARLY_ALL * counts.max(), for_parameters))
        return float(widths[counts >= needed][-1])

    def _proposal(self) -> Mixture:
        """Fit the hits again, and return the mixture for the next round."""
        d, tuning, weights = self.f.d, self.tuning, self.weights(self.width)
        if self.width > 1:  # A few heavy hits must not make the fit forget the other regions.
            weights = np.minimum(weights, np.sort(weights)[-math.isqrt(len(weights))])
        fitter = MixtureFitter(self.width, tuning)
        self.fitted, self.single_normal = fitter.best_fit(self.hits, weights, self.fitted)
        # Small regions get more than their share, so that they are learned too.
        fitted = [replace(component, share=math.sqrt(component.share)) for component in self.fitted]
        directions = [Component(1, mean, np.eye(d), np.full(d, self.width)) for mean in fitter.cluster_means(self.hits)]
        return [
            *rescaled(self._widened(fitted, tuning.close_power), tuning.close_share),
            *rescaled(self._widened(fitted, tuning.loose_power), tuning.loose_share),
            *rescaled(directions, tuning.directions_share),
            *rescaled(self._widened([self.single_normal], tuning.loose_power), tuning.single_share),
            *rescaled([Component.round(d, width) for width in WIDTHS[:2]], tuning.defensive_share),
        ]

    def _widened(self, mixture: Mixture, power: float) -> Mixture:
        """Move the deviations that are below the target's toward it: all the way for a power of 0, and not for 1."""

        def widen(deviations: Floats) -> Floats:
            return np.maximum(deviations, self.width * (deviations / self.width) ** power)

        return [replace(component, deviations=widen(component.deviations)) for component in mixture]

    def _sample(self, mixture: Mixture) -> None:
        z = draw(rescaled(mixture, 1), OwenSobol(self.f.d).sample(self.round_size, KEY + self.rounds))
        self.rounds += 1
        self._record(mixture, z, self.f.probe_at(self.distribution.from_normal(z)))

    def _record(self, mixture: Mixture, z: Floats, values: Floats) -> None:
        """Take in f's values at points that were drawn from a mixture."""
        with np.errstate(all="ignore"):
            log_departures = np.log(np.nan_to_num(np.abs(values - self.usual), nan=0, posinf=0))
        is_hit, counted = np.isfinite(log_departures).any(axis=1), rescaled(mixture, len(z))
        self.sampled += counted
        at_earlier_hits = np.logaddexp(self.log_sampled, log_density(counted, self.hits))
        self.log_sampled = np.append(at_earlier_hits, log_density(self.sampled, z[is_hit]))
        self.hits = np.concatenate([self.hits, z[is_hit]])
        self.log_departures = np.concatenate([self.log_departures, log_departures[is_hit]])


def _diagonal(d: int, deviation: float, share: float) -> Component:
    """Return a normal that is wide only along (1, …, 1). No round one finds the corner where every input is high."""
    axes = np.linalg.qr(np.column_stack([np.ones(d), np.eye(d)]))[0]
    return Component(share, np.zeros(d), axes, np.array([deviation, *[1.0] * (d - 1)]))
