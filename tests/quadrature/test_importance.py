"""Rare events and heavy tails. One search serves all the repetitions of a test, as it does for all seeds."""

import math

import adaptive_runs
import numpy as np
import pytest
from scipy import stats

import extgrid
from extgrid.kernels.streams import repetition_keys
from extgrid.quadrature.strategies.importance import mixture
from extgrid.quadrature.strategies.importance.clusters import by_direction

NORMAL, EXPONENTIAL = stats.norm(), stats.expon()
TURN = np.linalg.qr(np.random.default_rng(0).standard_normal((12, 12)))[0]

# The dimension, the inputs, f, its expectation, and the relative error allowed at 2^16 evaluations.
PROBLEMS = {
    "two sides": (2, NORMAL, lambda x: np.abs(x @ [0.6, 0.8] - 0.1) > 5.6, NORMAL.sf([5.5, 5.7]).sum(), 1e-3),
    "a disc": (2, NORMAL, lambda x: ((x - [3, 3.5]) ** 2).sum(axis=1) < 0.25, stats.ncx2(2, 21.25).cdf(0.25), 1e-3),
    "a long wait": (2, EXPONENTIAL, lambda x: x.sum(axis=1) > 22, stats.gamma(2).sf(22), 1e-3),
    "a corner": (3, NORMAL, lambda x: (x > 2.8).all(axis=1), NORMAL.sf(2.8) ** 3, 0.02),
    "four regions": (12, NORMAL, lambda x: (x @ TURN[:, :4] > 5.5).any(axis=1), 4 * NORMAL.sf(5.5), 0.02),
    "all inputs low": (20, EXPONENTIAL, lambda x: x.sum(axis=1) < 5, stats.gamma(20).cdf(5), 0.02),
    "survival": (4, NORMAL, lambda x: 1e7 * (x.sum(axis=1) < 10) - 1e7, -1e7 * NORMAL.sf(5), 0.02),
    "a heavy tail": (5, NORMAL, lambda x: np.exp(2 * x.sum(axis=1)), math.exp(10), 0.02),
}


def repeated(f, d, distributions, n, repetitions):
    return adaptive_runs.estimates(f, d, n, repetition_keys(0, 0, repetitions), distributions)


@pytest.mark.slow
@pytest.mark.parametrize("name", PROBLEMS)
def test_it_is_accurate_unbiased_and_honest(name):
    d, inputs, f, truth, allowed = PROBLEMS[name]
    repetitions = 30
    found = repeated(f, d, inputs, 2**16, repetitions)
    errors = found.mean - truth
    assert np.sqrt(np.mean(errors**2)) < allowed * abs(truth)
    assert abs(errors.mean()) < 4 * stats.sem(errors)
    assert (np.abs(errors) > found.half_width()).sum() <= stats.binom.isf(1e-3, repetitions, 0.05)
    assert not found.warning.any()


def any_of(*probabilities):
    """The probability of a union of independent events."""
    return -math.expm1(np.log1p(-np.array(probabilities)).sum())


