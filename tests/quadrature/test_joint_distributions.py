"""The Dirichlet and the multivariate t distributions, and the table of beta quantiles under both."""

import math
import pickle

import numpy as np
import pytest
from scipy import special, stats

import extgrid
from extgrid.quadrature.domains import logit_beta
from extgrid.quadrature.domains.distributions import distributed_as

both = pytest.mark.parametrize("integrate", [extgrid.integrate, extgrid.integrate_adaptive])
Z = np.linspace(-37, 37, 301)
CENTRE, SHAPE = np.array([1.0, -2, 0]), np.array([[2, 0.6, -0.3], [0.6, 1, 0.2], [-0.3, 0.2, 0.5]])


def assert_right(result, truth, within):
    """Student's t on four degrees of freedom passes 8 once in 750 times."""
    assert np.all(np.abs(result.estimate - truth) <= 8 * result.standard_error)
    assert np.all(result.standard_error < within * np.abs(truth))


def products(x):
    return x[:, :, None] * x[:, None, :]


@pytest.mark.parametrize(("a", "b"), [(0.5, 0.5), (1, 1), (3.3, 50), (50, 0.7), (2, 1e12), (1e4, 1e4), (1e6, 3e7)])
def test_tabulated_quantiles_invert_the_beta_distribution(a, b):
    logits = logit_beta.logit_quantiles(a, b)(Z)
    z, logits = Z[np.abs(logits) < 700], logits[np.abs(logits) < 700]
    x, y = special.expit(logits), special.expit(-logits)
    below = np.where(x < y, special.betainc(a, b, x), special.betaincc(b, a, y))
    above = np.where(x < y, special.betaincc(a, b, x), special.betainc(b, a, y))
    np.testing.assert_allclose(np.minimum(below, above), special.ndtr(-np.abs(z)), rtol=logit_beta.relative_error(a, b))


@pytest.mark.parametrize("a", [logit_beta.LEAST_SHAPE, 1e-3, 7, logit_beta.GREATEST_SHAPE])
def test_tabulated_quantiles_where_the_beta_variable_underflows(a):
    """Beta(a, 1) is the power 1 / a of a uniform variable."""
    logs = special.log_expit(logit_beta.logit_quantiles(a, 1)(Z[Z < 35]))
    np.testing.assert_allclose(a * logs, special.log_ndtr(Z[Z < 35]), rtol=logit_beta.relative_error(a, 1))


@both
@pytest.mark.parametrize("alpha", [(2, 5), (1, 1, 1), (0.05, 0.1, 0.2), (0.5, 2, 3, 0.3, 7), (1e6, 2e6, 3e6)], ids=str)
def test_the_correlations_of_a_dirichlet(integrate, alpha):
    law = stats.dirichlet(alpha)
    mean, deviations = law.mean(), np.sqrt(law.var())
    result = integrate(lambda x: products((x - mean) / deviations), len(alpha), 4096, distributions=law, rng=1)
    covariance = (np.diag(mean) - np.outer(mean, mean)) / (sum(alpha) + 1)
    assert (np.abs(result.estimate - covariance / np.outer(deviations, deviations)) < 8 * result.standard_error).all()
    assert result.standard_error.max() < 0.05


def test_the_least_coordinates_of_a_dirichlet_keep_their_digits():
    alpha = np.array([0.05, 3, 0.05])
    result = extgrid.integrate_adaptive(np.log, 3, 2**13, distributions=stats.dirichlet(alpha), rng=1)
    assert_right(result, special.digamma(alpha) - special.digamma(alpha.sum()), within=0.01)


@pytest.mark.parametrize("alpha", [[3.0], [1e-10, 1e-10, 1e15], [0.3] * 100], ids=["one", "extreme", "many"])
def test_the_points_of_a_dirichlet_are_on_the_simplex(alpha):
    z = np.random.default_rng(0).normal(size=(60, len(alpha))) * np.arange(60)[:, None]
    points = distributed_as(stats.dirichlet(alpha), len(alpha)).from_normal(z)
    assert (points >= 0).all()
    np.testing.assert_allclose(points.sum(axis=1), 1, rtol=1e-14)


@pytest.mark.parametrize(("alpha", "axis"), [((2, 30), 1), ((0.5, 2, 3, 9), 2), ((1e6, 2e6, 3e6), 2)], ids=str)
def test_a_rare_event_of_a_dirichlet(alpha, axis):
    marginal = stats.beta(alpha[axis], sum(alpha) - alpha[axis])
    level = marginal.ppf(1e-12)
    law = stats.dirichlet(alpha)
    result = extgrid.integrate_adaptive(lambda x: x[:, axis] < level, len(alpha), 2**14, distributions=law, rng=1)
    assert_right(result, marginal.cdf(level), within=0.05)


