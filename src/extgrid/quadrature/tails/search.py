"""Finding where f departs from its usual value, far out in a distribution's tails, from f's values alone.

Much wider distributions hit the departures first. Each later round fits a mixture to the hits so far and samples
from it. The hits are weighted as if the user's distribution were still somewhat wide, and it narrows as fast as the
weights allow. All rounds count as one sample, as in Cornuet, Marin, Mira and Robert, "Adaptive multiple importance
sampling" (2012). The constants were set by trials on half-spaces, corners, shells and their unions up to d = 20.
"""

import math
from dataclasses import replace

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.distributions import Distribution
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.tails import fitting
from extgrid.quadrature.tails.fitting import effective_count
from extgrid.quadrature.tails.mixture import Component, Mixture, draw, log_density, log_normal, shared
from extgrid.sampling.baselines import OwenSobol

KEY = 0x7A115  # any would do

# Deviations of the first rounds. Some regions are hit only at a moderate width, the farthest only at a great one,
# and in many dimensions the centre only at a small one.
WIDTHS = (2, 3, 2.5, 4, 1.5, 6, 0.5, 10, 0.25, 16)
FEWEST_WIDE_ROUNDS = 4
DIAGONAL_SHARE = 1 / 8
ENOUGH_HITS = 0.03  # of one round's points, to begin fitting

SETTLING_ROUNDS = 4  # the last ones, which have the user's own width whatever the weights say
KEPT = 0.25  # of the effective hits must stay so when the distribution narrows
NEARLY_ALL, HITS_A_PARAMETER = 0.8, 20  # and this share, while they are fewer than so many for each parameter
WELL_KNOWN = 2000  # effective hits, after which further rounds teach little

# The shares of a proposal: the fit; the fit with heavier tails; a round normal for each direction that was hit; one
# normal for all the hits; and wide ones, which keep every weight bounded.
LAYER_SHARES = (0.3, 0.2, 0.3, 0.12, 0.08)
CLOSE_POWER, LOOSE_POWER = 0.85, 0.2  # to which deviations below the usual one are raised


