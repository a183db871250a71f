"""The interface of a domain."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from extgrid.arguments import Floats
from extgrid.kernels.streams import JUST_BELOW_1
from extgrid.quadrature.arrays import Truths

# The smallest distance from a face at 0. A random point gets about this near, and 1 / x does not overflow there.
NEAREST = 2.0**-64


class Truncation(NamedTuple):
    """A tail whose quantiles are not known below the probability `depth`. Its points stop there."""

    axis: int
    side: int  # It is −1 for the lower tail, and 1 for the upper.
    depth: float
    is_near_end: bool  # Whether the distribution has a finite end, which the points almost reach.


class LogPlaced(NamedTuple):
    """Points of f's domain. Their weights are given by the logarithms of their sizes, and their signs."""

    points: Floats
    log_weights: Floats
    signs: Floats | float = 1.0


class Domain(ABC):
    """The integral is `volume` times the mean over the cube of f at the placed points, times their weights."""

    d: int
    is_distribution = False
    volume = 1.0  # It is negative if an odd number of bounds are reversed.

    @abstractmethod
    def place(self, unit: Floats) -> tuple[Floats, Floats | None]:
        """Return the points for `unit` (point, axis), and their weights unless all are 1."""

    def place_with_logs(self, unit: Floats) -> LogPlaced:
        """Return the same, with weights that can be beyond the range of floats."""
        points, weights = self.place(unit)
        if weights is None:
            return LogPlaced(points, np.zeros(len(points)))
        with np.errstate(divide="ignore"):
            return LogPlaced(points, np.log(np.abs(weights)), np.sign(weights))

    def signature(self) -> Floats:
        """Return numbers that tell this domain from others of its kind, so that `resume=` can reject another."""
        raise NotImplementedError(f"an integral over a {type(self).__name__} cannot be resumed")

    def float_spacing(self) -> Floats:
        """Return the gap between neighbouring floats at each face (low or high, axis), on the scale of the cube."""
        return np.spacing([np.zeros(self.d), np.ones(self.d)])

    def may_forgive(self, points: Floats, weights: Floats | None) -> Truths:
        """Say, before f is called, at which points `forgive` might excuse a value that is not finite."""
        return np.zeros(len(points), bool)

    def forgive(self, values: Floats, points: Floats, weights: Floats) -> Floats:
        """Return f's values (point, column), with 0 for those that are not finite where that cannot matter."""
        return values

    def truncations(self) -> list[Truncation]:
        """Return the tails whose quantiles cannot be computed all the way to their end."""
        return []

    def size_of(self, share: float) -> str:
        """Describe, for a message, a part of the domain that has this fraction of the cube."""
        return f"a region that a point falls in with probability up to about {share:.2g}"


def off_the_faces(unit: Floats) -> Floats:
    """Move any points on the faces of the unit cube just inside it."""
    return np.where(unit > 0, np.minimum(unit, JUST_BELOW_1), NEAREST)
