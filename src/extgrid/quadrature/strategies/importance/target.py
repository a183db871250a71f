"""The target of importance sampling: the departure of f from its usual value, times the reference density."""

from typing import NamedTuple

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.arrays import Integers
from extgrid.quadrature.domains.coordinates import coordinates_of
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.pilot_sample import PilotSample
from extgrid.quadrature.strategies.importance.pilot_shape import usual_values


class WeightedPoints(NamedTuple):
    """Points with f's departures there and their importance weights, both as logarithms."""

    z: Floats
    log_departures: Floats  # The logarithm of |f − usual| (point, column), with any weight that the domain gives.
    log_weights: Floats  # The logarithm of the reference density over the proposal's, and over the sample size.

    @property
    def log_terms(self) -> Floats:
        """The logarithm of what each point adds to the sample's estimate of the mean departure (point, column)."""
        return self.log_departures + self.log_weights[:, None]


class Target:
    """The target in the domain's coordinates. It works with logarithms, which neither overflow nor underflow."""

    def __init__(self, f: Evaluator, pilot: PilotSample) -> None:
        self.f, self.coordinates, self.usual = f, coordinates_of(f.domain), usual_values(f, pilot)
        self.pilot_z = self.coordinates.from_cube(pilot.points)
        self.pilot_log_departures = f.recalled_log_departures(pilot.points, pilot.values, self.usual)
        self._seen = [(self.pilot_z, self.pilot_log_departures)]

    def explore(self, z: Floats) -> Floats:
        """Return the logarithms of `departures`, and keep the points as possible starts for local optimizations."""
        self._seen.append((z, self.departures(z)[0]))
        return self._seen[-1][1]

    def seen(self) -> tuple[Floats, Floats]:
        """Return the nonzero points of the pilot sample and of `explore`, and the logarithms of their departures."""
        z, log_departures = map(np.concatenate, zip(*self._seen, strict=True))
        is_nonzero = np.isfinite(log_departures).any(axis=1)
        return z[is_nonzero], log_departures[is_nonzero]

    def seen_log_densities(self) -> tuple[Floats, Floats]:
        z, log_departures = self.seen()
        return z, log_departures + self.coordinates.log_reference(z)[:, None]

    def departures(self, z: Floats) -> tuple[Floats, Floats]:
        """Evaluate f. Return the logarithms of its weighted departures (point, column), and their signs.

        A logarithm is −inf wherever f has its usual value, or is not finite.
        """
        points, log_weights, signs_of_weights = self.coordinates.place(z)
        logs, signs = self.f.log_departures_at(points, self.usual)
        return logs + log_weights[:, None], signs * np.reshape(signs_of_weights, (-1, 1))

    def log_densities(self, z: Floats, columns: Integers) -> Floats:
        """Return the logarithm of the target at groups of points (group, point, axis), each for its own column."""
        points, column_of_point = z.reshape(-1, z.shape[2]), np.repeat(columns, z.shape[1])
        log_departures = self.departures(points)[0][np.arange(len(points)), column_of_point]
        return (log_departures + self.coordinates.log_reference(points)).reshape(z.shape[:2])


def normalised(log_terms: Floats) -> Floats:
    """Return one weight for each row of logarithms, such that every column that is not all zero contributes 1."""
    logs = log_terms[:, np.isfinite(log_terms).any(axis=0)]
    terms = np.exp(logs - logs.max(axis=0, initial=-np.inf))
    return (terms / terms.sum(axis=0)).sum(axis=1)
