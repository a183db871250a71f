import math

import numpy as np
import pytest

from extgrid import Estimate


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (3.14158712, 1.23e-5, "3.141587 ± 0.000012"),
        (-0.5, 0.0996, "-0.50 ± 0.10"),
        (123456.7, 1234.0, "123500 ± 1200"),
        (2.86652e-7, 1.14e-9, "(2.867 ± 0.011)e-07"),
        (4.2e200, 3e199, "(4.20 ± 0.30)e+200"),
        (-1e-9, 0.02, "0.000 ± 0.020"),
        (0.5 - 0.25j, 0.003, "(0.5000-0.2500j) ± 0.0030"),
        (0.0, 0.0, "0 ± 0"),
        (np.array([0.5, 1 / 3]), np.array([0.01, 0.002]), "[0.500 ± 0.010, 0.3333 ± 0.0020]"),
    ],
)
def test_digits_match_the_error(value, error, text):
    assert str(Estimate(value, error, (value, value), 1)) == f"{text} (standard error)"


def test_what_is_missing_is_said():
    assert str(Estimate(0.1 + 0.2, math.nan, (math.nan, math.nan), 1)) == "0.3 (no error bar)"
    assert str(Estimate(1.0, 0.5, (0, 2), 1, converged=False)) == "1.00 ± 0.50 (standard error; not converged)"
