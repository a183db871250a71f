"""Adaptive integration on families of integrands with random parameters."""

import adaptive_runs
import numpy as np
import pytest
from adaptive_runs import covers_enough, draw, problems
from scipy import stats

import extgrid
from extgrid.kernels.streams import repetition_keys
from extgrid.quadrature.averages import averages
from extgrid.quadrature.evaluation import Evaluator
from extgrid.sampling import BASELINES


def run(f, d, n, seeds):
    """Return the errors, and whether each interval covers."""
    found = adaptive_runs.estimates(f, d, n, repetition_keys(n, 0, seeds))
    errors = found.mean - f.exact
    return errors, np.abs(errors) <= found.half_width()


def sobol_mse(f, d, n, seeds):
    means = averages(Evaluator(f, d), BASELINES["owen-sobol"](d), [n], repetition_keys(0, 0, seeds))
    return np.mean((means - f.exact) ** 2)


GAINS = [
    *((family, d, 100) for family in ("oscillatory", "product_peak", "corner_peak", "gaussian") for d in (2, 3, 4)),
    *((family, 2, 1000) for family in ("continuous", "slanted_kink", "curved_kink", "turned_cube")),
    *((family, 3, 3) for family in ("continuous", "slanted_kink", "curved_kink")),
    *((family, d, 1000) for family in ("discontinuous", "box") for d in (2, 3, 4, 6)),
    *((family, *goal) for family in ("half_space", "weighted_ellipsoid") for goal in [(2, 1000), (3, 100), (4, 10)]),
]


@pytest.mark.slow
@pytest.mark.parametrize(("family", "d", "gain"), GAINS)
def test_it_is_far_ahead_of_sobol_where_it_can_adapt(family, d, gain):
    """With normal errors the ratio is the true gain times F(24, 8), which is below 0.3 once in a hundred."""
    f = draw(family, d)
    errors, _ = run(f, d, 2**16, 8)
    assert sobol_mse(f, d, 2**16, 24) >= 0.3 * gain * np.mean(errors**2)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["noise", "ripples", "stairs", "continuous", "gaussian", "normal_tail"])
@pytest.mark.parametrize(("d", "n"), [(1, 1024), (2, 1024), (3, 3000), (6, 4096), (64, 1024)])
def test_it_is_never_far_behind_eight_sobol_runs(family, d, n):
    """The ratio has a relative error of √(2/150 + 2/400) = 0.14, and is about 1.6 when a pilot was wasted."""
    f = draw(family, d)
    errors, covered = run(f, d, n, 150)
    assert np.mean(errors**2) <= 3 * sobol_mse(f, d, n // 8, 400) / 8 + 1e-30
    assert covers_enough(covered)


@pytest.mark.slow
def test_nor_where_a_search_in_many_dimensions_has_learned_too_little():
    """Its mixture would have about twenty times the MSE. The ratio has a relative error of about 0.25."""
    f = draw("normal_tail", 64)
    assert np.mean(run(f, 64, 2**13, 40)[0] ** 2) <= 3 * sobol_mse(f, 64, 2**10, 200) / 8


@pytest.mark.slow
@pytest.mark.parametrize("family", ["specks", "singular_faces", "singular_corner", "ball", "slanted_kink"])
@pytest.mark.parametrize("d", [1, 2, 3])
def test_intervals_cover_where_that_is_hard(family, d):
    options = {"volume": 10 / 2**13} if family == "specks" else {}
    assert covers_enough([run(draw(family, d, number, **options), d, 2**13, 40)[1] for number in range(4)])


@pytest.mark.slow
def test_small_discs_are_followed_into_every_box_that_they_reach():
    """A part that is missed is tiny, but many times the error bar, and the same for every seed."""
    assert covers_enough([run(draw("specks", 2, number), 2, 2**16, 5)[1] for number in range(12)])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "d", "n"),
    [("slanted_kink", 2, 2000), ("weighted_ellipsoid", 2, 4000), ("gaussian", 6, 4000), ("noise", 20, 1500)],
)
def test_every_kind_of_candidate_is_unbiased_and_does_not_depend_on_other_keys(family, d, n):
    f, keys = draw(family, d), repetition_keys(0, 0, 400)
    together = adaptive_runs.estimates(f, d, n, keys)
    assert abs(together.mean.mean() - f.exact) < 4 * stats.sem(together.mean)
    for k in (0, 399):
        alone = adaptive_runs.estimates(f, d, n, keys[k : k + 1])
        assert [column[0] for column in alone] == [column[k] for column in together]


def test_a_thin_strip_is_followed_from_one_hit():
    n = 2**13
    f = problems.Problem(lambda x: (np.abs(x[:, 0] - 0.37) < 10 / n) + x[:, -1], 20 / n + 0.5)
    assert np.mean(run(f, 3, n, 20)[0] ** 2) < sobol_mse(f, 3, n, 40) / 100


@pytest.mark.parametrize("centre", [0, 13.3])
def test_a_narrow_peak_is_found_from_its_tail(centre):
    result = extgrid.integrate_adaptive(
        lambda x: np.exp(-((x - centre) ** 2).sum(axis=1)), 3, 2**16, bounds=[(-100, 100)] * 3, rng=0
    )
    assert abs(result.estimate - np.pi**1.5) < 5 * result.standard_error < 0.01


def test_a_singularity_inside_the_box_is_never_landed_on():
    f = problems.Problem(lambda x: np.abs(x[:, 0] - 0.5) ** -0.4, 2**0.4 / 0.6)
    assert covers_enough(run(f, 1, 2**16, 30)[1])


def test_f_may_overwrite_its_points():
    result = extgrid.integrate_adaptive(lambda x: np.square(x, out=x).sum(axis=1) < 1, 2, 2**12, rng=0)
    assert abs(result.estimate - np.pi / 4) < 5 * result.standard_error < 1e-3


@pytest.mark.parametrize("n", [6700, 2**14, 50_000])
@pytest.mark.parametrize("d", [1, 2, 3])
def test_breaks_that_lie_on_nodes_keep_within_the_budget(d, n):
    result = extgrid.integrate_adaptive(lambda x: np.floor(4 * x).sum(axis=1) + np.abs(x[:, 0] - 0.5), d, n, rng=0)
    assert result.evaluations <= n
    assert abs(result.estimate - (1.5 * d + 0.25)) < 6 * result.standard_error
