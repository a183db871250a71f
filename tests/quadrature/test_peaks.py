"""Importance sampling on peaks. One fit serves all the repetitions of a test, as it does for all seeds."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import extgrid
from extgrid.kernels.streams import repetition_keys
from extgrid.quadrature import driver
from extgrid.quadrature.domains import bounded_by
from extgrid.quadrature.domains.coordinates import coordinates_of
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.strategies import ImportanceSampling, Rqmc
from extgrid.quadrature.strategies.importance import mixture
from extgrid.quadrature.strategies.importance.peaks.affine_map import AffineMap
from extgrid.quadrature.strategies.importance.peaks.peak import SINGLE_SCALE, Peak, with_wider_scales

LINE = (-np.inf, np.inf)


def bell(x, centre, width):
    """A round normal density."""
    return np.exp(-np.square((x - centre) / width).sum(axis=1) / 2) / (width * math.sqrt(2 * math.pi)) ** x.shape[1]


def places(count, d):
    """Centres that are far enough inside the unit cube for it to cut off nothing that a test could see."""
    return np.random.default_rng([count, d]).uniform(0.25, 0.75, (count, d))


def banana(x):
    return bell(x - np.outer(x[:, 3] ** 2 - 1, [0, 1.5, 0, 0, 0]), 0, 1)


def keister(x):
    return np.cos(np.linalg.norm(x, axis=1)) * np.exp(-np.square(x).sum(axis=1))


A, B, C = places(3, 9)
LIKELIHOOD = stats.multivariate_normal(np.linspace(2, -1, 7), 0.02 * np.eye(7) + 0.9)
EVIDENCE = stats.multivariate_normal(LIKELIHOOD.mean, LIKELIHOOD.cov + 16 * np.eye(7)).pdf(np.zeros(7))

# The dimension, f, its domain, the integral, and the relative error allowed at 2^16 evaluations.
PROBLEMS = {
    "one peak": (14, lambda x: bell(x, 0.45, 0.05), {}, 1, 2e-3),
    "unequal peaks": (9, lambda x: bell(x, A, 0.03) + bell(x, B, 0.05) / 2 + bell(x, C, 0.04) / 50, {}, 1.52, 5e-3),
    "of both signs": (9, lambda x: bell(x, A, 0.04) - 3 * bell(x, B, 0.04), {}, -2, 5e-3),
    "on a background": (6, lambda x: 2 + bell(x, A[:6], 0.04), {}, 3, 2e-3),
    "in a corner": (8, lambda x: bell(x, np.arange(8) % 2, 0.04), {}, 2.0**-8, 2e-3),
    "zero at nearly every point": (6, lambda x: bell(x, B[:6], 0.006), {}, 1, 2e-3),
    "evidence": (7, LIKELIHOOD.pdf, {"distributions": stats.norm(0, 4)}, EVIDENCE, 2e-3),
    "a banana": (5, banana, {"bounds": LINE}, 1, 0.03),
    "heavy tails": (6, stats.multivariate_t(np.ones(6), df=3).pdf, {"bounds": LINE}, 1, 5e-3),
    "skewed": (7, lambda x: stats.gamma.pdf(x, 2, scale=40).prod(axis=1), {"bounds": (0, np.inf)}, 1, 2e-3),
    "far from the origin": (4, lambda x: bell(x, [45, -30, 20, 60], 1), {"bounds": LINE}, 1, 2e-3),
    "Keister's": (11, keister, {"bounds": LINE}, math.pi**5.5 * special.hyp1f1(5.5, 0.5, -0.25), 4e-4),
    "below a function": (
        6,
        lambda x: bell(x, 0.2, 0.02),
        {"bounds": [(0, 1)] * 5 + [(lambda x: 1 - x[:, 0], 0)]},
        -1,
        5e-3,
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", PROBLEMS)
def test_it_is_accurate_unbiased_and_honest_in_few_calls(name):
    d, f, domain, truth, allowed = PROBLEMS[name]
    evaluator, repetitions = Evaluator(f, d, **domain), 16
    plan = driver.plan(evaluator, 2**16, [ImportanceSampling(), Rqmc()])
    assert evaluator.calls < 120
    found = plan.estimates(evaluator, repetition_keys(0, 0, repetitions))
    errors = found.mean[:, 0] * evaluator.volume - truth
    assert np.sqrt(np.mean(errors**2)) < allowed * abs(truth)
    assert abs(errors.mean()) < stats.t.isf(1e-4, repetitions - 1) * stats.sem(errors)
    assert (np.abs(errors) > found.half_width()[:, 0]).sum() <= stats.binom.isf(1e-3, repetitions, 0.05)
    assert not found.warning.any()


def test_too_many_peaks_to_find_get_a_warning():
    centres = places(100, 6)
    with pytest.warns(extgrid.IntegrationWarning, match="still finding new peaks"):
        extgrid.integrate_adaptive(lambda x: sum(bell(x, centre, 0.01) for centre in centres), 6, 2**15, rng=0)


def test_each_output_has_its_own_peak():
    result = extgrid.integrate_adaptive(lambda x: (bell(x, A, 0.03), 1e-50 * bell(x, B, 0.02)), 9, 2**15, rng=0)
    assert (np.abs(result.estimate - [1, 1e-50]) < 6 * result.standard_error).all()
    assert (result.standard_error < 0.01 * result.estimate).all()


@pytest.mark.parametrize(("d", "n"), [(3, 1024), (6, 1025), (20, 1500), (64, 2048), (100, 4096), (101, 13_000)])
@pytest.mark.filterwarnings("ignore::extgrid.IntegrationWarning")
def test_a_small_budget_holds(d, n):
    assert 0.8 * n < extgrid.integrate_adaptive(lambda x: bell(x, 0.4, 0.003 * d), d, n, rng=0).evaluations <= n


def test_a_larger_fit_is_repeated_from_the_cache():
    def resumed(earlier, n):
        return extgrid.integrate_adaptive(lambda x: bell(x, A, 0.03), 9, n, rng=0, resume=earlier)

    first = resumed(None, 2**14)
    more = resumed(first, 2**14 + 4096)
    assert len(more.state.run.cache) == len(first.state.run.cache)
    assert abs(more.estimate - 1) < 6 * more.standard_error < 0.02


def test_coordinates_agree_with_the_domains_own_map():
    domain = bounded_by([LINE, (2, np.inf), (-np.inf, 1), (3, 5)], 4)
    coordinates, unit = coordinates_of(domain), np.random.default_rng(0).random((100, 4))
    z = coordinates.from_cube(unit)
    (points, weights), placed = domain.place(unit), coordinates.place(z)
    np.testing.assert_allclose(placed.points, points)
    np.testing.assert_allclose(np.exp(placed.log_weights), weights)

    step = 1e-7  # The reference density is that of uniform points, so it is the inverse of the Jacobian.
    slopes = (coordinates.from_cube(unit + step) - coordinates.from_cube(unit - step)) / (2 * step)
    np.testing.assert_allclose(np.exp(coordinates.log_reference(z)) / (2 * math.pi) ** 2, 1 / slopes.prod(axis=1), 1e-5)


def test_a_peak_is_drawn_with_the_density_that_it_states():
    peak = Peak(
        1,
        AffineMap(np.array([2.0]), np.array([[0.3]])),
        np.array([0.4]),
        np.array([1.5]),
        with_wider_scales(SINGLE_SCALE, 0.3),
    )
    count = 2**14
    z = mixture.draw([peak], (np.arange(count)[:, None] + 0.5) / count)

    def density(x):
        return math.exp(peak.log_density(np.array([[x]]))[0]) / math.sqrt(2 * math.pi)

    for end in 1, 2, 2.5, 6:  # Each scale's even points miss a probability by at most one of them.
        assert np.mean(z < end) == pytest.approx(
            integrate.quad(density, -np.inf, end)[0], abs=len(SINGLE_SCALE) / count
        )
