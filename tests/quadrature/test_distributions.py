"""Distributions whose quantiles SciPy gets wrong, or cannot give."""

import math
import runpy
import tracemalloc
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special, stats

import extgrid
from extgrid.quadrature.domains.distributions import distributed_as
from extgrid.quadrature.domains.quantiles import quantile_functions

sweep = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "distribution_problems.py")))

NORMAL = stats.norm()
RICE = stats.rice(0.775)  # SciPy has its upper tail only as 1 − cdf
RICE_SQUARED = stats.ncx2(2, 0.775**2)


def first(x):
    return x[:, 0]


def assert_right(result, truth, within):
    """Student's t on four degrees of freedom passes 8 once in 750 times."""
    assert abs(result.estimate - truth) <= 8 * result.standard_error < within * abs(truth)


def test_far_quantiles_that_are_finite_nonsense_are_not_used():
    law = stats.invgauss(0.3)
    result = extgrid.integrate_adaptive(lambda x: np.maximum(x[:, 0] - 2, 0), 1, 4096, distributions=law, rng=0)
    truth = law.expect(lambda x: x - 2, lb=2, ub=20, epsabs=0, epsrel=1e-12)
    assert truth == pytest.approx(1.2257e-6, rel=1e-4)
    assert_right(result, truth, within=1e-4)


def test_a_quantile_that_fails_between_two_checks_stays_between_them():
    def isf(p):
        return np.where((p > 2e-5) & (p < 3e-5), 1e200, NORMAL.isf(p))

    law = SimpleNamespace(ppf=NORMAL.ppf, isf=isf, cdf=NORMAL.cdf, sf=NORMAL.sf)
    point = distributed_as(law, 1).from_normal(NORMAL.isf([[2.5e-5]])).item()
    assert NORMAL.isf(1e-4) <= point <= NORMAL.isf(1e-5)


def test_a_quantile_that_is_missing_at_an_ordinary_probability_is_an_error():
    law = SimpleNamespace(ppf=lambda p: np.where((p > 0.2) & (p < 0.3), np.nan, NORMAL.ppf(p)), isf=NORMAL.isf)
    with pytest.raises(ValueError, match=r"tail probability of 0\.\d+ is not finite"):
        extgrid.integrate(lambda x: x > 0, 1, 64, distributions=law, rng=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "threshold", "truth"),
    [
        (stats.binom(100, 0.01), 19, stats.binom(100, 0.01).sf(19)),
        (stats.zipf(2), 100, special.zeta(2, 101) / special.zeta(2)),
        (stats.poisson(3, loc=0.1), 30.5, stats.poisson(3).sf(30)),
        (stats.geom(1e-9), 2e10, math.exp(2e10 * math.log1p(-1e-9))),
        (stats.rv_discrete(values=([0.5, 1, 7.25], [0.5, 0.5, 1e-25]))(loc=1), 8, 1e-25),
        (RICE, 7, RICE_SQUARED.sf(49)),
        (stats.make_distribution(stats.rice)(b=0.775), 6, RICE_SQUARED.sf(36)),
        (stats.uniform(), 1 - 1e-9, 1 - (1 - 1e-9)),
    ],
)
def test_upper_tails(law, threshold, truth):
    result = extgrid.integrate_adaptive(lambda x: x > threshold, 1, 4096, distributions=law, rng=0)
    assert_right(result, truth, within=0.01)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="this SciPy has no discrete laws of the newer kind")
def test_a_discrete_law_of_the_newer_kind():
    law = stats.make_distribution(stats.poisson)(mu=3)
    result = extgrid.integrate_adaptive(lambda x: x > 12, 1, 4096, distributions=law, rng=0)
    assert_right(result, stats.poisson(3).sf(12), within=1e-6)


def test_the_far_tails_of_listed_values_are_their_ends():
    law = stats.rv_discrete(values=(range(10), [0.1] * 10))
    assert distributed_as(law, 1).from_normal(np.array([[-30.0], [9.0], [30.0]]))[:, 0].tolist() == [0, 9, 9]


def test_a_power_tail_takes_bounded_memory_even_if_its_median_is_out_of_reach():
    tracemalloc.start()
    try:
        points = distributed_as(stats.zipf(1.01), 1).from_normal(np.array([[-3.0], [0.0], [30.0]]))[:, 0]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert points.tolist() == [1, 2**20, 2**20]
    assert peak < 200e6


