"""The driver, with a small strategy of the tests' own beside the usual ones."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

from extgrid.kernels.streams import repetition_keys
from extgrid.quadrature import driver
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.evaluation_cache import EvaluationCache
from extgrid.quadrature.strategies import STRATEGIES
from extgrid.quadrature.strategies.rqmc import Replicates, replicate_deviation
from extgrid.quadrature.strategy import Strategy

D, N = 20, 2**12
CHANGED = ", after a change of variables"


@dataclass(frozen=True)
class Product:
    """The control variate ∏ (1 + slope × (x − 1/2)), times a constant."""

    integral: float
    slopes: np.ndarray
    has_bounded_residuals = False

    def residuals(self, points, values):
        return values - self.integral * (1 + self.slopes * (points - 0.5)).prod(axis=1, keepdims=True)


@dataclass(frozen=True, kw_only=True)
class ProductReplicates(Replicates):
    pilot_residuals: np.ndarray

    name = "product"

    def predicted_error(self, n):
        size, count = self.size_and_count(n)
        return np.array([replicate_deviation(self.pilot_residuals, size, self.tuning) / np.sqrt(count)])


class LinearProduct(Strategy):
    """It takes f for a product of linear factors, and finds them from one step along each axis."""

    takes_several_columns = False

    def fitting_cost(self, problem):
        return 2 * (problem.f.d + 1)

    def applies(self, problem, pilot):
        return bool((pilot.values > 0).all())

    def fit(self, problem, pilot, budget):
        d = problem.f.d
        centre, *steps = problem.f(0.5 + np.vstack([np.zeros(d), np.eye(d) / 4]))
        control = Product(centre, 4 * (np.array(steps) / centre - 1))
        residuals = control.residuals(pilot.points, pilot.values)[:, 0]
        return [ProductReplicates(budget=problem.n, control=control, pilot_residuals=residuals)]


WITH_OURS = (LinearProduct(), *STRATEGIES)


def nearly_a_product(x):
    return 3 * (0.5 + x).prod(axis=1) + 1e-3 * x[:, 0] ** 2


def a_sum(x):
    return 1 + (x**2).sum(axis=1) ** 2 / 1e3 + 50 * x.sum(axis=1)


def planned(f, d=D, n=N, strategies=WITH_OURS, **options):
    evaluator = Evaluator(f, d, **options)
    plan = driver.plan(evaluator, n, strategies)
    return evaluator, plan, [choice.candidate.name for choice in plan.choices]


def test_a_new_strategy_is_one_entry_in_the_list_and_is_chosen_where_it_wins():
    keys, exact = repetition_keys(0, 0, 30), 3 + 1e-3 / 3
    f, plan, names = planned(nearly_a_product)
    assert names == ["product"]
    assert f.evaluations + plan.points == N
    errors = plan.estimates(f, keys).mean[:, 0] - exact
    assert abs(errors.mean()) < 4 * stats.sem(errors)

    f, plan, _ = planned(nearly_a_product, strategies=STRATEGIES)
    assert errors.std() < (plan.estimates(f, keys).mean - exact).std() / 100


@pytest.mark.parametrize("f", [a_sum, lambda x: nearly_a_product(x) - 3], ids=["it loses", "it does not apply"])
def test_and_is_passed_over_elsewhere(f):
    assert planned(f)[2] == ["Sobol' replicates"]


def test_it_takes_its_evaluations_from_the_other_fits_and_not_from_the_fresh_points():
    def rough(x):
        return 2 + np.sin(1e4 * x.prod(axis=1))

    assert 5 / 8 * N <= planned(rough, d=3)[1].points < 0.7 * N


def test_it_is_given_one_column_at_a_time():
    f, plan, names = planned(lambda x: (nearly_a_product(x), 2 * nearly_a_product(x)))
    assert names == ["product", "product"]
    assert plan.estimates(f, repetition_keys(0, 0, 1)).mean[0] == pytest.approx([3.00033, 6.00067], abs=1e-4)


@pytest.mark.parametrize(
    ("f", "d", "n", "distributions", "expected"),
    [
        (a_sum, 2, 100, None, ["strata"]),
        (a_sum, 20, N, None, ["Sobol' replicates"]),
        (lambda x: x @ [1, 2] < 1, 2, N, None, ["strata in boxes"]),
        (a_sum, 6, 2 * N, None, ["Sobol' replicates with a tensor train"]),
        (lambda x: np.abs(x.sum(axis=1)), 20, N, stats.norm(), ["Sobol' replicates on rotated axes" + CHANGED]),
        (
            lambda x: (x[:, 0], x.sum(axis=1) > 20),
            20,
            N,
            stats.norm(),
            ["Sobol' replicates on rotated axes" + CHANGED, "Sobol' replicates from a mixture" + CHANGED],
        ),
    ],
)
def test_each_usual_candidate_is_chosen_where_it_is_meant_to_be(f, d, n, distributions, expected):
    assert planned(f, d, n, STRATEGIES, distributions=distributions)[2] == expected


def test_no_pilot_sample_is_drawn_if_no_strategy_wants_one():
    f, plan, _ = planned(a_sum, n=512, strategies=STRATEGIES)
    assert (f.evaluations, plan.points) == (0, 512)


def test_the_cache_pays_for_each_point_once():
    f, points = Evaluator(lambda x: x * [1, 10], 2), np.random.default_rng(0).integers(1, 9, (500, 2)) / 9
    cached = f.cached_in(EvaluationCache())
    np.testing.assert_array_equal(np.vstack([cached.columns(part) for part in np.split(points, 25)]), points * [1, 10])
    assert (f.evaluations, cached.requests) == (len(np.unique(points, axis=0)), 500)
