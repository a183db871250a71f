"""Limits that are functions of the earlier coordinates."""

import math
import pickle

import numpy as np
import pytest

import extgrid
from extgrid.quadrature.domains import limited_by

both = pytest.mark.parametrize("integrate", [extgrid.integrate, extgrid.integrate_adaptive])
INF = math.inf


def one(x):
    return np.ones(len(x))


def first(x):
    return x[:, 0]


def height(x):
    """That of a ball of radius 0.3 around (0.7, 0.7, …). It is NaN if rounding puts a point outside."""
    return np.sqrt(0.09 - ((x - 0.7) ** 2).sum(axis=1))


def logistic_density(x):
    return np.exp(x[:, 1]) / (1 + np.exp(x[:, 1])) ** 2


TRIANGLE = [(0, 1), (0, first)]
SIMPLEX = (0, lambda x: 1 - x.sum(axis=1))
BALL = (lambda x: 0.7 - height(x), lambda x: 0.7 + height(x))
CASES = {
    "triangle": (lambda x: x.prod(axis=1), 2, TRIANGLE, 1 / 8),
    "one pair for all axes": (one, 4, SIMPLEX, 1 / 24),
    "ball": (one, 3, BALL, 4 / 3 * math.pi * 0.3**3),
    "between constant axes": (lambda x: x[:, 2], 3, [(0, 2), (first, 3), (5, 1)], -48),
    "a column for the limit": (one, 2, np.array([(0, 1), (np.square, np.sqrt)]), 1 / 3),
    "one number for the limit": (first, 2, [(lambda x: 1, lambda x: 2.0), (lambda x: 0, first)], 7 / 3),
    "reversed in part": (lambda x: x[:, 1] ** 2, 2, [(-1, 2), (0, first)], 15 / 12),
    "empty in part": (lambda x: np.log(x[:, 1]), 2, [(-1, 1), (0, lambda x: x.clip(min=0))], -3 / 4),
    "undefined where empty": (
        one,
        3,
        [(-1, 1), (0, lambda x: x.clip(min=0)), (0, lambda x: x[:, 1] / first(x))],
        1 / 4,
    ),
    "infinite above": (lambda x: np.exp(-x[:, 1]), 2, [(0, INF), (first, INF)], 1),
    "infinite below": (lambda x: np.exp(-(x**2).sum(axis=1)), 2, [(-INF, INF), (-INF, first)], math.pi / 2),
    "infinite and reversed": (lambda x: np.exp(-x[:, 1]), 2, [(0, INF), (INF, first)], -1),
    "infinite in part": (lambda x: np.exp(-x[:, 1]), 2, [(0, 1), (0, lambda x: np.where(x < 0.5, INF, 1))], 0.81606028),
    "overflow after fading": (logistic_density, 2, [(0, INF), (first, lambda x: INF)], math.log(2)),
    "singular on the boundary": (lambda x: np.log(x[:, 0] - x[:, 1]), 2, TRIANGLE, -3 / 4),
    "singular on a curved boundary": (lambda x: np.log(height(x)), 2, BALL, 0.09 * math.pi * (math.log(0.3) - 0.5)),
}


@both
@pytest.mark.parametrize("case", CASES)
def test_regions_of_every_kind(integrate, case):
    """Student's t on four degrees of freedom passes 8 once in 750 times."""
    f, d, bounds, truth = CASES[case]
    result = integrate(f, d, 4096, bounds=bounds, rng=1)
    assert abs(result.estimate - truth) <= 8 * result.standard_error + 1e-8 < 0.05 * abs(truth)


def test_a_polynomial_on_a_triangle_is_exact_to_rounding():
    result = extgrid.integrate_adaptive(lambda x: x.prod(axis=1), 2, 4096, bounds=TRIANGLE, rng=1)
    assert result.estimate == pytest.approx(1 / 8, rel=1e-13)


def test_a_logarithm_is_integrated_unless_the_region_is_reversed():
    result = extgrid.integrate_adaptive(lambda x: x[:, 1] - 2000, 2, 4096, bounds=TRIANGLE, log=True, rng=1)
    assert result.estimate == pytest.approx(math.log(math.e - 2) - 2000, abs=1e-6)
    with pytest.raises(ValueError, match="reversed bounds make it negative"):
        extgrid.integrate_adaptive(first, 2, 4096, bounds=[(0, 1), (first, 0)], log=True)


def test_the_faces_of_the_cube_go_strictly_inside():
    x, y = limited_by([(1, 2), (first, 3)], 2).place(np.array([[0.0, 0], [0, 1], [1, 0], [1, 1]]))[0].T
    assert ((x > 1) & (x < 2) & (x < y) & (y < 3)).all()


