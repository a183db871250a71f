"""Detecting from f's values that they were rounded to single or half precision.

Rounding errors do not quite average out. They leave a bias that all repetitions share, so their scatter cannot show it.
The values are judged and not their type, because f may convert them to float64, and an indicator is exact in any type.
"""

import math

import numpy as np

from extgrid.arguments import Floats

SAMPLE_SIZE = 1024  # At most so many values of each column are examined.
FEWEST_LEVELS = 32  # With fewer distinct values, f is taken for an exact step function.
SIGNIFICAND_BITS = (11, 24)  # These are those of float16 and float32.


def relative_precisions(values: Floats) -> Floats:
    """For each column of values (point, column), return the bias that rounding may leave, relative to the mean |f|.

    It is 0 for values that show no rounding.
    """
    sample = values[:: math.ceil(len(values) / SAMPLE_SIZE)]
    return np.array([_unit_roundoff(np.unique(column[np.isfinite(column)])) for column in sample.T])


def _unit_roundoff(levels: Floats) -> float:
    """Return the unit roundoff of the short format that the values fill. A rounded constant can bias f by that much."""
    if len(levels) < FEWEST_LEVELS:
        return 0.0
    significands = np.frexp(levels)[0]
    for bits in SIGNIFICAND_BITS:
        fills_format = _are_whole(significands * 2**bits) and not _are_whole(significands * 2 ** (bits - 1))
        are_counts = _are_whole(levels) and np.abs(levels).max() < 2**bits
        if fills_format and not are_counts:
            return 2.0**-bits
    return 0.0


def _are_whole(numbers: Floats) -> bool:
    return bool((numbers == np.rint(numbers)).all())
