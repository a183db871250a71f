"""The result type that is used inside the integrators. Only the public functions turn it into an `Estimate`."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.arrays import Integers


class WarningCode(IntEnum):
    """The reason why a standard error is unreliable."""

    NONE = 0
    NO_HIT = 1  # f was zero at every point.
    FEW_POINTS = 2  # A few points account for half of the sum.
    HEAVY_TAIL = 3  # Much of the integral may come from where no point fell.
    MORE_PEAKS = 4  # The search was still finding new peaks when its budget ran out.


class Result(NamedTuple):
    """Estimates of the mean of f over the unit cube.

    Every field has the shape (key, column). Each random key gives an independent estimate, and a column is one real
    number of f's value. `for_key` drops the first axis.
    """

    mean: Floats
    standard_error: Floats
    bias: Floats  # The part of the standard error that more points would not reduce, such as rounding.
    degrees_of_freedom: Floats
    warning: Integers  # Each is a `WarningCode`.
    points: Integers  # The number of fresh points behind the estimate.

    @classmethod
    def concatenate(cls, parts: Sequence["Result"], axis: int) -> "Result":
        return cls._make(np.concatenate(fields, axis=axis) for fields in zip(*parts, strict=True))

    def for_key(self, index: int) -> "Result":
        return Result._make(field[index] for field in self)

    def for_columns(self, columns: Sequence[int] | Integers) -> "Result":
        return Result._make(field[..., columns] for field in self)

    def half_width(self) -> Floats:
        """Return half the width of the 95 % interval."""
        from scipy.special import stdtrit

        return stdtrit(self.degrees_of_freedom, 0.975) * self.standard_error
