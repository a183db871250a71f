import numpy as np
import pytest
from scipy import stats

import extgrid
from extgrid.curves import CURVES
from extgrid.sequences import METHODS

SHAPES = [(1,), (7,), (1, 1), (3, 5), (1, 40), (33, 2), (2, 1, 7), (2, 3, 2, 1, 2)]


def patchy(shape):
    generator = np.random.default_rng(0)
    density = generator.random(shape) * (generator.random(shape) < 0.6)
    density.flat[0] = 0.5
    return density


def counts(points, shape, bounds=None):
    return np.histogramdd(points, bins=shape, range=bounds or [(0, 1)] * len(shape))[0]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("method", ["stratified", "midpoint"])
def test_each_cell_gets_its_share_to_within_two_points(shape, method):
    density = patchy(shape)
    points = extgrid.sample_density(density, 1001, method=method, rng=0)
    assert points.shape == (1001, len(shape))
    assert (abs(counts(points, shape) - 1001 * density / density.sum()) < 2).all()


@pytest.mark.parametrize("curve", ["hilbert", "peano", "sierpinski"])
def test_a_single_point_has_the_density_even_within_cells(curve):
    density, generator = np.array([[1.0, 0, 3, 2, 1]]), np.random.default_rng(0)
    points = np.array([extgrid.sample_density(density, 3, curve=curve, rng=generator)[2] for _ in range(400)])
    fine = np.kron(density, np.ones((4, 2)))
    observed = counts(points, fine.shape)[fine > 0]
    assert stats.chisquare(observed, 400 * fine[fine > 0] / fine.sum()).pvalue > 1e-4


@pytest.mark.parametrize("shape", SHAPES)
def test_means_are_unbiased_and_far_better_than_independent_points(shape):
    density, centres = patchy(shape), (np.indices(shape).reshape(len(shape), -1).T + 0.5) / shape
    exact = np.average(centres**2 + 1 / 12 / np.square(shape), weights=density.ravel(), axis=0)
    squares = np.array([extgrid.sample_density(density, 3000, rng=seed) ** 2 for seed in range(30)])
    errors = squares.mean(axis=1) - exact
    assert (abs(errors.mean(axis=0)) < 4.5 * errors.std(axis=0) / 30**0.5).all()
    assert (errors.var(axis=0) < squares.var(axis=(0, 1)) / 3000 / 4).all()


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("method", METHODS)
def test_no_point_is_in_an_empty_cell_or_on_its_face(curve, method):
    density, bounds = np.indices((6, 4)).sum(axis=0) % 2, [(1e9, 1e9 + 0.7), (-0.3, 0.1)]
    points = extgrid.sample_density(density, 192, bounds=bounds, curve=curve, method=method, rng=0)
    for towards in (-np.inf, np.inf):
        assert counts(np.nextafter(points, towards), (6, 4), bounds)[density > 0].sum() == 192


def test_huge_range_and_nearly_all_cells_empty():
    density = np.zeros((500, 301))
    density[0, 0], density[499, 300], density[7, 9], density[250, 0] = 5e-324, 1.5e308, 0.5e308, 1e200
    found = counts(extgrid.sample_density(density, 64, rng=0), density.shape)
    assert (found[499, 300], found[7, 9]) == (48, 16)


def test_many_axes():
    density = np.array([1, 0, 3]).reshape((1,) * 20 + (3,) + (1,) * 19)
    points = extgrid.sample_density(density, 256, rng=0)
    assert np.bincount((3 * points[:, 20]).astype(int)).tolist() == [64, 0, 192]
    assert (abs(np.delete(points, 20, axis=1).mean(axis=0) - 0.5) < 4.5 / (12 * 256) ** 0.5).all()


@pytest.mark.parametrize(("curve", "cells", "side"), [("hilbert", 1, 16), ("hilbert", 4, 16), ("peano", 3, 9)])
def test_a_flat_density_is_stratified_more_finely_than_its_cells(curve, cells, side):
    points = extgrid.sample_density(np.ones((cells, cells)), side**2, curve=curve, rng=0)
    assert (counts(points, (side, side)) == 1).all()


def test_one_dimension_is_the_inverse_distribution_function():
    points = extgrid.sample_density([1, 0, 3], 4, bounds=[(0, 3)], method="midpoint")
    assert points[:, 0] == pytest.approx([0.5, 2 + 1 / 6, 2.5, 2 + 5 / 6])


@pytest.mark.parametrize(
    ("method", "curve"), [("scrambled-vdc", "hilbert"), ("scrambled-vdc", "peano"), ("vdc", "lebesgue")]
)
def test_it_is_extensible(method, curve):
    large, small = (
        extgrid.sample_density(patchy((2, 1, 7)), n, method=method, curve=curve, rng=3) for n in (100_000, 90_001)
    )
    assert (large[:90_001] == small).all()
    assert len(np.unique(large, axis=0)) == len(large)


def test_units_and_memory_layout_do_not_matter():
    density = patchy((9, 4))
    points = extgrid.sample_density(np.asfortranarray(density), 100, bounds=[(-1, 1), (0, 1e9)], rng=0)
    assert (points - [-1, 0]) / [2, 1e9] == pytest.approx(extgrid.sample_density(density, 100, rng=0))
    assert extgrid.sample_density(density, 0).shape == (0, 2)


@pytest.mark.parametrize("shape", [(5,), (3, 2)])
def test_one_pair_of_bounds_serves_all_axes(shape):
    points = extgrid.sample_density(patchy(shape), 50, bounds=(-1, 3), rng=0)
    assert points == pytest.approx(4 * extgrid.sample_density(patchy(shape), 50, rng=0) - 1)


def test_with_the_same_units_the_strata_of_a_long_box_are_square():
    bounds = [(0, 128), (0, 4)]
    points = extgrid.sample_density(np.ones((128, 4)), 32, bounds=bounds, same_units=True, rng=0)
    assert (counts(points, (32, 1), bounds) == 1).all()


@pytest.mark.parametrize(
    ("density", "options", "error", "message"),
    [
        ([[1, 2], [3, -1]], {}, ValueError, r"density\[1, 1\] is -1"),
        ([[1, 2], [3]], {}, ValueError, "differ in length"),
        (np.ones((3, 0)), {}, ValueError, "empty"),
        (2.0, {}, ValueError, "1 to 64 axes"),
        (np.exp, {}, TypeError, "real numbers"),
        ([1, 2], {"bounds": [(1, 0)]}, ValueError, "low < high"),
        ([1, 2], {"bounds": [(1e16, 1e16 + 2)]}, ValueError, "cannot resolve"),
        ([1, 2], {"bounds": [(-1e308, 1e308)]}, ValueError, "rescale"),
        ([1, 2], {"method": "sobol"}, ValueError, "unknown method"),
        ([1, 2], {"same_units": "yes"}, TypeError, "True or False"),
    ],
)
def test_illegal_input_is_refused(density, options, error, message):
    with pytest.raises(error, match=message):
        extgrid.sample_density(density, 5, **options)
