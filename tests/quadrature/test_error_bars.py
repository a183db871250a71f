"""Error bars that the scatter of repetitions alone would get wrong, and the warnings."""

import math
import warnings

import numpy as np
import pytest

import extgrid
from extgrid.quadrature.integrands import INTEGRANDS

# Each takes n evaluations in all.
INTEGRATORS = {
    "integrate": lambda f, d, n, **options: extgrid.integrate(f, d, n // 8, **options),
    "adaptive": extgrid.integrate_adaptive,
}
both = pytest.mark.parametrize("integrate", INTEGRATORS.values(), ids=INTEGRATORS)


def covers(result, truth):
    return result.interval[0] <= truth <= result.interval[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("f", "d", "truth"),
    [
        (lambda x: np.log(x[:, 0]) / np.sqrt(x[:, 0]), 1, -4),
        (lambda x: (1 - x[:, 0]) ** -0.6, 2, 2.5),
        (lambda x: x.prod(axis=1) ** -0.5, 2, 4),
        # One stratum holds the jump, and in most seeds all eight of its points fall on one side.
        (lambda x: x[:, 0] < 300.05 / 1024, 1, 300.05 / 1024),
        (lambda x: np.sin(2 * np.pi * x[:, 0]) + (x[:, 0] < 300.05 / 1024), 1, 300.05 / 1024),
    ],
)
@pytest.mark.filterwarnings("ignore::extgrid.IntegrationWarning")
def test_intervals_cover_what_repetitions_do_not_show(f, d, truth):
    seeds = 300
    covered = [covers(extgrid.integrate(f, d, 1024, rng=seed), truth) for seed in range(seeds)]
    assert np.mean(covered) > 0.95 - 3.5 * math.sqrt(0.95 * 0.05 / seeds)


@both
@pytest.mark.parametrize("n", [80, 5000, 2**19])
@pytest.mark.parametrize("value", [0.1, -1e-200 / 3, 1e300 / 7])
def test_a_constant_is_covered_at_rounding_level(integrate, n, value):
    result = integrate(lambda x: np.full(len(x), value), 3, n, rng=0)
    assert covers(result, value)
    assert 0 < result.standard_error < 1e-14 * abs(value)


@pytest.mark.parametrize("low", [0, 1e6])
def test_a_jump_is_placed_no_better_than_floats_allow(low):
    result = extgrid.integrate_adaptive(lambda x: x[:, 0] - low < 0.3, 2, 2**14, bounds=[(low, low + 1)] * 2, rng=0)
    assert covers(result, 0.3)
    assert result.standard_error < 10 * np.spacing(low + 1.0)


def test_fresh_points_that_contradict_the_pilot_widen_the_interval():
    """f changes once the pilot is over, so the pilot cannot know."""
    n, seen = 2**14, []

    def f(x):
        seen.append(len(x))
        return x[:, 0] + (sum(seen) > n / 2) * (((x - 0.3) ** 2).sum(axis=1) < 30 / n / np.pi)

    result = extgrid.integrate_adaptive(f, 2, n, rng=0)
    assert covers(result, 0.5 + 30 / n)
    assert result.standard_error > 1 / n


@both
@pytest.mark.parametrize(
    ("f", "d", "message"),
    [
        (lambda x: (np.abs(x - 0.123) < 1e-3).all(axis=1), 3, r"0 at all \d+ points.*volume of up to about 0\.00\d"),
        (lambda x: np.exp(-8000 * (1e6 * x.sum(axis=1) % 1)), 20, "account for half of the sum"),
        (lambda x: x[:, 0] ** -0.95, 1, "may be infinite"),
        (lambda x: 1 / x[:, 0], 1, "may be infinite|account for half"),
    ],
)
def test_an_untrustworthy_error_bar_is_explained(integrate, f, d, message):
    with pytest.warns(extgrid.IntegrationWarning, match=message) as caught:
        integrate(f, d, 2**14, bounds=[(0, 2)] * d if d == 3 else None, rng=0)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_narrow_peak_is_warned_of_by_plain_points_and_found_by_the_adaptive_method():
    def peak(x):
        return np.exp(-((30 * x - 7) ** 2).sum(axis=1))

    with pytest.warns(extgrid.IntegrationWarning, match="account for half of the sum"):
        extgrid.integrate(peak, 20, 2**14, rng=0)
    result = extgrid.integrate_adaptive(peak, 20, 2**14, rng=0)
    assert abs(result.estimate - (np.pi / 900) ** 10) < 5 * result.standard_error < result.estimate / 10


@both
@pytest.mark.parametrize("name", INTEGRANDS)
def test_ordinary_integrands_get_no_warning(integrate, name):
    with warnings.catch_warnings(action="error"):
        for d, n in [(1, 64), (2, 1024), (3, 4096)] + [(16, 4096)] * ("ball" not in name):
            integrate(INTEGRANDS[name], d, n, rng=d)


@pytest.mark.parametrize("d", [1, 2, 3])
def test_a_singularity_that_the_pilot_resolves_gets_no_warning(d):
    with warnings.catch_warnings(action="error"):
        result = extgrid.integrate_adaptive(lambda x: np.log(x[:, 0]) / np.sqrt(x[:, 0]), d, 2**16, rng=0)
    assert abs(result.estimate + 4) < 5 * result.standard_error < 1e-2  # Sobol' runs have an error near 0.1
