"""The tensor-train strategy: its parts, and what it does to whole integrals."""

import itertools
import math

import adaptive_runs
import numpy as np
import pytest
from adaptive_runs import covers_enough, draw, relative_errors
from scipy import integrate, special, stats

import extgrid
from extgrid.kernels.streams import repetition_keys
from extgrid.quadrature import driver
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.pilot_sample import PilotSample
from extgrid.quadrature.strategies import TensorTrain
from extgrid.quadrature.strategies.tensor_train.cross import Unfolding, add_pivots, prediction_error
from extgrid.quadrature.strategies.tensor_train.polynomials import Subinterval
from extgrid.quadrature.strategy import Problem

N = 2**16
NORMAL = stats.norm()


@pytest.mark.parametrize(("low", "high"), [(0, 1), (0, 0.5), (0.8, 1), (0.3, 0.31)])
def test_the_first_coefficient_in_normal_scores_gives_the_integral(low, high):
    subinterval, (a, b) = Subinterval(low, high, in_normal_scores=True), special.ndtri([low, high])
    nodes = subinterval.nodes(8)
    coefficients = subinterval.interpolate(nodes, (1 + special.ndtri(nodes)[:, None]) ** 4)
    exact = integrate.quad(lambda z: (1 + z) ** 4 * NORMAL.pdf(z), a, b, epsabs=0, epsrel=1e-13)[0]
    assert subinterval.width * coefficients[0, 0] == pytest.approx(exact, rel=1e-12)


def test_elimination_ends_at_the_rank_and_its_pivots_predict_other_points():
    def square_of_sum(x):  # (s + t)² = s² + 2 s t + t² has rank 3.
        return x.sum(axis=1) ** 2

    pool, tests = np.random.default_rng(0).random((2, 20, 6))
    unfolding, errors = Unfolding(pool, square_of_sum(pool), 2), []
    for _ in range(3):
        add_pivots(square_of_sum, [unfolding])
        errors.append(prediction_error(square_of_sum, pool[unfolding.rows], pool[unfolding.columns], 2, tests))
    assert errors[1] > 1e-3
    assert max(errors[2], unfolding.error) < 1e-12


@pytest.mark.slow
@pytest.mark.parametrize(
    "family", ["oscillatory", "product_peak", "corner_peak", "gaussian", "continuous", "discontinuous"]
)
@pytest.mark.parametrize("d", [4, 7, 11])
def test_genzs_families_are_all_but_exact(family, d):
    f = draw(family, d)
    assert np.abs(relative_errors(f, d, f.exact, seeds=1)[0]).max() < 1e-11


@pytest.mark.slow
@pytest.mark.parametrize(("d", "target"), [(9, 1e-11), (25, 1e-7)])
def test_keisters_integral(d, target):
    def cosine_of_norm(z):
        return np.cos(np.linalg.norm(z, axis=1) / math.sqrt(2))

    errors, _ = relative_errors(cosine_of_norm, d, special.hyp1f1(d / 2, 0.5, -0.25), distributions=NORMAL)
    assert np.abs(errors).max() < target


def test_each_axis_gets_the_polynomials_that_suit_its_law_and_its_kinks():
    laws = [NORMAL, stats.uniform(1, 2), stats.lognorm(0.4), NORMAL, stats.expon(), stats.uniform()]

    def f(x):
        return np.abs(x[:, 0]) * x[:, 1] ** 2 * x[:, 2] + (x[:, 3] > 0.3) * x[:, 4] + np.sqrt(x[:, 5])

    exact = math.sqrt(2 / math.pi) * 13 / 3 * math.exp(0.08) + NORMAL.sf(0.3) + 2 / 3
    errors, covered = relative_errors(f, 6, exact, seeds=20, n=N // 2, distributions=laws)
    assert np.abs(errors).max() < 1e-8
    assert covers_enough(covered)


@pytest.mark.slow
@pytest.mark.parametrize("d", [6, 12])
def test_intervals_allow_for_a_singular_corner_that_no_point_reaches(d):
    f = draw("singular_corner", d)
    assert covers_enough(relative_errors(f, d, f.exact, seeds=10)[1])


def test_intervals_allow_for_single_precision_inside_f():
    errors, covered = relative_errors(
        lambda x: 1.1 * np.exp(x.astype("f4").mean(axis=1)).astype(float),
        8,
        1.1 * (8 * math.expm1(1 / 8)) ** 8,
        seeds=10,
        n=N // 4,
    )
    assert np.abs(errors).max() < 1e-7
    assert covered.all()


def test_a_train_that_is_cut_short_is_unbiased_and_does_not_depend_on_other_keys():
    f, keys = draw("corner_peak", 6, total=1), repetition_keys(0, 0, 200)
    assert "tensor train" in driver.plan(Evaluator(f, 6), 2**13).choices[0].candidate.name
    together = adaptive_runs.estimates(f, 6, 2**13, keys)
    assert abs(together.mean.mean() - f.exact) < 4 * stats.sem(together.mean)
    assert covers_enough(np.abs(together.mean - f.exact) <= together.half_width())
    assert adaptive_runs.estimates(f, 6, 2**13, keys[7:8]).mean[0] == together.mean[7]


@pytest.mark.parametrize(("family", "d"), [("half_space", 8), ("slanted_kink", 3), ("singular_corner", 3)])
def test_it_gives_up_after_one_small_call_where_the_rank_is_high(family, d):
    f = Evaluator(draw(family, d), d)
    pilot = PilotSample.draw(f, N)
    assert TensorTrain().fit(Problem(f, N), pilot, 20_000) == []
    assert (f.calls, f.evaluations - len(pilot)) == (2, 24**2)


@pytest.mark.parametrize("family", ["curved_kink", "slanted_kink", "half_space"])
def test_kinks_and_jumps_in_few_dimensions_are_left_to_boxes(family):
    """A kink between two pieces of low rank passes for a low rank, unless some test points lie near it."""
    for d, number in itertools.product((3, 5), range(12)):
        problem = Problem(Evaluator(draw(family, d, number), d), N)
        pilot = PilotSample.draw(problem.f, N)
        assert not (TensorTrain().applies(problem, pilot) and TensorTrain().fit(problem, pilot, 20_000))


def test_a_faint_second_region_of_an_event_is_not_hidden_by_an_exact_fit_of_the_first():
    exact = 1 - NORMAL.cdf(2) * NORMAL.cdf(4.6)
    assert covers_enough(
        relative_errors(lambda z: (z[:, 0] > 2) | (z[:, 5] > 4.6), 7, exact, 10, distributions=NORMAL)[1]
    )


@pytest.mark.parametrize("size", [1e-250, 1e250])
def test_the_size_of_f_does_not_matter(size):
    result = extgrid.integrate_adaptive(lambda x: size * np.exp(x.sum(axis=1)), 6, 2**14, rng=0)
    assert result.estimate == pytest.approx(size * (math.e - 1) ** 6, rel=1e-13, abs=0)


def test_each_of_several_outputs_gets_a_train_of_its_own():
    result = extgrid.integrate_adaptive(lambda x: np.exp(2j * x.sum(axis=1)), 8, N, rng=0)
    assert result.estimate == pytest.approx((np.expm1(2j) / 2j) ** 8, rel=1e-12)
