"""Mixtures of normal distributions, in the space where the user's distribution is the standard normal."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtri

from extgrid.arguments import Floats
from extgrid.quadrature.distributions import Distribution
from extgrid.quadrature.domains import Domain, off_the_faces

UNREACHED = 2.0**-64  # a weight: the user's distribution all but never comes where a point has so little


@dataclass(frozen=True)
class Component:
    """A normal distribution, and its share of a mixture."""

    share: float
    mean: Floats
    axes: Floats  # orthonormal columns
    deviations: Floats  # along each

    @classmethod
    def round(cls, d: int, deviation: float, share: float = 1.0) -> Self:
        return cls(share, np.zeros(d), np.eye(d), np.full(d, float(deviation)))

    def log_density(self, z: Floats) -> Floats:
        """Times its share, and without the constant that all normal densities have."""
        standard = (z - self.mean) @ (self.axes / self.deviations)
        return math.log(self.share) - np.log(self.deviations).sum() - np.einsum("pa,pa->p", standard, standard) / 2


Mixture = Sequence[Component]


def shared(mixture: Mixture, share: float) -> list[Component]:
    """The same mixture, as this share of a larger one."""
    total = sum(component.share for component in mixture)
    return [replace(component, share=component.share * share / total) for component in mixture]


def log_density(mixture: Mixture, z: Floats) -> Floats:
    return log_sum(np.array([component.log_density(z) for component in mixture]))


def log_sum(logs: Floats) -> Floats:
    """Add up the rows' exponentials."""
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
    """A distribution, sampled from a mixture and weighted back. Nothing is lost, as that is positive everywhere."""

    def __init__(self, distribution: Distribution, mixture: Mixture) -> None:
        self.d, self.distribution, self.mixture = distribution.d, distribution, shared(mixture, 1)

    def place(self, unit: Floats) -> tuple[Floats, Floats]:
        z = draw(self.mixture, unit)
        return self.distribution.from_normal(z), np.exp(log_normal(z) - log_density(self.mixture, z))

    def forgive(self, values: Floats, points: Floats, weights: Floats) -> Floats:
        """A model need not make sense so far out, as where a normal strength is negative."""
        return np.where(~np.isfinite(values) & (weights < UNREACHED)[:, None], 0, values)

    def size_of(self, share: float) -> str:
        return self.distribution.size_of(share)
