"""`integrate_adaptive` with `log=True`."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats

import extgrid

CENTRE = np.array([0.3, 0.8, 0.45, 0.6, 0.15, 0.5])


def log_bell(x, width=0.01):
    """The logarithm of a normal density, which the unit cube all but holds."""
    return stats.norm.logpdf(x, CENTRE[: x.shape[1]], width).sum(axis=1)


def integrate(f, d, n=2**14, **options):
    return extgrid.integrate_adaptive(f, d, n, log=True, **{"rng": 0, **options})


def assert_near(result, truth, largest_error):
    assert np.all(np.abs(result.estimate - truth) < 6 * result.standard_error)
    assert np.all(result.standard_error < largest_error)
    assert np.all((result.interval[0] < result.estimate) & (result.estimate < result.interval[1]))


@pytest.mark.parametrize("d", [1, 2, 4, 6])
@pytest.mark.parametrize(("width", "level"), [(0.01, -5000), (0.01, 5000), (1e-5, 0), (0.003, -1e6)])
def test_a_peak_may_be_far_beyond_the_range_of_floats(d, width, level):
    assert_near(integrate(lambda x: level + log_bell(x, width), d), level, 5e-3)


@pytest.mark.parametrize(("d", "n"), [(1, 100), (2, 2**12), (8, 500), (8, 2**12)])
def test_it_agrees_with_the_plain_integral(d, n):
    plain = extgrid.integrate_adaptive(lambda x: np.exp(np.abs(x - 1).sum(axis=1) / 3), d, n, bounds=(0, 3), rng=0)
    result = integrate(lambda x: np.abs(x - 1).sum(axis=1) / 3 - 2000, d, n, bounds=(0, 3))
    relative_error = plain.standard_error / plain.estimate
    assert_near(result, d * math.log(3 * (math.expm1(1 / 3) + math.expm1(2 / 3))) - 2000, 10 * relative_error + 1e-9)


@pytest.mark.parametrize(
    "domain", [{"bounds": (-np.inf, np.inf)}, {"bounds": (0, np.inf)}, {"distributions": stats.uniform()}]
)
def test_on_other_domains(domain):
    assert_near(integrate(lambda x: log_bell(x, 1e-3) - 900, 5, **domain), -900, 5e-3)


def test_a_weight_may_be_beyond_the_range_of_floats_too():
    result = integrate(lambda x: -np.square(x / 1e-6).sum(axis=1) / 2, 70, 2**16, distributions=stats.norm())
    assert_near(result, 70 * math.log(1e-6), 5e-3)


@pytest.mark.parametrize("vectorized", [True, False])
def test_minus_infinity_is_zero(vectorized):
    def half(x):
        logs = -np.square((x - 0.5) / 0.01).sum(axis=-1) / 2
        return np.where(x[..., 0] > x[..., 1], logs, -np.inf)

    truth = 3 * math.log(0.01 * math.sqrt(2 * math.pi)) - math.log(2)
    assert_near(integrate(half, 3, vectorized=vectorized), truth, 0.02)


def test_a_rare_event():
    result = integrate(lambda x: np.where(x.sum(axis=1) > 12, 800, -np.inf), 4, distributions=stats.norm())
    assert_near(result, 800 + stats.norm.logsf(6), 0.03)


def test_a_peak_on_a_background():
    assert_near(integrate(lambda x: np.logaddexp(log_bell(x, 0.03), 0) - 3000, 6), math.log(2) - 3000, 5e-3)


def test_several_outputs_have_their_own_scales():
    def f(x):
        return {"low": log_bell(x, 1e-3) - 1e4, "high": log_bell(1 - x) + 1e4, "flat": x[:, 0]}

    result = integrate(f, 6, 2**16)
    for name, truth in {"low": -1e4, "high": 1e4, "flat": math.log(math.e - 1)}.items():
        assert abs(result.estimate[name] - truth) < 6 * result.standard_error[name] < 0.03
        assert result.interval[name][0] <= result.estimate[name] <= result.interval[name][1]


def test_if_all_is_zero_that_is_said():
    with pytest.warns(extgrid.IntegrationWarning, match="at all"):
        result = integrate(lambda x: np.full(len(x), -np.inf), 6, 2048)
    assert (result.estimate, result.interval) == (-np.inf, (-np.inf, np.inf))


@pytest.mark.parametrize(("d", "n"), [(6, 300), (200, 4096)])
def test_a_peak_that_is_not_found_gives_a_number_and_a_warning(d, n):
    with pytest.warns(extgrid.IntegrationWarning, match="account for half of the sum"):
        result = integrate(lambda x: -1e8 * np.square(x - 0.5).sum(axis=1), d, n)
    assert -1e8 * d / 4 < result.estimate < 0


def test_a_resumed_run_finds_what_the_first_could_not():
    def f(x):
        return log_bell(x, 1e-4) - 5000

    with pytest.warns(extgrid.IntegrationWarning):
        first = integrate(f, 6, 500)
    second = integrate(f, 6, 2**14, resume=pickle.loads(pickle.dumps(first)))
    third = integrate(f, 6, 2**14 + 2**12, resume=second)
    for result in second, third, integrate(f, 6, 2**16, resume=third):
        assert_near(result, -5000, 5e-3)


def test_plain_replicates_are_extended_in_their_own_units():
    def f(x):
        return x.sum(axis=1) - 1000

    first = integrate(f, 30, 512)
    assert_near(integrate(f, 30, 1000, resume=first), 30 * math.log(math.e - 1) - 1000, 0.2)


def test_the_tolerance_is_relative_to_the_integral():
    result = integrate(lambda x: log_bell(x, 1e-3) - 1e5, 4, 10**6, rtol=1e-3)
    assert result.converged
    assert result.evaluations < 10**6
    assert_near(result, -1e5, 1e-3 / 2)


@pytest.mark.slow
def test_workers_give_the_same():
    assert integrate(log_bell, 4, 4096, workers=2) == integrate(log_bell, 4, 4096)


@pytest.mark.parametrize(
    ("f", "options", "error", "message"),
    [
        (lambda x: x[:, 0] * 1j, {}, TypeError, "must return real logarithms"),
        (lambda x: x[:, 0] > 0.5, {}, TypeError, "returned Booleans"),
        (lambda x: np.where(x[:, 0] > 0.5, np.inf, 0), {}, ValueError, "returned inf at .* finite or -inf"),
        (lambda x: np.nan if x[0] > 0.5 else -np.inf, {"vectorized": False}, ValueError, "returned nan"),
        (log_bell, {"bounds": [(0, 1), (1, 0)]}, ValueError, "reversed bounds"),
        (log_bell, {"atol": 0.1}, ValueError, "give rtol and not atol"),
    ],
)
def test_what_makes_no_sense_is_refused(f, options, error, message):
    with pytest.raises(error, match=message):
        integrate(f, 2, 2048, **options)


def test_log_must_be_a_truth_value_and_cannot_change_on_resuming():
    with pytest.raises(TypeError, match="log must be True or False"):
        extgrid.integrate_adaptive(log_bell, 2, 100, log="yes")
    with pytest.raises(ValueError, match="made with log=True"):
        extgrid.integrate_adaptive(log_bell, 2, 200, resume=integrate(lambda x: x[:, 0], 2, 50))
