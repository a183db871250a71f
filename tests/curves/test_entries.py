"""The short cut for positions whose digits end gives the bits of the long way round."""

import numpy as np
import pytest

import extgrid
from extgrid.curves import Curve


@pytest.mark.parametrize("name", ["hilbert", "hilbert-skilling", "peano", "lebesgue"])
@pytest.mark.parametrize("d", [1, 2, 3, 8, 16, 33, 64])
def test_positions_whose_digits_end(name, d):
    curve = extgrid.curve(name, d)
    for digits in (0, 1, 7, 20, 21) if curve.base == 3 else (0, 1, 7, 31, 32, 33):
        denominator = curve.base**digits
        numerators = np.random.default_rng(digits).integers(denominator, size=50, dtype=np.uint64)
        numerators[:2] = 0, denominator - 1
        short, long = np.empty((2, 50, d))
        curve.place(numerators, denominator, short)
        Curve.place(curve, numerators, denominator, long)
        np.testing.assert_array_equal(short, long)
