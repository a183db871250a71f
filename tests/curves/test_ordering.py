from fractions import Fraction

import numpy as np
import pytest

import extgrid
from extgrid.curves import CURVES

all_curves = pytest.mark.parametrize("name", CURVES)


def mean_step(points):
    return np.linalg.norm(np.diff(points, axis=0), axis=1).mean()


@all_curves
@pytest.mark.parametrize("d", [1, 2, 3, 8, 16])
def test_it_inverts_the_curve(name, d):
    points = extgrid.sample(3001, d, curve=name, method="stratified", rng=d)
    shuffle = np.random.default_rng(0).permutation(len(points))
    order = extgrid.argsort(points[shuffle], curve=name, bounds=[(0, 1)] * d)
    assert (shuffle[order] == np.arange(len(points))).all()


@all_curves
@pytest.mark.parametrize("d", [2, 5, 16])
def test_it_orders_points_that_agree_in_far_more_than_64_bits(name, d):
    curve, generator = extgrid.curve(name, d), np.random.default_rng(d)
    positions = [Fraction(2, 7) + Fraction(int(k), 1009 * 2 ** (25 * d)) for k in generator.permutation(200)]
    order = extgrid.argsort(curve(positions), curve=name, bounds=[(0, 1)] * d)
    assert [positions[k] for k in order] == sorted(positions)


@pytest.mark.parametrize(("name", "order"), [("hilbert", 3), ("hilbert-skilling", 3), ("lebesgue", 3), ("peano", 2)])
def test_a_grid_in_any_units_is_walked_in_order(name, order):
    curve = extgrid.curve(name, 3)
    cells = curve.decode(np.arange(curve.base ** (3 * order)), order)
    raw = (cells - 4) * [1e-310, 3.0, 4e307] + [0, -1e6, 0]
    assert (extgrid.argsort(raw[::-1], curve=name) == np.arange(len(cells))[::-1]).all()


@all_curves
@pytest.mark.parametrize("d", [1, 2, 16])
def test_the_order_they_came_in_does_not_matter(name, d):
    generator = np.random.default_rng(1)
    wide = generator.random((400, d))
    points = np.concatenate([wide, wide[:50], 0.5 + 1e-15 * wide[:50], 1e-200 * wide[:50]])
    shuffled = generator.permutation(points)
    assert (points[extgrid.argsort(points, curve=name)] == shuffled[extgrid.argsort(shuffled, curve=name)]).all()


@pytest.mark.parametrize("outlier", [[1e300, 0.5], [-1e3, 1e9]])
def test_an_outlier_does_not_spoil_locality(outlier):
    points = np.random.default_rng(2).random((4000, 2))
    order = extgrid.argsort(np.vstack([points, outlier]))
    assert mean_step(points[order[order < 4000]]) < 1.1 * mean_step(points[extgrid.argsort(points)])


def test_one_dimension_is_a_stable_sort_at_any_precision():
    generator = np.random.default_rng(3)
    for values in (
        generator.standard_cauchy(500).round(1),
        np.append(2**62 + generator.permutation(50), np.arange(200) * 2**54),
        2**62 + generator.permutation(50),
        generator.choice([-1, 1], 500) * 10.0 ** generator.integers(-300, 300, 500),
    ):
        assert (extgrid.argsort(values[:, None]) == np.argsort(values, kind="stable")).all()


def test_degenerate_input():
    assert extgrid.argsort(np.empty((0, 3))).tolist() == []
    assert extgrid.argsort([[1, 2]]).tolist() == [0]
    assert extgrid.argsort(np.ones((5, 64))).tolist() == [0, 1, 2, 3, 4]
    assert extgrid.argsort([[7, 3], [7, 1], [7, 2]]).tolist() == [1, 2, 0]
    points = np.random.default_rng(4).standard_cauchy((100, 6)).astype(np.float32)
    kept = points.copy()
    assert (extgrid.argsort(points[::-1, ::2]) == extgrid.argsort(kept[::-1, ::2].tolist())).all()
    assert (points == kept).all()


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        ([[0, 1], [0, np.nan]], {}, "row 1"),
        ([[np.inf, 1]], {}, "finite"),
        ([1.0, 2.0], {}, "shape"),
        ([[1, 2], [3]], {}, "length"),
        (np.zeros((2, 65)), {}, "1 to 64"),
        ([[2.0]], {"bounds": [(0, 1)]}, "must contain"),
    ],
)
def test_illegal_input_is_refused(points, options, message):
    with pytest.raises(ValueError, match=message):
        extgrid.argsort(points, **options)
