"""Errors that the scatter of fresh points cannot show, and which are therefore lower bounds on the standard error."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from extgrid.arguments import Floats


class ErrorFloor(NamedTuple):
    """Each field is in the units of the estimate. It is one number, or one for each column."""

    bias: Floats | float = 0.0  # An error that no number of points reduces, such as that of rounding inside f.
    missable: Floats | float = 0.0  # The integral over a small region that all the points may happen to miss.
    unreachable: Floats | float = 0.0  # The integral over a region too near a singularity, or too far out, to sample.
    unfound: Floats | float = 0.0  # The integral over peaks that a search probably did not find.

    @classmethod
    def side_by_side(cls, floors: Sequence["ErrorFloor"]) -> "ErrorFloor":
        """Join the floors of single columns."""
        return cls._make(np.array(field) for field in zip(*floors, strict=True))

    def at_least(self, other: "ErrorFloor") -> "ErrorFloor":
        return ErrorFloor._make(map(np.maximum, self, other))
