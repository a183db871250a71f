"""Coordinates that fill the whole space, so that a mixture of normal distributions can cover any domain.

The *reference* density is that of the domain's unweighted points in these coordinates. For distributions and finite
bounds it is the standard normal. An infinite axis keeps its coordinate x, so that a peak has the same shape wherever it
is and however wide.
"""

import math

import numpy as np
from scipy.special import logit, ndtr, ndtri

from extgrid.arguments import Floats
from extgrid.quadrature.arrays import Truths
from extgrid.quadrature.domains.base import Domain, LogPlaced, off_the_faces
from extgrid.quadrature.domains.boxes import LINE_SCALE, Unbounded
from extgrid.quadrature.domains.distributions import Distribution

LOG_ROOT_2_PI = math.log(2 * math.pi) / 2
LARGEST_EXPONENT = 300  # On a half-line, points stay between e^−300 and e^300 from the end.


class Coordinates:
    """Standard normal coordinates, which reach a domain through its unit cube.

    Like all the densities of importance sampling, the reference density is given without the factor (2π)^(−d/2).
    """

    # The standard deviations of the normals that a search tries in turn. Most of a cube is near its faces, so the
    # narrow ones are needed to see its centre, and the wide ones see its corners.
    widths: tuple[float, ...] = (0.5, 1.5, 0.7, 1, 2.5, 0.25, 1)
    is_normal = True  # Whether the reference density is the standard normal.
    edge = 8.0  # Beyond about this many deviations, a point rounds to the upper face.

    def __init__(self, domain: Domain) -> None:
        self.domain, self.d = domain, domain.d

    def from_cube(self, unit: Floats) -> Floats:
        """Return the coordinates of the points that the domain places for `unit`."""
        return ndtri(off_the_faces(unit))

    def log_reference(self, z: Floats) -> Floats:
        return -np.einsum("pa,pa->p", z, z) / 2

    def place(self, z: Floats) -> LogPlaced:
        """Return the points of f's domain, with the weights that the domain gives them."""
        return self.domain.place_with_logs(off_the_faces(ndtr(z)))

    def deviations(self, width: float) -> Floats:
        """Return the standard deviation along each axis of a search's normal of this width."""
        return np.full(self.d, float(width))

    def longest_steps(self, z: Floats) -> Floats:
        """Return how far one optimization step may move each coordinate, so that it stays where the map is not flat."""
        return 1 + np.abs(z) / 2

    def halfway(self, one: Floats, other: Floats) -> Floats:
        """Return the coordinates of the points between two others, on a line that is about straight for f."""
        return ndtri(off_the_faces((ndtr(one) + ndtr(other)) / 2))

    def is_at_edge(self, z: Floats) -> Truths:
        """Say which points are near the end of the range that floats can represent."""
        return np.abs(z).max(axis=1) > self.edge

    def relative_errors(self, z: Floats) -> Floats:
        """Return how far rounding in each point may change the mass beyond it, relative to that."""
        return np.full(len(z), np.finfo(float).eps)


class DistributionCoordinates(Coordinates):
    """Standard normal coordinates, which follow a distribution's tails much farther than the unit cube can."""

    domain: Distribution

    # Some regions are found only at a moderate width, the farthest only at a large one, and in many dimensions the
    # centre only at a small one.
    widths = (2, 3, 2.5, 4, 1.5, 6, 0.5, 10, 0.25, 16)
    edge = 20.0  # The function exp(z²) overflows from 27.

    def place(self, z: Floats) -> LogPlaced:
        return LogPlaced(self.domain.from_normal(z), np.zeros(len(z)))

    def halfway(self, one: Floats, other: Floats) -> Floats:
        """Interpolate in the cube on an axis whose distribution is nearly uniform, and otherwise in z."""
        quantiles = self.domain.from_normal(np.outer([0, 1, 2], np.ones(self.d)))
        near, far = np.abs(np.diff(quantiles, axis=0))
        return np.where(far < 0.7 * near, super().halfway(one, other), (one + other) / 2)

    def relative_errors(self, z: Floats) -> Floats:
        return self.domain.relative_errors(z)


class UnboundedCoordinates(Coordinates):
    """On a whole line, x itself. On a half-line, the logarithm of the distance from its end."""

    domain: Unbounded

    is_normal = False
    widths = (1, 10, 30, 100, 4, 50, 0.2, 300, 20, 1000)  # The scale of f is unknown.

    def __init__(self, domain: Unbounded) -> None:
        super().__init__(domain)
        self._whole, self._half, self._finite = domain.is_whole, domain.is_open & ~domain.is_whole, ~domain.is_open

    def from_cube(self, unit: Floats) -> Floats:
        z, unit = super().from_cube(unit), off_the_faces(unit)
        z[:, self._whole] = self.domain.place(unit)[0][:, self._whole]
        z[:, self._half] = logit(unit[:, self._half])
        return z

    def log_reference(self, z: Floats) -> Floats:
        on_open_axes = self._log_stretch(z) - self._log_weights(z) + self.domain.is_open.sum() * LOG_ROOT_2_PI
        return super().log_reference(z[:, self._finite]) + on_open_axes

    def place(self, z: Floats) -> LogPlaced:
        distances = np.where(self._whole, z, np.exp(np.clip(z, -LARGEST_EXPONENT, LARGEST_EXPONENT)))
        return LogPlaced(self.domain.at_distances(ndtr(z), distances), self._log_weights(z))

    def deviations(self, width: float) -> Floats:
        return np.where(self._whole, width, np.where(self._half, 1 + math.log1p(width), 1))

    def longest_steps(self, z: Floats) -> Floats:
        return super().longest_steps(z) * np.where(self._whole, 20, 1)

    def halfway(self, one: Floats, other: Floats) -> Floats:
        on_open_axes = np.where(self._half, np.logaddexp(one, other) - math.log(2), (one + other) / 2)
        return np.where(self._finite, super().halfway(one, other), on_open_axes)

    def is_at_edge(self, z: Floats) -> Truths:
        """On an open axis, the edge is about as far out as the domain's unweighted points can go."""
        return (np.abs(z) / np.where(self._whole, 1e16, np.where(self._half, 37, self.edge))).max(axis=1) > 1

    def _log_stretch(self, z: Floats) -> Floats:
        """Return the logarithm of dx / dz, over the open axes."""
        return z[:, self._half].sum(axis=1)

    def _log_weights(self, z: Floats) -> Floats:
        """Return the logarithm of dx / du, for the domain's maps from u to x on the open axes."""
        product = 1 / (2 + 2 * np.hypot(1, z[:, self._whole] / LINE_SCALE))  # This is u (1 − u).
        on_whole_lines = np.log(LINE_SCALE * (0.5 - product)) - 2 * np.log(product)
        return on_whole_lines.sum(axis=1) + 2 * np.logaddexp(0, z[:, self._half]).sum(axis=1)


def coordinates_of(domain: Domain) -> Coordinates:
    if isinstance(domain, Distribution):
        return DistributionCoordinates(domain)
    return UnboundedCoordinates(domain) if isinstance(domain, Unbounded) else Coordinates(domain)