@both
@pytest.mark.parametrize("df", [9, 100, 1e12, math.inf])
def test_the_covariance_of_a_t(integrate, df):
    law = stats.multivariate_t(CENTRE, SHAPE, df)
    result = integrate(lambda x: products(x - CENTRE), 3, 4096, distributions=law, rng=1)
    assert_right(result, SHAPE / (1 - 2 / df), within=0.1)


def test_a_heavy_t_gets_a_useful_error_bar_though_its_tails_multiply_in_the_corners():
    law = stats.multivariate_t(np.zeros(5), df=5)
    result = extgrid.integrate_adaptive(lambda x: (x**2).sum(axis=1), 5, 2**14, distributions=law, rng=1)
    assert_right(result, 25 / 3, within=0.05)


@both
@pytest.mark.parametrize("df", [0.1, 1, 4])
def test_the_distance_of_a_t_from_its_centre_has_the_f_distribution(integrate, df):
    levels, whitening = np.array([0.1, 0.5, 0.9]), np.linalg.inv(np.linalg.cholesky(SHAPE))

    def is_within(x):
        return np.hypot.reduce((x - CENTRE) @ whitening.T, axis=1)[:, None] < np.sqrt(3 * stats.f(3, df).ppf(levels))

    result = integrate(is_within, 3, 4096, distributions=stats.multivariate_t(CENTRE, SHAPE, df), rng=1)
    assert_right(result, levels, within=0.05)


@pytest.mark.parametrize("df", [0.5, 3, 1e4])
def test_a_rare_event_of_a_t(df):
    weights = np.array([1, -1, 2])
    level = CENTRE @ weights + stats.t(df).isf(1e-10) * math.sqrt(weights @ SHAPE @ weights)
    law = stats.multivariate_t(CENTRE, SHAPE, df)
    result = extgrid.integrate_adaptive(lambda x: x @ weights > level, 3, 2**14, distributions=law, rng=1)
    assert_right(result, 1e-10, within=0.05)


def test_a_cauchy_variable_is_right_as_far_as_floats_go():
    points = distributed_as(stats.multivariate_t(df=1), 1).from_normal(Z[:, None])[:, 0]
    np.testing.assert_allclose(np.arctan2(1, np.abs(points)) / math.pi, special.ndtr(-np.abs(Z)), rtol=1e-11)


def test_the_points_of_a_very_heavy_t_are_finite():
    law = stats.multivariate_t(shape=[[1e40, 1e40], [1e40, 1e40]], df=0.01, allow_singular=True)
    assert np.isfinite(distributed_as(law, 2).from_normal(np.column_stack([Z, 3 - Z]))).all()


@both
@pytest.mark.parametrize(
    ("law", "others"),
    [
        (stats.dirichlet([1, 2, 3]), [stats.dirichlet([1, 3, 2]), stats.uniform()]),
        (stats.multivariate_t(CENTRE, df=9), [stats.multivariate_t(CENTRE, df=8), stats.multivariate_normal(CENTRE)]),
    ],
)
def test_resuming_needs_the_same_distribution(integrate, law, others):
    earlier = pickle.loads(pickle.dumps(integrate(np.cos, 3, 256, distributions=law, rng=1)))
    assert integrate(np.cos, 3, 1024, distributions=law, resume=earlier).evaluations > 3 * earlier.evaluations
    for other in others:
        with pytest.raises(ValueError, match="another domain"):
            integrate(np.cos, 3, 1024, distributions=other, resume=earlier)


@pytest.mark.parametrize(
    ("law", "error", "message"),
    [
        (stats.dirichlet([1, 1, 1]), ValueError, "3 dimensions, but d is 2"),
        (stats.multivariate_t(CENTRE), ValueError, "3 dimensions, but d is 2"),
        (stats.dirichlet([1, 1e-12]), ValueError, r"alpha of a dirichlet must be from 1e-10 to 1e\+15, not 1e-12"),
        (stats.multivariate_t([0, 0], df=1e20), ValueError, "df of a multivariate_t must be from"),
        ([stats.dirichlet([1, 1]), stats.norm()], TypeError, "on its own"),
        (stats.dirichlet, TypeError, "a frozen multivariate_normal, multivariate_t or dirichlet"),
    ],
)
def test_bad_joint_distributions_are_refused(law, error, message):
    with pytest.raises(error, match=message):
        extgrid.integrate(np.cos, 2, 16, distributions=law)
