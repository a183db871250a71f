import math

import adaptive_runs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import extgrid
from extgrid.kernels.streams import repetition_keys
from extgrid.quadrature.averages import averages
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.integrands import INTEGRANDS, Integrand
from extgrid.sampling import make_sampler

SHAPES = INTEGRANDS | {
    "tail": Integrand(lambda x: stats.norm.ppf(x).sum(axis=1) > 2 * x.shape[1] ** 0.5, lambda d: stats.norm.sf(2)),
    # It lies between the pilot's corners, so the pilot sees nothing.
    "speck": Integrand(lambda x: (np.abs(x - 0.53) < 0.02).all(axis=1), lambda d: 0.04**d),
}


def run(name, d, n, repetitions):
    estimates = adaptive_runs.estimates(SHAPES[name], d, n, repetition_keys(n, 0, repetitions))
    return estimates.mean - SHAPES[name].integral(d), estimates


def rival_mse(name, d, n, method, repetitions):
    f, sampler = SHAPES[name], make_sampler(n, d, "hilbert", method, None)
    return np.mean((averages(Evaluator(f, d), sampler, [n], repetition_keys(1, 0, repetitions)) - f.integral(d)) ** 2)


@pytest.mark.filterwarnings("ignore::extgrid.IntegrationWarning")  # in many dimensions, no point hits the ball
@given(
    n=st.one_of(st.integers(1, 300), st.integers(1, 40_000)),
    d=st.sampled_from([1, 2, 3, 4, 5, 16, 64]),
    noisy=st.booleans(),
)
def test_the_budget_is_never_exceeded(n, d, noisy):
    calls = []

    def f(x):
        calls.append(len(x))
        assert x.min() > 0
        assert x.max() < 1
        return np.sin(1e5 * x.sum(axis=1)) > 0 if noisy else INTEGRANDS["ball"](x)

    assert 0.95 * n <= extgrid.integrate_adaptive(f, d, n, rng=0).evaluations == sum(calls) <= n
    assert len(calls) < 40


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "d", "n"),
    [
        ("speck", 2, 3000),
        ("ball", 2, 700),
        ("weighted-ball", 3, 5000),
        ("cusp", 2, 300),
        ("ball", 7, 50),
        ("smooth", 2, 1),
    ],
)
def test_it_is_unbiased(name, d, n):
    errors, _ = run(name, d, n, 3000)
    assert abs(errors.mean()) < 4 * stats.sem(errors)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["discontinuous", "weighted-ball", "tail", "smooth", "genz-gaussian"])
@pytest.mark.parametrize(("d", "n"), [(2, 100), (2, 4096), (3, 8192), (4, 8192)])
def test_the_error_bar_is_honest(name, d, n):
    repetitions = 800
    errors, estimates = run(name, d, n, repetitions)
    covered = np.abs(errors) <= estimates.half_width()
    assert covered.mean() > 0.95 - 3.9 * math.sqrt(0.95 * 0.05 / repetitions)  # which is 0.92
    if name == "smooth" and n > 100:  # a polynomial is fitted exactly, so nothing varies
        assert estimates.standard_error.max() < 1e-14
    else:
        assert 0.5 < np.median(estimates.standard_error) / errors.std() < 2


@pytest.mark.slow
@pytest.mark.parametrize(("d", "gain"), [(2, 100), (3, 4), (4, 1.5)])
def test_it_beats_sobol_on_discontinuous_integrands(d, gain):
    """The geometric mean has a relative error of √(2/60 × 2/3) = 0.15; the margins are over four of those."""
    names = ["discontinuous", "ball", "weighted-ball"]
    ratios = [rival_mse(name, d, 2**16, "sobol", 60) / np.mean(run(name, d, 2**16, 60)[0] ** 2) for name in names]
    assert stats.gmean(ratios) > gain


@pytest.mark.slow
@pytest.mark.parametrize("name", ["smooth", "genz-oscillatory"])
@pytest.mark.parametrize(("d", "n"), [(1, 2), (1, 256), (2, 16), (2, 1024), (3, 4096), (16, 256)])
def test_it_loses_little_where_it_cannot_help(name, d, n):
    """The ratio has a relative error of √(4/3000) = 0.04."""
    assert np.mean(run(name, d, n, 3000)[0] ** 2) < 3 * rival_mse(name, d, n, "stratified", 3000)


def test_the_pilot_avoids_removable_singularities():
    result = extgrid.integrate_adaptive(lambda x: np.sin(x[:, 0] - x[:, 1]) / (x[:, 0] - x[:, 1]), 2, 4096, rng=0)
    assert result.estimate == pytest.approx(0.97277, abs=5 * result.standard_error + 1e-5)


def test_a_constant_and_a_single_evaluation():
    result = extgrid.integrate_adaptive(lambda x: np.full(len(x), 0.1), 3, 12345, rng=0)
    assert result.interval[0] <= 0.1 <= result.interval[1] < 0.1 + 1e-15
    assert math.isnan(extgrid.integrate_adaptive(lambda x: x[:, 0], 3, 1, rng=0).standard_error)


@pytest.mark.parametrize("n", [1, 50])
def test_a_small_budget_is_unbiased_in_more_dimensions_than_the_curve_has(n):
    found = adaptive_runs.estimates(
        lambda x: x[:, 0] * x[:, 63] * x[:, 64] ** 2 * x[:, -1], 80, n, repetition_keys(0, 0, 2000)
    )
    assert abs(found.mean.mean() - 1 / 24) < 4 * stats.sem(found.mean)
