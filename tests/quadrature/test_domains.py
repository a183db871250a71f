"""Limits and distributions."""

import math

import numpy as np
import pytest
from scipy import stats

import extgrid
from extgrid.quadrature.domains.distributions import distributed_as

both = pytest.mark.parametrize("integrate", [extgrid.integrate, extgrid.integrate_adaptive])
INF = math.inf


def assert_close(result, truth, within):
    """Student's t on four degrees of freedom passes 8 once in 750 times."""
    assert abs(result.estimate - truth) <= 8 * result.standard_error < within * abs(truth)


@both
@pytest.mark.parametrize(
    ("f", "d", "bounds", "truth"),
    [
        (np.exp, 1, (0, 1), math.e - 1),
        (lambda x: np.ones(len(x)), 1, (0, -1), -1),
        (lambda x: x.prod(axis=1), 2, (2, 1), 2.25),
        (lambda x: x.prod(axis=1), 2, [(0, 1), (2, 1)], -0.75),
        (lambda x: np.exp(-(x**2).sum(axis=1)), 2, (-INF, INF), math.pi),
        (stats.multivariate_normal([1, 0]).pdf, 2, (INF, -INF), 1),
        (lambda x: np.exp(-x), 1, (INF, 2), -math.exp(-2)),
        (lambda x: x[:, 0] * np.exp(x[:, 1]), 2, [(0, 2), (-INF, 1)], 2 * math.e),
        (lambda x: 1 / (1 + x**2), 1, (-INF, INF), math.pi),
        (lambda x: np.log(x - 3) * np.exp(3 - x), 1, (3, INF), -np.euler_gamma),
        # These overflow to inf / inf, long after they have faded.
        (lambda x: np.exp(x) / (1 + np.exp(x)) ** 2, 1, (-INF, INF), 1),
        (lambda x: x**4 * np.exp(x) / np.expm1(x) ** 2, 1, (0, INF), 4 * math.pi**4 / 15),
    ],
)
def test_limits_of_every_kind(integrate, f, d, bounds, truth):
    assert_close(integrate(f, d, 4096, bounds=bounds, rng=1), truth, within=0.02)


@both
@pytest.mark.parametrize("f", [np.exp, lambda x: np.sqrt(100 - x) / (1 + x**2)])
def test_a_fault_where_f_has_not_faded_is_an_error(integrate, f):
    with pytest.raises(ValueError, match=r"f returned (inf|nan) at x = \["):
        integrate(f, 1, 4096, bounds=(0, INF), rng=1)


@both
def test_several_outputs_on_an_endless_domain(integrate):
    result = integrate(lambda x: x ** [0, 1, 2] * np.exp(-x), 1, 4096, bounds=(0, INF), rng=1)
    assert (np.abs(result.estimate - [1, 1, 2]) <= 8 * result.standard_error).all()
    assert result.standard_error.max() < 1e-3


def test_deterministic_points_on_an_endless_face():
    result = extgrid.integrate(lambda x: np.exp(-np.abs(x).sum(axis=1)), 2, 4**7, bounds=(-INF, INF), method="vdc")
    assert result.estimate == pytest.approx(4, rel=0.05)


@both
@pytest.mark.parametrize(
    ("distributions", "truth"),
    [
        (stats.norm(1, 2), 6),
        (stats.expon, 3),
        ([stats.uniform(0, 3), stats.Normal(mu=2, sigma=1)], 6),
        (stats.poisson(3), 21),
        (stats.rv_discrete(values=([1, 5], [0.75, 0.25])), 11),
        (stats.Mixture([stats.Normal(mu=0, sigma=1), stats.Normal(mu=2, sigma=1)]), 4),
        (stats.multivariate_normal([1, 2], [[1, 0.5], [0.5, 2]]), 4.5),
        (stats.multivariate_normal([0, 0], [[1, 1], [1, 1]], allow_singular=True), 2),
    ],
)
def test_distributions_of_every_kind(integrate, distributions, truth):
    result = integrate(lambda x: x[:, 0] * x.sum(axis=1), 2, 4096, distributions=distributions, rng=2)
    assert_close(result, truth, within=0.1)


@pytest.mark.parametrize("law", [stats.norm(), stats.gumbel_r(), stats.lognorm(1), stats.t(3)])
def test_both_tails_are_reached_to_full_precision(law):
    low, high = distributed_as(law, 1).from_normal(np.array([[-12.0], [12.0]]))[:, 0]
    assert [law.cdf(low), law.sf(high)] == pytest.approx([stats.norm.sf(12)] * 2, rel=1e-6, abs=0)


def test_a_distribution_that_gives_up_in_its_tail_still_gives_points():
    points = distributed_as(stats.poisson(3), 1).from_normal(np.array([[6.0], [30.0]]))[:, 0]
    assert 15 < points[0] < points[1] < 1000


@both
@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"distributions": stats.norm(), "bounds": (0, 1)}, ValueError, "not both"),
        ({"distributions": [stats.norm()]}, ValueError, "one for each of the 2 axes"),
        ({"distributions": "norm"}, TypeError, "scipy.stats distributions"),
        ({"distributions": stats.wishart(2, np.eye(2))}, TypeError, "only joint distribution"),
        ({"distributions": stats.gamma}, TypeError, "lacks its parameters"),
        ({"distributions": stats.norm(0, -1)}, ValueError, "SciPy rejects"),
        ({"distributions": stats.norm([0, 1])}, ValueError, "give a list of distributions instead"),
        ({"distributions": stats.multivariate_normal([0] * 3)}, ValueError, "3 dimensions"),
        ({"bounds": (0, math.nan)}, ValueError, "two different numbers"),
        ({"bounds": (INF, INF)}, ValueError, "two different numbers"),
    ],
)
def test_bad_domains_are_refused(integrate, options, error, message):
    with pytest.raises(error, match=message):
        integrate(lambda x: x[:, 0], 2, 16, **options)