@pytest.mark.parametrize(
    "law",
    [
        *(NORMAL, RICE, stats.gamma(2), stats.beta(2, 0.5), stats.t(3), stats.uniform(-1, 2)),
        *(stats.poisson(3), stats.binom(2, 0.5), stats.randint(0, 8), stats.geom(0.5, loc=2), stats.geom(1e-6)),
    ],
)
def test_ordinary_points_are_those_of_scipy_to_the_bit(law):
    """The multiples of 1/16 fall just between two values of the discrete laws."""
    u = np.append(np.random.default_rng(0).random(2000), np.arange(1, 16) / 16)
    points = distributed_as(law, 1).place(u[:, None])[0][:, 0]
    np.testing.assert_array_equal(points, np.where(u > 0.5, law.isf(1 - u), law.ppf(u)))


LAWS_WITH_FORMULAS = [
    *(stats.norm, stats.norm(3, scale=0.7), stats.norm(scale=2, loc=-1), stats.Normal(), stats.Normal(mu=1, sigma=0.3)),
    *(stats.lognorm(0.4, 1, 3), stats.lognorm(s=2), stats.uniform(0.1, 0.7), stats.uniform(scale=3)),
]


@pytest.mark.parametrize("laws", [[law] * 2 for law in LAWS_WITH_FORMULAS] + [[RICE, *LAWS_WITH_FORMULAS, NORMAL]])
def test_formulas_give_the_points_of_scipy_to_the_bit(laws):
    """Wrapping a law's functions hides its family."""
    hidden = [SimpleNamespace(**dict(zip(("ppf", "isf"), quantile_functions(law), strict=True))) for law in laws[1:]]
    fast, slow = distributed_as(laws, len(laws)), distributed_as([laws[0], *hidden], len(laws))
    special_points = np.repeat([0, 1, 0.5, 0.1, 0.9, 0.01, 0.99, 1e-15], len(laws)).reshape(-1, len(laws))
    u = np.concatenate([np.random.default_rng(0).random((2000, len(laws))), special_points])
    np.testing.assert_array_equal(fast.place(u)[0], slow.place(u)[0])
    z = 100 * (u - 0.5)
    np.testing.assert_allclose(fast.from_normal(z), slow.from_normal(z), rtol=1e-12, atol=1e-14)


def test_distributions_that_only_look_alike_are_told_apart():
    histograms = [stats.rv_histogram(([1], [0, top]), density=True)() for top in (2, 4)]
    laws = [*histograms, stats.gamma(2), stats.gamma(2, 1), stats.gamma(2, scale=3), stats.chi2(2), stats.gamma(2)]
    assert distributed_as(laws, 7).place(np.full((1, 7), 0.25))[0][0].tolist() == [law.ppf(0.25) for law in laws]


@pytest.mark.parametrize("d", [65, 200])
def test_a_large_multivariate_normal_has_its_covariance_and_the_same_points_in_any_batch(d):
    covariance = np.minimum.outer(np.arange(d), np.arange(d)) + 1.0
    domain = distributed_as(stats.multivariate_normal(cov=covariance), d)
    factor = domain.from_normal(np.eye(d))
    np.testing.assert_allclose(factor.T @ factor, covariance, rtol=1e-12)
    z = np.random.default_rng(0).normal(size=(50, d))
    np.testing.assert_array_equal(domain.from_normal(z)[17:20], domain.from_normal(z[17:20]))


@pytest.mark.parametrize(
    ("integrate", "f", "laws"),
    [
        (extgrid.integrate_adaptive, lambda x: x[:, 0] > 9.3, [RICE]),
        (extgrid.integrate_adaptive, lambda x: (x[:, 0] > 9.3) | (x[:, 1] > 8.3), [RICE, NORMAL]),
        (extgrid.integrate_adaptive, lambda x: np.exp(0.45 * x[:, 0] ** 2), [RICE]),
        (extgrid.integrate_adaptive, first, [stats.zipf(2.1)]),
        (extgrid.integrate, np.log, [stats.zipf(1.2)]),
    ],
)
def test_a_truncation_that_matters_is_named_in_a_warning(integrate, f, laws):
    with pytest.warns(extgrid.IntegrationWarning, match="upper tail of axis 0 is truncated"):
        integrate(f, len(laws), 4096, distributions=laws, rng=0)


