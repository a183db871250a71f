import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import extgrid
from extgrid import star_discrepancy


def brute_force(points):
    worst = 0
    for corner in itertools.product(*({*column, 1.0} for column in points.T)):
        shares = (points < corner).all(axis=1).mean(), (points <= corner).all(axis=1).mean()
        worst = max(worst, math.prod(corner) - shares[0], shares[1] - math.prod(corner))
    return worst


# Quarters make ties, repeated points and points on the faces common.
coordinates = st.one_of(st.sampled_from([0, 0.25, 0.5, 0.75, 1]), st.floats(0, 1))


@given(arrays(float, st.tuples(st.integers(1, 7), st.integers(1, 4)), elements=coordinates, fill=st.nothing()))
def test_exact_value_with_ties(points):
    result = star_discrepancy(points)
    assert result.exact
    assert result.lower == result.upper == pytest.approx(brute_force(points), abs=1e-14)


@pytest.mark.parametrize(("n", "d"), [(100, 1), (60, 2), (24, 3), (10, 4), (4, 6)])
@pytest.mark.parametrize("method", ["iid", "lattice", "vdc"])
def test_exact_value_of_real_designs(n, d, method):
    points = extgrid.sample(n, d, method=method, rng=n)
    assert star_discrepancy(points).upper == pytest.approx(brute_force(points), abs=1e-14)


@pytest.mark.parametrize("m", [2, 3, 7, 10, 14])
def test_hammersley_formula(m):
    n = 2**m
    points = np.column_stack([np.arange(n) / n, extgrid.sample(n, 1, method="vdc")])
    result = star_discrepancy(points)
    assert result.exact
    assert n * result.lower == pytest.approx(m / 3 + 13 / 9 - (-1) ** m * 4 / (9 * n))


@pytest.mark.parametrize(("n", "d"), [(1024, 3), (100, 6), (12, 64)])
def test_what_is_exact_by_default(n, d):
    assert star_discrepancy(extgrid.sample(n, d, method="sobol", rng=0)).exact


@pytest.mark.parametrize(("n", "d"), [(2000, 2), (300, 3), (80, 6)])
@pytest.mark.parametrize("method", ["sobol", "scrambled-vdc", "vdc"])
def test_bounds_hold_at_any_work_limit(n, d, method):
    points = extgrid.sample(n, d, method=method, rng=1)
    truth = star_discrepancy(points).lower
    results = [star_discrepancy(points, work=work) for work in (1, 10**4, 10**5, 10**6, 10**7)]
    assert not results[0].exact
    for result in results:
        assert result.lower - 1e-14 <= truth <= result.upper <= 1
        assert result.exact == (result.lower == result.upper)
    assert results[-1].lower > 0.9 * truth


def test_any_dtype_and_stride_and_the_argument_is_kept():
    points = np.random.default_rng(0).random((20, 6)).astype(np.float32)
    kept = points.copy()
    assert star_discrepancy(points[::-1, ::2]) == star_discrepancy(kept[:, ::2].tolist())
    assert (points == kept).all()


@pytest.mark.parametrize(
    ("points", "message"),
    [([[0.5, 1.5]], "unit cube"), ([[0.1], [np.nan]], "row 1"), ([0.5], "shape"), (np.empty((0, 2)), "one point")],
)
def test_illegal_input_is_refused(points, message):
    with pytest.raises(ValueError, match=message):
        star_discrepancy(points)