WEAK_REGIONS = {
    "on two axes": (2, lambda x: (x[:, 0] > 4) | (x[:, 1] > 5), any_of(*NORMAL.sf([4, 5]))),
    "weaker still": (2, lambda x: (x[:, 0] > 4) | (x[:, 1] > 5.5), any_of(*NORMAL.sf([4, 5.5]))),
    "on opposite sides": (2, lambda x: (x[:, 0] > 4) | (x[:, 0] < -5), NORMAL.sf([4, 5]).sum()),
    "on a line": (1, lambda x: (x[:, 0] > 4) | (x[:, 0] < -5), NORMAL.sf([4, 5]).sum()),
    "two of them": (3, lambda x: (x > [4, 4.7, 5.2]).any(axis=1), any_of(*NORMAL.sf([4, 4.7, 5.2]))),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", WEAK_REGIONS)
def test_a_weak_region_is_not_dropped(name):
    d, f, truth = WEAK_REGIONS[name]
    repetitions = 30
    found = repeated(f, d, NORMAL, 2**16, repetitions)
    errors = found.mean - truth
    assert np.sqrt(np.mean(errors**2)) < 1e-3 * truth
    assert (np.abs(errors) > found.half_width()).sum() <= stats.binom.isf(1e-3, repetitions, 0.05)
    assert not found.warning.any()


@pytest.mark.parametrize(("d", "n"), [(1, 1024), (2, 1500), (3, 1024), (9, 5000), (64, 2048)])
@pytest.mark.filterwarnings("ignore::extgrid.IntegrationWarning")
def test_the_budget_holds_in_few_calls(d, n):
    sizes = []

    def f(x):
        sizes.append(len(x))
        return np.stack([x[:, 0] > 4, x[:, 0]], axis=1)[:, : 1 + d % 2]

    assert 0.85 * n < extgrid.integrate_adaptive(f, d, n, distributions=NORMAL, rng=0).evaluations == sum(sizes) <= n
    assert len(sizes) < 100


def test_several_thresholds_and_a_mean_at_once():
    def f(x):
        total = x.sum(axis=1, keepdims=True) / 2
        return np.hstack([total > [3, 5.5], total**2])

    result = extgrid.integrate_adaptive(f, 4, 2**16, distributions=NORMAL, rng=0)
    truth = np.array([NORMAL.sf(3), NORMAL.sf(5.5), 1])
    assert (np.abs(result.estimate - truth) < 8 * result.standard_error).all()
    assert (result.standard_error < 0.02 * truth).all()


@pytest.mark.slow
@pytest.mark.parametrize("f", [lambda x: x[:, 0] ** 4, lambda x: x[:, 0] > 1.5, lambda x: np.cos(x.sum(axis=1) / 3)])
def test_an_ordinary_expectation_loses_little_to_sobol(f):
    """The ratio is about 8/5 at worst, and is measured to a relative √(4/200) = 0.14."""
    d, n, repetitions = 9, 2**12, 200
    runs = [
        extgrid.integrate(f, d, n // 8, method="owen-sobol", distributions=NORMAL, rng=k) for k in range(repetitions)
    ]
    assert repeated(f, d, NORMAL, n, repetitions).mean.var() < 3 * np.var([run.estimate for run in runs])


def test_a_model_need_not_make_sense_where_its_inputs_never_go():
    result = extgrid.integrate_adaptive(
        lambda x: np.maximum(2.7 - np.sqrt(12 + x[:, 0]), 0), 3, 2**14, distributions=NORMAL, rng=0
    )
    truth = NORMAL.expect(lambda x: 2.7 - math.sqrt(12 + x), lb=-12, ub=2.7**2 - 12, epsabs=0)
    assert abs(result.estimate - truth) < 8 * result.standard_error < 0.1 * truth


@pytest.mark.parametrize(
    ("f", "inputs", "message"),
    [
        (lambda x: x[:, 0] > 2, stats.uniform(), "an event of probability up to about"),
        (lambda x: np.abs(x[:, 0]), stats.cauchy(), "may be infinite"),
    ],
)
def test_what_cannot_be_estimated_is_said(f, inputs, message):
    with pytest.warns(extgrid.IntegrationWarning, match=message):
        extgrid.integrate_adaptive(f, 2, 2**13, distributions=inputs, rng=0)


def test_a_mixture_is_drawn_with_the_density_that_it_states():
    axes = np.linalg.qr(TURN[:3, :3])[0]
    parts = [
        mixture.Component(0.3, np.array([4.0, 0, 1]), axes, np.array([0.5, 1, 2])),
        mixture.Component.round(3, 2, 0.7),
    ]
    z = mixture.draw(parts, extgrid.sample(20_000, 3, method="iid", rng=0))
    laws = [stats.multivariate_normal(c.mean, c.axes * c.deviations**2 @ c.axes.T) for c in parts]
    density = sum(c.proportion * law.pdf(z) for c, law in zip(parts, laws, strict=True))
    np.testing.assert_allclose(np.exp(mixture.log_density(parts, z)), density * (2 * np.pi) ** 1.5)
    for law in laws:  # each density, weighted back, has integral 1
        ratios = law.pdf(z) / density
        assert abs(ratios.mean() - 1) < 4 * stats.sem(ratios)


def test_points_are_grouped_by_direction():
    truth = np.arange(600) % 5
    groups = by_direction(8 * TURN[truth] + np.random.default_rng(0).standard_normal((600, 12)), 20)
    assert len(set(zip(truth, groups, strict=True))) == len(set(groups)) == 5
    assert by_direction(np.array([[5.0], [-6.0]]), 1).tolist() == [0, 0]
