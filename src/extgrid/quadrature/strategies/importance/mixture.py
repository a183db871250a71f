"""Mixtures of distributions in a domain's `Coordinates`, and the domain that samples from one with weights."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, Self, TypeVar

import numpy as np
from scipy.special import ndtri

from extgrid.arguments import Floats
from extgrid.quadrature.arrays import Integers, Truths
from extgrid.quadrature.domains import Domain, off_the_faces
from extgrid.quadrature.domains.base import LogPlaced
from extgrid.quadrature.domains.coordinates import Coordinates

NEGLIGIBLE_WEIGHT = 2.0**-64  # A point with under this fraction of a typical weight cannot matter.


class Part(Protocol):
    """A distribution together with its proportion in a mixture. It must be a frozen dataclass."""

    @property
    def proportion(self) -> float: ...

    def from_cube(self, unit: Floats) -> Floats:
        """Transform uniform points of the unit cube into points with this distribution."""

    def log_density(self, z: Floats) -> Floats:
        """Return the logarithm of its proportion times its density, without the factor (2π)^(−d/2)."""


Mixture = Sequence[Part]
SomePart = TypeVar("SomePart", bound=Part)


@dataclass(frozen=True)
class Reference:
    """The reference distribution, which is that of the domain's unweighted points."""

    proportion: float
    coordinates: Coordinates

    def from_cube(self, unit: Floats) -> Floats:
        return self.coordinates.from_cube(unit)

    def log_density(self, z: Floats) -> Floats:
        return math.log(self.proportion) + self.coordinates.log_reference(z)


@dataclass(frozen=True)
class Component:
    """A normal distribution."""

    proportion: float
    mean: Floats
    axes: Floats  # Its principal axes, as orthonormal columns.
    deviations: Floats  # Its standard deviation along each of them.

    @classmethod
    def round(cls, d: int, deviation: float, proportion: float = 1.0) -> Self:
        return cls(proportion, np.zeros(d), np.eye(d), np.full(d, float(deviation)))

    def from_cube(self, unit: Floats) -> Floats:
        return self.mean + ndtri(off_the_faces(unit)) @ (self.axes * self.deviations).T

    def log_density(self, z: Floats) -> Floats:
        standard = (z - self.mean) @ (self.axes / self.deviations)
        return math.log(self.proportion) - np.log(self.deviations).sum() - np.einsum("pa,pa->p", standard, standard) / 2


def rescaled(mixture: Sequence[SomePart], proportion: float) -> list[SomePart]:
    """Return the same mixture, with proportions that add up to `proportion`."""
    parts: Sequence[Any] = mixture
    total = sum(part.proportion for part in parts)
    return [replace(part, proportion=part.proportion * proportion / total) for part in parts]


def log_density(mixture: Mixture, z: Floats) -> Floats:
    return log_sum(np.array([component.log_density(z) for component in mixture]))


def log_sum(logs: Floats) -> Floats:
    """Return the logarithm of the sum of the rows' exponentials."""
    largest = logs.max(axis=0)
    return largest + np.log(np.exp(logs - largest).sum(axis=0))


def log_normal(z: Floats, deviation: float = 1.0) -> Floats:
    return -np.einsum("pa,pa->p", z, z) / (2 * deviation**2) - z.shape[1] * math.log(deviation)


def into_slabs(proportions: Sequence[float] | Floats, unit: Floats) -> tuple[Integers, Floats]:
    """Cut the cube into slabs along its first axis. Return each point's slab, and the point rescaled within it."""
    edges = np.append(0, np.cumsum(proportions))
    slabs = np.minimum(np.searchsorted(edges, unit[:, 0], side="right") - 1, np.flatnonzero(np.diff(edges))[-1])
    within = unit.copy()
    within[:, 0] = (unit[:, 0] - edges[slabs]) / np.diff(edges)[slabs]
    return slabs, within


def draw(mixture: Mixture, unit: Floats) -> Floats:
    """Map the unit cube onto a mixture. Each part gets one slab of the cube, so evenly spread points stay so."""
    slabs, z = into_slabs([part.proportion for part in mixture], unit)
    for k, part in enumerate(mixture):
        z[slabs == k] = part.from_cube(z[slabs == k])
    return z


class Importance(Domain):
    """A domain that is sampled from a mixture. The importance weights are the reference density over the mixture's."""

    def __init__(self, coordinates: Coordinates, mixture: Mixture, typical_weight: float = 1.0) -> None:
        self.d, self.coordinates, self.mixture = coordinates.d, coordinates, rescaled(mixture, 1)
        self.negligible_weight = NEGLIGIBLE_WEIGHT * typical_weight

    def place(self, unit: Floats) -> tuple[Floats, Floats]:
        points, log_weights, signs = self.place_with_logs(unit)
        with np.errstate(over="ignore"):
            return points, signs * np.exp(log_weights)

    def place_with_logs(self, unit: Floats) -> LogPlaced:
        z = draw(self.mixture, unit)
        points, log_weights, signs = self.coordinates.place(z)
        return LogPlaced(points, log_weights + self.coordinates.log_reference(z) - log_density(self.mixture, z), signs)

    def may_forgive(self, points: Floats, weights: Floats | None) -> Truths:
        """Also excuse points of negligible weight, since a model need not be defined far out in its inputs' tails."""
        assert weights is not None
        return (np.abs(weights) < self.negligible_weight) | self.coordinates.domain.may_forgive(points, weights)

    def forgive(self, values: Floats, points: Floats, weights: Floats) -> Floats:
        values = np.where(~np.isfinite(values) & (np.abs(weights) < self.negligible_weight)[:, None], 0, values)
        return self.coordinates.domain.forgive(values, points, weights)

    def size_of(self, share: float) -> str:
        return self.coordinates.domain.size_of(share)
