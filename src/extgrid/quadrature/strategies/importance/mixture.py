"""Mixtures of normal distributions, in the space where the user's distribution is the standard normal."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtri

from extgrid.arguments import Floats
from extgrid.quadrature.arrays import Truths
from extgrid.quadrature.domains import Domain, off_the_faces
from extgrid.quadrature.domains.distributions import Distribution

NEGLIGIBLE_WEIGHT = 2.0**-64  # The user's distribution all but never comes where a point has less weight than this.


@dataclass(frozen=True)
class Component:
    """A normal distribution, and its share of a mixture."""

    share: float
    mean: Floats
    axes: Floats  # Its principal axes, as orthonormal columns.
    deviations: Floats  # Its standard deviation along each of them.

    @classmethod
    def round(cls, d: int, deviation: float, share: float = 1.0) -> Self:
        return cls(share, np.zeros(d), np.eye(d), np.full(d, float(deviation)))

    def log_density(self, z: Floats) -> Floats:
        """Return the logarithm of its share times its density, without the constant that all normals have."""
        standard = (z - self.mean) @ (self.axes / self.deviations)
        return math.log(self.share) - np.log(self.deviations).sum() - np.einsum("pa,pa->p", standard, standard) / 2


Mixture = Sequence[Component]


def rescaled(mixture: Mixture, share: float) -> list[Component]:
    """Return the same mixture, with shares that add up to `share`."""
    total = sum(component.share for component in mixture)
    return [replace(component, share=component.share * share / total) for component in mixture]


def log_density(mixture: Mixture, z: Floats) -> Floats:
    return log_sum(np.array([component.log_density(z) for component in mixture]))


def log_sum(logs: Floats) -> Floats:
    """Return the logarithm of the sum of the rows' exponentials."""
    largest = logs.max(axis=0)
    return largest + np.log(np.exp(logs - largest).sum(axis=0))


def log_normal(z: Floats, deviation: float = 1.0) -> Floats:
    return -np.einsum("pa,pa->p", z, z) / (2 * deviation**2) - z.shape[1] * math.log(deviation)


def draw(mixture: Mixture, unit: Floats) -> Floats:
    """Map the cube onto a mixture. Each component takes a slab along the first axis, so even points stay even."""
    edges = np.cumsum([0, *(component.share for component in mixture)])
    slab = np.minimum(np.searchsorted(edges, unit[:, 0], side="right"), len(mixture)) - 1
    within = unit.copy()
    within[:, 0] = (unit[:, 0] - edges[slab]) / np.diff(edges)[slab]
    z = ndtri(off_the_faces(within))
    for k, component in enumerate(mixture):
        z[slab == k] = component.mean + z[slab == k] @ (component.axes * component.deviations).T
    return z


class Importance(Domain):
    """A distribution that is sampled from a mixture, and weighted back by the ratio of their densities."""

    def __init__(self, distribution: Distribution, mixture: Mixture) -> None:
        self.d, self.distribution, self.mixture = distribution.d, distribution, rescaled(mixture, 1)

    def place(self, unit: Floats) -> tuple[Floats, Floats]:
        z = draw(self.mixture, unit)
        return self.distribution.from_normal(z), np.exp(log_normal(z) - log_density(self.mixture, z))

    def may_forgive(self, points: Floats, weights: Floats | None) -> Truths:
        """A model need not make sense very far out, as where a normal strength is negative."""
        assert weights is not None
        return weights < NEGLIGIBLE_WEIGHT

    def forgive(self, values: Floats, points: Floats, weights: Floats) -> Floats:
        return np.where(~np.isfinite(values) & self.may_forgive(points, weights)[:, None], 0, values)

    def size_of(self, share: float) -> str:
        return self.distribution.size_of(share)