def test_rounding_on_the_boundary_is_excused():
    def limit(x):
        return np.sqrt(1 - 1e-12 - x[:, 0])

    domain = limited_by([(0, 1), (0, limit)], 2)
    points, weights = domain.place(np.array([[1, 0.5], [0.5, 1], [0.5, 0.5]]))
    assert weights[0] == 0
    assert domain.may_forgive(points, weights).tolist() == [True, True, False]
    np.testing.assert_array_equal(domain.forgive(np.full((3, 1), np.nan), points, weights)[:, 0], [0, 0, np.nan])


@both
def test_a_fault_of_f_inside_the_region_is_an_error(integrate):
    with pytest.raises(ValueError, match=r"f returned nan at x = \["):
        integrate(lambda x: np.sqrt(0.9 - x[:, 1]), 2, 1024, bounds=TRIANGLE, rng=1)


@both
@pytest.mark.parametrize(
    "limit",
    [lambda x: 1 - x[:, -1], lambda x: 1 - x[-1], lambda x: 1 - x.flat[-1], lambda x: math.fabs(x[-1] - 1)],
    ids=["rows", "an entry", "a number", "math"],
)
def test_beside_a_pointwise_f_a_limit_may_take_one_point_or_many(integrate, limit):
    expected = integrate(lambda x: x[:, 2], 3, 256, bounds=[(0, 1), *[(0, lambda x: 1 - x[:, -1])] * 2], rng=1)
    result = integrate(lambda x: x[2], 3, 256, bounds=[(0, 1), (0, limit), (0, limit)], vectorized=False, rng=1)
    assert result.estimate == expected.estimate


@pytest.mark.slow
@both
def test_workers_change_nothing(integrate):
    results = [integrate(lambda x: np.exp(x[:, 1]), 2, 1024, bounds=SIMPLEX, workers=count, rng=1) for count in (1, 2)]
    assert results[0] == results[1]


@both
def test_a_pickled_estimate_is_resumed_over_the_same_region_only(integrate):
    def f(x):
        return np.abs(x[:, 1] - 0.3)

    earlier = pickle.loads(pickle.dumps(integrate(f, 2, 512, bounds=[(0, 1), (0, lambda x: x[:, 0])], rng=1)))
    more = integrate(f, 2, 4096, bounds=TRIANGLE, resume=earlier)
    assert abs(more.estimate - (0.045 - 0.0045 + 0.343 / 6)) < 8 * more.standard_error
    assert more.standard_error < earlier.standard_error / 2
    for other in [(0, 1), (0, np.sqrt)], [(0, 1), (first, 0)], [(0, 1), (0, lambda x: x.clip(max=0.9))], (0, 1), None:
        with pytest.raises(ValueError, match="another domain; pass the same bounds"):
            integrate(f, 2, 4096, bounds=other, resume=earlier)


def overwrite(x):
    x[:] = 1
    return x[:, 0]


MISTAKES = {
    "nan": (lambda x: np.sqrt(x[:, 0] - 0.5), r"is nan where the earlier coordinates are \[0\."),
    "a forgotten axis": (lambda x: 1 - x.sum(), "returned one number for 127 points"),
    "one point": (lambda x: x[0], r"must return shape \(127,\)"),
    "every column": (lambda x: x, r"must return shape \(127,\)"),
    "its own coordinate": (lambda x: x[:, 2], "raised IndexError.* the 2 earlier axes"),
    "an argument for each axis": (lambda x, y: x + y, "raised TypeError.* as one array"),
    "no value": (lambda x: None, "must return real numbers, not None"),
    "complex": (lambda x: x[:, 0] + 1j, "must return real numbers"),
    "overwriting": (overwrite, "raised ValueError.*read-only"),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_faulty_limit_is_named_before_f_is_called(mistake):
    limit, message = MISTAKES[mistake]
    with pytest.raises(ValueError, match=f"the upper bound of axis 2 {message}"):
        extgrid.integrate(lambda x: pytest.fail("f was called"), 3, 16, bounds=[(0, 1), (0, 1), (0, limit)])


def test_a_limit_that_is_nan_in_a_small_part_is_an_error():
    with pytest.raises(ValueError, match="lower bound of axis 1 is nan"):
        extgrid.integrate(one, 2, 2**14, bounds=[(0, 1), (lambda x: np.sqrt(x - 1e-4), 1)], rng=1)


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ([(0, first), (0, 1)], "upper bound of axis 0 raised IndexError.* the 0 earlier axes"),
        ([(0, 1), (math.nan, first)], "lower bound of axis 1 must be a number or a function"),
        ([(0, 1), (None, first)], "lower bound of axis 1 must be a number or a function"),
        ([(1, 1), (0, first)], "two different numbers, but axis 0"),
        ([(0, 1), first], "axis 1 has <function"),
        ([(0, 1), (0, 1), (0, first)], "one for each of the 2 axes, not 3"),
        (first, r"a pair \(low, high\)"),
    ],
)
def test_bad_bounds_are_refused(bounds, message):
    with pytest.raises(ValueError, match=message):
        extgrid.integrate(one, 2, 16, bounds=bounds)