def test_the_error_bar_allows_for_a_truncation_that_matters_little():
    """The quantiles are wrong from 1e-6 on, which takes 1e-6 from the mean."""
    exponential = stats.expon()
    law = SimpleNamespace(
        ppf=exponential.ppf, isf=lambda p: -np.log(np.maximum(p, 1e-6)), cdf=exponential.cdf, sf=exponential.sf
    )
    assert_right(extgrid.integrate_adaptive(first, 1, 4096, distributions=law, rng=0), 1, within=1e-3)


def test_an_endless_tail_whose_sf_drops_to_zero_is_truncated():
    """SciPy's `levy_stable` does this, but is too slow for a test."""
    heavy = stats.pareto(2)
    law = SimpleNamespace(
        ppf=heavy.ppf,
        isf=lambda p: np.minimum(heavy.isf(p), 500),
        cdf=heavy.cdf,
        sf=lambda x: np.where(x > 500, 0, heavy.sf(x)),
    )
    with pytest.warns(extgrid.IntegrationWarning, match="truncated at a probability of 1e-05"):
        result = extgrid.integrate_adaptive(first, 1, 4096, distributions=law, rng=0)
    assert_right(result, 2, within=0.1)


def test_a_truncation_next_to_a_finite_end_casts_no_doubt_on_the_other_tail():
    law = stats.halfnorm()
    assert distributed_as(law, 1).truncations()
    result = extgrid.integrate_adaptive(lambda x: x > 9, 1, 4096, distributions=law, rng=0)
    assert_right(result, 2 * NORMAL.sf(9), within=1e-6)


@pytest.mark.parametrize(("d", "n"), [(1, 128), (3, 500), (64, 1024)])
@pytest.mark.filterwarnings("ignore::extgrid.IntegrationWarning")
def test_evaluations_at_truncations_are_within_the_budget(d, n):
    def f(x):
        return np.stack([x[:, 0], x[:, 0] > 5], axis=1)

    assert 0.8 * n < extgrid.integrate_adaptive(f, d, n, distributions=stats.skewcauchy(0.5), rng=0).evaluations <= n


CORRELATIONS = np.array([[1, 0.3, 0.4], [0.3, 1, 0.5], [0.4, 0.5, 1]])
SINGULAR = np.array([[1, 0.5, 1], [0.5, 1, 0.5], [1, 0.5, 1]])


@pytest.mark.parametrize("correlations", [CORRELATIONS, SINGULAR])
@pytest.mark.parametrize("deviations", [(1e-4, 1e-4, 1e9), (1e9, 1e-4, 1), (1e-100, 0, 1e100), (1, 2, 3)])
def test_a_multivariate_normal_keeps_its_covariance_on_any_scales(correlations, deviations):
    covariance = correlations * np.outer(deviations, deviations)
    factor = distributed_as(stats.multivariate_normal(cov=covariance, allow_singular=True), 3).from_normal(np.eye(3))
    np.testing.assert_allclose(factor.T @ factor, covariance, rtol=1e-12, atol=0)


def test_the_variance_of_a_small_input_beside_a_huge_one():
    deviations = np.array([1e-4, 1e-4, 1e9])
    law = stats.multivariate_normal(cov=CORRELATIONS * np.outer(deviations, deviations), allow_singular=True)
    assert_right(extgrid.integrate(lambda x: (x[:, 1] / 1e-4) ** 2, 3, 4096, distributions=law, rng=0), 1, within=0.05)


# One or two for each way in which SciPy's quantiles fail, and every other discrete law of its examples.
SWEPT = {"alpha", "arcsine", "betaprime", "fisk", "invgauss", "levy_l", "ncf", "pearson3", "skewcauchy", "t", "wald"}
QUICK_SWEEP = {
    **sweep.classical([example for example in sweep.distcont if example[0] in SWEPT]),
    **sweep.classical(sweep.distdiscrete[::2]),
    **sweep.converted([example for example in sweep.distcont if example[0] in ("bradford", "gamma", "moyal")]),
    **{name: make for name, make in sweep.others().items() if name in ("truncate", "exp", "rv_histogram")},
}


@pytest.mark.slow
@pytest.mark.parametrize("name", QUICK_SWEEP)
def test_the_mean_and_both_tails_are_right_without_a_warning(name):
    law, reference = QUICK_SWEEP[name]()
    for question in sweep.questions(reference):
        assert sweep.outcome("integrate_adaptive", law, question, seed=0) == sweep.RIGHT, question.name
        assert sweep.outcome("integrate", law, question, seed=0) != sweep.WRONG, question.name
