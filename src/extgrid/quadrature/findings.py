"""Estimates of the mean of each of f's columns, on their way to becoming an `Estimate`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from extgrid.arguments import Floats
from extgrid.quadrature.evidence import Doubt, norms


class Findings(NamedTuple):
    """One entry for each column."""

    mean: Floats
    standard_error: Floats
    degrees_of_freedom: Floats
    doubt: NDArray[np.int64]  # each a `Doubt`
    points: NDArray[np.int64]  # that it rests on

    @classmethod
    def of(cls, estimates: Sequence[NDArray], points: int) -> "Findings":
        mean, error, freedom, doubt = estimates
        return cls(mean, error, freedom, doubt, np.full(len(mean), points))

    @classmethod
    def joined(cls, parts: Sequence["Findings"]) -> "Findings":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @classmethod
    def averaged(cls, repeats: Sequence["Findings"]) -> "Findings":
        """The mean of independent findings from one rule. If only some had a hit, there were few."""
        mean, error, freedom, doubt, points = map(np.array, zip(*repeats, strict=True))
        is_hit = (doubt != Doubt.NO_HIT).any(axis=0)
        doubt = np.where(is_hit & (doubt == Doubt.NO_HIT), Doubt.FEW_POINTS, doubt).max(axis=0)
        return cls(mean.mean(axis=0), norms(error.T) / len(repeats), freedom.sum(axis=0), doubt, points.sum(axis=0))

    def reordered(self, columns: Sequence[int]) -> "Findings":
        """Put in order entries that are for these columns."""
        return Findings._make(field[np.argsort(columns)] for field in self)

    def reach(self) -> Floats:
        """Half the 95 % interval."""
        from scipy.special import stdtrit

        return stdtrit(self.degrees_of_freedom, 0.975) * self.standard_error