class Search:
    """It samples in rounds of `size` points."""

    def __init__(self, f: Evaluator, distribution: Distribution, usual: Floats, size: int) -> None:
        self.f, self.distribution, self.usual, self.size = f, distribution, usual, size
        self.rounds = 0
        self.sampled: list[Component] = []  # each with its number of points for a share
        self.hits = np.empty((0, f.d))
        self.log_departures = np.empty((0, len(usual)))  # at each hit, of each column
        self.log_sampled = np.empty(0)  # at each hit, the density of all the points so far
        self.width = 1.0
        self.fitted: Mixture = []
        self.whole = Component.round(f.d, 1)  # one normal for all the hits

    def learn(self, mixture: Mixture, z: Floats, values: Floats) -> None:
        """Take in f's values at points that were drawn from a mixture."""
        with np.errstate(all="ignore"):
            log_departures = np.log(np.nan_to_num(np.abs(values - self.usual), nan=0, posinf=0))
        hit, counted = np.isfinite(log_departures).any(axis=1), shared(mixture, len(z))
        self.sampled += counted
        at_earlier_hits = np.logaddexp(self.log_sampled, log_density(counted, self.hits))
        self.log_sampled = np.append(at_earlier_hits, log_density(self.sampled, z[hit]))
        self.hits = np.concatenate([self.hits, z[hit]])
        self.log_departures = np.concatenate([self.log_departures, log_departures[hit]])

    def spread(self, most_rounds: int) -> None:
        """Sample ever wider, until there are hits enough."""
        while self.rounds < most_rounds and (
            self.rounds < FEWEST_WIDE_ROUNDS or len(self.hits) < ENOUGH_HITS * self.size
        ):
            width = WIDTHS[self.rounds % len(WIDTHS)]
            self.width = max(self.width, width)
            self._sample([Component.round(self.f.d, width, 1 - DIAGONAL_SHARE), _diagonal(self.f.d, 2 * max(width, 1))])

    def close_in(self, most_rounds: int) -> Mixture:
        """Narrow down to the user's distribution, and return the mixture to sample it with."""
        while (left := most_rounds - self.rounds) and not self._is_settled():
            on_schedule = self.width ** (1 - 1 / max(left - SETTLING_ROUNDS, 1))
            self.width = min(self._narrowest_width(), on_schedule)
            self._sample(self._proposal())
        self.width = 1.0
        return fitting.balanced(self._proposal(), self.hits, self.weights(1), self.log_sampled)

    def terms(self) -> Floats:
        """What each hit adds to the search's own estimates of E |f − usual| (hit, column)."""
        return np.exp(self.log_departures + (log_normal(self.hits) - self.log_sampled)[:, None])

    def weights(self, width: float) -> Floats:
        """The same under a wider distribution, as shares, and added up so that every column counts for as much."""
        logs = self.log_departures / width**2 + (log_normal(self.hits, width) - self.log_sampled)[:, None]
        logs = logs[:, np.isfinite(logs).any(axis=0)]
        terms = np.exp(logs - logs.max(axis=0))
        return (terms / terms.sum(axis=0)).sum(axis=1)

    def _is_settled(self) -> bool:
        return self.width == 1 and effective_count(self.weights(1)) >= WELL_KNOWN

    def _narrowest_width(self) -> float:
        widths = np.geomspace(self.width, 1, 24)
        counts = np.array([effective_count(self.weights(width)) for width in widths])
        needed = max(KEPT * counts.max(), min(NEARLY_ALL * counts.max(), HITS_A_PARAMETER * (self.f.d + 3)))
        return float(widths[counts >= needed][-1])

    def _proposal(self) -> Mixture:
        """Refit. Small regions get more than their share, so that they are learned too."""
        weights = self.weights(self.width)
        if self.width > 1:  # a few heavy hits must not make the fit forget the other regions
            weights = np.minimum(weights, np.sort(weights)[-math.isqrt(len(weights))])
        self.fitted, self.whole = fitting.best_fit(self.hits, weights, self.fitted, self.width)
        fitted = [replace(c, share=math.sqrt(c.share)) for c in self.fitted]
        close, loose = (self._widened(fitted, power) for power in (CLOSE_POWER, LOOSE_POWER))
        # However little they seem to count so far, all the directions that were hit stay in the proposal.
        outposts = [
            Component(1, centre, np.eye(self.f.d), np.full(self.f.d, self.width))
            for centre in fitting.centres(self.hits)
        ]
        wide = [Component.round(self.f.d, width) for width in WIDTHS[:2]]
        layers = close, loose, outposts, self._widened([self.whole], LOOSE_POWER), wide
        return [
            component for layer, share in zip(layers, LAYER_SHARES, strict=True) for component in shared(layer, share)
        ]

    def _widened(self, mixture: Mixture, power: float) -> Mixture:
        def widen(deviations: Floats) -> Floats:
            return np.maximum(deviations, self.width * (deviations / self.width) ** power)

        return [replace(component, deviations=widen(component.deviations)) for component in mixture]

    def _sample(self, mixture: Mixture) -> None:
        z = draw(mixture, OwenSobol(self.f.d).sample(self.size, KEY + self.rounds))
        self.rounds += 1
        self.learn(mixture, z, self.f.probe_at(self.distribution.from_normal(z)))


def _diagonal(d: int, length: float) -> Component:
    """Wide only along (1, …, 1). No round distribution finds the corner where every input is high, or every one low."""
    axes = np.linalg.qr(np.column_stack([np.ones(d), np.eye(d)]))[0]
    return Component(DIAGONAL_SHARE, np.zeros(d), axes, np.array([length, *[1.0] * (d - 1)]))
