import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import extgrid
from extgrid.chains.resampling import invert
from extgrid.curves import CURVES


@given(st.lists(st.sampled_from([0, 0, 1e-300, 0.1, 0.37, 1.0]), min_size=1).filter(any), st.integers(0, 40))
def test_the_kernel_agrees_with_a_search(weights, n):
    offsets, cumulative = np.random.default_rng(n).random(n), np.cumsum(weights)
    positions = (np.arange(n) + offsets) / max(n, 1) * cumulative[-1]
    assert (invert(np.array(weights, float), offsets) == np.searchsorted(cumulative, positions, side="right")).all()


@pytest.mark.parametrize("offset", [2.0**-53, 1 - 2.0**-53])
def test_the_most_extreme_positions_miss_empty_shares(offset):
    weights = np.array([0, *[0.1] * 10, 0, 0.3, 0, 0])
    for n in range(1, 60):
        assert weights[invert(weights, np.full(n, offset))].all()


@pytest.mark.parametrize("n", [1, 7, 30])
def test_it_is_unbiased_and_every_count_is_near_its_mean(n):
    generator = np.random.default_rng(n)
    points, weights = generator.integers(3, size=(9, 2)), np.array([5, 0, 1, 1, 9, 0, 2, 3, 0.5])
    counts = np.array(
        [np.bincount(extgrid.resample(points, weights, n=n, rng=generator), minlength=9) for _ in range(1000)]
    )
    excess = counts - n * weights / weights.sum()
    assert (abs(excess) < 2).all()
    assert (abs(excess.mean(axis=0)) <= 4.5 * excess.std(axis=0) / 1000**0.5).all()


@pytest.mark.parametrize("curve", CURVES)
def test_equal_weights_give_the_curves_order(curve):
    points = np.random.default_rng(0).standard_cauchy((333, 3))
    assert (extgrid.resample(points, [0.1] * 333, curve=curve, rng=0) == extgrid.argsort(points, curve=curve)).all()


@pytest.mark.parametrize("scale", [5e-324, 1, 4e307, np.float16(1e4), np.uint8(60)])
def test_weights_may_have_any_scale(scale):
    weights = np.array([4, 0, 3, 1], np.uint8) * scale
    assert extgrid.resample([3, 2, 1, 0], weights, n=8, rng=0).tolist() == [3, 2, 2, 2, 0, 0, 0, 0]
    assert extgrid.resample([3, 2, 1, 0], weights, n=0).shape == (0,)


@pytest.mark.parametrize(
    ("points", "weights", "options", "error", "message"),
    [
        ([0, 1], [1, -1], {}, ValueError, r"weights\[1\] is -1"),
        ([0, 1], [np.nan, 1], {}, ValueError, r"weights\[0\] is nan"),
        ([0, 1], [1, np.inf], {}, ValueError, "finite"),
        ([0, 1], [0, 0], {}, ValueError, "zero everywhere"),
        ([0, 1], [1, 1, 1], {}, ValueError, "one number for each point"),
        ([0, 1], ["a", "b"], {}, TypeError, "real"),
        ([0, 1], np.ma.array([1, 1], mask=[0, 1]), {}, ValueError, "masked"),
        ([0, np.nan], [1, 1], {}, ValueError, "row 1"),
        ([], [], {}, ValueError, "empty"),
        ([0, 1], [1, 1], {"n": -1}, ValueError, "n must"),
        ([0, 1], [1, 1], {"curve": "z"}, ValueError, "unknown curve"),
    ],
)
def test_illegal_input_is_refused(points, weights, options, error, message):
    with pytest.raises(error, match=message):
        extgrid.resample(points, weights, **options)
