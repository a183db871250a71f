import math
import tracemalloc
from functools import partial

import numpy as np
import pytest
from scipy import stats

import extgrid
from extgrid.curves import CURVES
from extgrid.kernels.streams import repetition_keys
from extgrid.quadrature.averages import averages
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.integrands import INTEGRANDS
from extgrid.quadrature.oracle import boundary_strata, oracle_averages
from extgrid.sampling import make_sampler

both = pytest.mark.parametrize("integrate", [extgrid.integrate, extgrid.integrate_adaptive])


def test_the_error_bar_is_students():
    seen = []
    result = extgrid.integrate(lambda x: seen.append(x.copy()) or x[:, 0] ** 2, 2, 10, repetitions=5, rng=0)
    means = (np.concatenate(seen)[:, 0] ** 2).reshape(5, 10).mean(axis=1)
    assert len(seen) == 1  # small repetitions share a call
    assert result.evaluations == 50
    assert result.standard_error == pytest.approx(stats.sem(means))
    assert result.interval == pytest.approx(stats.t.interval(0.95, 4, means.mean(), stats.sem(means)))


@pytest.mark.parametrize("options", [{"method": "midpoint"}, {"method": "kronecker"}, {"repetitions": 1}])
def test_no_error_bar_without_independent_repetitions(options):
    result = extgrid.integrate(INTEGRANDS["smooth"], 2, 1000, rng=0, **options)
    assert result.evaluations == 1000
    assert result.estimate == pytest.approx(1, abs=0.01)
    assert np.isnan([result.standard_error, *result.interval]).all()


@both
@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_any_box_and_any_scale(integrate, scale):
    result = integrate(lambda x: scale * x[:, 0] * (x[:, 1] > x[:, 0]), 2, 5000, bounds=[(1, 2), (-3, 4)], rng=1)
    assert 0 < result.standard_error < 0.01 * scale
    assert abs(result.estimate - scale * 11 / 3) < 5 * result.standard_error


@pytest.mark.parametrize(
    "integrate", [extgrid.integrate, extgrid.integrate_adaptive, partial(extgrid.integrate, method="kronecker")]
)
@pytest.mark.parametrize("d", [1, 2, 3])
def test_singular_faces_are_ordinary(integrate, d):
    result = integrate(lambda x: (stats.norm.ppf(x - 1) ** 2).mean(axis=1), d, 2**15, bounds=[(1, 2)] * d, rng=2)
    assert abs(result.estimate - 1) < (5 * result.standard_error if result.standard_error > 0 else 0.05)


@both
@pytest.mark.parametrize(
    ("f", "error", "message"),
    [
        (lambda x: x.T, ValueError, r"one value for each row.*at x = \["),
        (lambda x: x.sum(), ValueError, r"returned shape \(\)"),
        (lambda x: None, ValueError, "returned None"),
        (lambda x: np.where(x[:, 0] > 0.9, np.nan, 1), ValueError, r"returned nan at x = \[0\.9"),
        (lambda x: np.ma.masked_less(x[:, 0], 0.1), ValueError, r"returned nan at x = \["),
        (lambda x: x[:, 0].astype(str), TypeError, "real or complex numbers"),
        (3, TypeError, "must be a function"),
    ],
)
def test_a_faulty_function_is_shown_its_point(integrate, f, error, message):
    with pytest.raises(error, match=message):
        integrate(f, 2, 4096, rng=0)


@both
@pytest.mark.parametrize("bounds", [[(0, 1)], [(0, 1), (1, 1)], [(0, 1), (0, np.nan)], "ab", [(0, 1e200)] * 2])
def test_bad_bounds_are_refused(integrate, bounds):
    with pytest.raises(ValueError, match="bounds"):
        integrate(INTEGRANDS["smooth"], 2, 10, bounds=bounds)


@pytest.mark.slow
@both
def test_points_are_streamed(integrate):
    integrate(INTEGRANDS["smooth"], 16, 10)
    tracemalloc.start()
    integrate(INTEGRANDS["smooth"], 16, 2**20)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**20 * 16 * 8 / 4


@pytest.mark.parametrize("method", ["scrambled-vdc", "stratified", "sobol"])
def test_a_mean_is_the_same_to_the_bit_whatever_it_is_computed_with(method):
    sizes, keys = [1, 7, 1000, 16_384, 40_000], repetition_keys(0, 0, 9)
    f, sampler = Evaluator(INTEGRANDS["cusp"], 9), make_sampler(1, 9, "hilbert", method, None)
    alone = [[averages(f, sampler, [n], keys[r : r + 1])[0, 0] for r in range(9)] for n in sizes]
    assert averages(f, sampler, sizes, keys).tolist() == alone


@pytest.mark.parametrize("name", CURVES)
@pytest.mark.parametrize(("d", "n"), [(1, 11), (2, 64), (2, 101), (3, 77)])
def test_the_oracle_finds_the_strata_that_the_boundary_crosses(name, d, n):
    f, curve = Evaluator(INTEGRANDS["ball"], d), extgrid.curve(name, d)
    inside = f(extgrid.sample(n * 2000, d, curve=name, method="stratified", rng=0)).reshape(n, -1)
    mixed, marked = np.ptp(inside, axis=1) > 0, boundary_strata(f, curve, n, 0, n)
    assert (np.append(boundary_strata(f, curve, n, 0, 7), boundary_strata(f, curve, n, 7, n)) == marked).all()
    if name != "lebesgue":  # whose strata can jump across the boundary without meeting it
        assert marked[mixed].all()
    if name != "sierpinski":  # whose simplices are asked about through the boxes around them
        assert (marked & ~mixed).sum() <= 0.1 * marked.sum()


def test_the_oracle_has_the_variance_of_theorem_4_7():
    """The diagonal halves m of the m² squares, and each of those gets m points."""
    m, repetitions, f = 16, 4000, Evaluator(INTEGRANDS["discontinuous"], 2)
    errors = oracle_averages(f, extgrid.curve("hilbert", 2), m**2, repetition_keys(0, 0, repetitions)) - 0.5
    assert f.evaluations == repetitions * (2 * m**2 - m)
    assert np.mean(errors**2) == pytest.approx(1 / (4 * m**4), rel=4 * math.sqrt(2 / repetitions))


@pytest.mark.slow
@pytest.mark.parametrize("curve", CURVES)
def test_the_oracle_is_unbiased_within_2n_evaluations(curve):
    f = INTEGRANDS["weighted-ball"]
    result = extgrid.integrate(f, 2, 150_001, curve=curve, method="boundary-oracle", repetitions=12, rng=3)
    assert 12 * 150_001 < result.evaluations < 2 * 12 * 150_001
    assert abs(result.estimate - f.integral(2)) < 5.5 * result.standard_error


def test_the_oracle_needs_to_be_told():
    with pytest.raises(ValueError, match="meets_boundary"):
        extgrid.integrate(lambda x: x[:, 0], 2, 10, method="boundary-oracle")
