"""The rotation strategy: its parts, and what it does to whole integrals."""

import math

import numpy as np
import pytest
from adaptive_runs import covers_enough, relative_errors
from scipy import special, stats

import extgrid
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.pilot_sample import PilotSample
from extgrid.quadrature.strategies import Rotation
from extgrid.quadrature.strategies.rotation.directions import DirectionSearch
from extgrid.quadrature.strategies.rotation.domain import Rotated
from extgrid.quadrature.strategy import Problem

NORMAL = stats.norm()


def orthonormal(count, d):
    return np.linalg.qr(np.random.default_rng(d).standard_normal((d, count)))[0].T


def search(f, d):
    evaluator = Evaluator(f, d, distributions=NORMAL)
    return DirectionSearch(evaluator, PilotSample.draw(evaluator, 2**15), 10_000, Rotation().tuning)


@pytest.mark.parametrize("directions", [orthonormal(1, 9), orthonormal(4, 9), orthonormal(9, 9), np.eye(9)[:2]])
def test_the_first_axes_run_along_the_directions_and_lengths_are_kept(directions):
    z = np.random.default_rng(0).standard_normal((50, 9))
    points, weights = Rotated(Evaluator(np.sum, 9, distributions=NORMAL).domain, directions, 1).place(special.ndtr(z))
    assert weights is None
    np.testing.assert_allclose(np.abs(points @ directions.T), np.abs(z[:, : len(directions)]), atol=1e-10)
    np.testing.assert_allclose(np.linalg.norm(points, axis=1), np.linalg.norm(z, axis=1))


def test_gradients_show_the_plane_in_which_f_varies():
    plane = orthonormal(2, 30)
    found = search(lambda z: np.maximum(z @ plane[0], 0) + np.sin(z @ plane[1]) / 2, 30).by_gradients()
    np.testing.assert_allclose(np.linalg.norm(found[:2] @ plane.T, axis=0), 1, atol=1e-6)


def test_bisection_shows_the_normal_of_a_jump():
    normal = orthonormal(1, 30)[0]
    step = search(lambda z: z @ normal < -0.4, 30)
    assert step.is_step_function
    assert step.across_jump()[0] @ normal < -1 + 1e-5


def test_it_gives_up_after_a_few_gradients_where_no_direction_stands_out():
    f = Evaluator(lambda z: np.cos(z).sum(axis=1), 30, distributions=NORMAL)
    pilot = PilotSample.draw(f, 2**15)
    assert Rotation().fit(Problem(f, 2**15), pilot, 10_000) == []
    assert f.evaluations - len(pilot) == 12 * 30


def geometric_asian(d, strike, digital):
    """Return the payoff, with the steps in a shuffled order, and its mean."""
    weights = np.random.default_rng(d).permutation(0.4 / math.sqrt(d) * np.arange(d, 0, -1) / d)
    deviation = np.linalg.norm(weights)
    chance = NORMAL.sf(math.log(strike) / deviation)
    if digital:
        return lambda z: np.exp(z @ weights) > strike, chance
    mean = math.exp(deviation**2 / 2) * NORMAL.sf(math.log(strike) / deviation - deviation) - strike * chance
    return lambda z: np.maximum(np.exp(z @ weights) - strike, 0), mean


@pytest.mark.slow
@pytest.mark.parametrize(
    ("d", "strike", "digital", "target"),
    [(12, 1, False, 1.5e-4), (100, 1, False, 1.5e-4), (24, 1.35, False, 1.5e-4), (40, 1, True, 1e-3)],
)
def test_asian_options(d, strike, digital, target):
    f, exact = geometric_asian(d, strike, digital)
    errors, covered = relative_errors(f, d, exact, seeds=10, distributions=NORMAL)
    assert math.sqrt(np.mean(errors**2)) < target
    assert covers_enough(covered)


def test_it_is_unbiased_for_inputs_that_are_not_normal():
    d = 20
    exact = d * stats.gamma(d + 1).sf(d) - d * stats.gamma(d).sf(d)
    errors, covered = relative_errors(
        lambda x: np.maximum(x.sum(axis=1) - d, 0), d, exact, 100, 2**12, distributions=stats.expon()
    )
    assert abs(errors.mean()) < 4 * stats.sem(errors.ravel())
    assert covers_enough(covered)


def test_several_outputs_share_one_rotation():
    (low, low_mean), (high, high_mean) = (geometric_asian(50, strike, False) for strike in (0.9, 1.05))
    result = extgrid.integrate_adaptive(lambda z: (low(z), high(z)), 50, 2**15, distributions=NORMAL, rng=0)
    assert result.estimate == pytest.approx([low_mean, high_mean], rel=1e-4)
