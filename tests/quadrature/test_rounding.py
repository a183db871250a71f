"""Rounding inside f biases all repetitions alike. Intervals must allow for it, but only where f shows it."""

import math

import numpy as np
import pytest
from scipy import special, stats

import extgrid

EXPONENTIAL = (math.e - 1) ** 2
VERSINE = special.sici(1)[0] + math.cos(1) - 1  # This is the integral of (1 − cos x) / x², by parts.
SINE_REMAINDER = sum((-1) ** k / math.factorial(2 * k + 3) / (2 * k + 1) for k in range(12))
SEEDS = 10
FEWEST_COVERING = stats.binom.ppf(1e-3, SEEDS, 0.95)


def single(x):
    return np.exp(x.astype("f4").sum(axis=1))


def versine(x):
    return (1 - np.cos(x)) / x**2


# Each has f, d, its integral in exact arithmetic, and the size of its rounding errors, with a margin.
ROUNDED = {
    "float32": (single, 2, EXPONENTIAL, 1e-6),
    "float32 returned as float64": (lambda x: single(x).astype("f8"), 2, EXPONENTIAL, 1e-6),
    "float32 followed by float64": (lambda x: single(x).astype("f8") / 3, 2, EXPONENTIAL / 3, 1e-6),
    "float16": (lambda x: np.exp(x.astype("f2").sum(axis=1)), 2, EXPONENTIAL, 1e-2),
    "1 - cos": (versine, 1, VERSINE, 1e-7),
    "1 - cos at the upper limit": (lambda x: versine(1 - x), 1, VERSINE, 1e-7),
    "x - sin": (lambda x: (x - np.sin(x)) / x**3, 1, SINE_REMAINDER, 1e-7),
}


def check_intervals(results, truth, widest):
    assert sum(result.interval[0] <= truth <= result.interval[1] for result in results) >= FEWEST_COVERING
    assert np.median([result.standard_error for result in results]) < widest


@pytest.mark.slow
@pytest.mark.parametrize("n", [2**10, 2**13])
@pytest.mark.parametrize(("f", "d", "truth", "widest"), ROUNDED.values(), ids=ROUNDED)
def test_adaptive_intervals_cover(f, d, truth, widest, n):
    check_intervals([extgrid.integrate_adaptive(f, d, n, rng=seed) for seed in range(SEEDS)], truth, widest)


@pytest.mark.parametrize(
    ("f", "truth", "widest"),
    [
        (lambda x: np.float16(0.1) * x.astype("f2"), 0.05, 1e-4),
        (lambda x: np.exp(x.astype("f4")), math.e - 1, 1e-6),
        (versine, VERSINE, 1e-7),
    ],
)
def test_intervals_of_integrate_cover(f, truth, widest):
    check_intervals([extgrid.integrate(f, 1, 2**16, rng=seed) for seed in range(SEEDS)], truth, widest)


def test_each_output_has_its_own_precision():
    result = extgrid.integrate_adaptive(lambda x: np.stack([single(x), np.exp(x.sum(axis=1))], axis=1), 2, 2**14, rng=0)
    assert (np.abs(result.estimate - EXPONENTIAL) < 2 * result.standard_error).all()
    assert result.standard_error[1] < 1e-13


def test_a_tolerance_below_the_rounding_is_not_said_to_be_met():
    with pytest.warns(extgrid.IntegrationWarning, match="tolerance was not reached"):
        assert not extgrid.integrate_adaptive(single, 2, 2**14, rtol=5e-9, rng=0).converged


@pytest.mark.parametrize(
    ("f", "d", "truth"),
    [
        (lambda x: np.exp(x.sum(axis=1)), 2, EXPONENTIAL),
        (lambda x: np.sinc(x / (2 * np.pi)) ** 2 / 2, 1, VERSINE),
        (lambda x: (x[:, 0] < 0.3).astype("f2"), 2, 0.3),
        (lambda x: np.exp(-1e6 * x) + x, 1, 0.5 + 1e-6),
        (lambda x: (1900 + np.floor(40 * x)).astype("f2"), 1, 1919.5),
    ],
    ids=["smooth", "no cancellation", "indicator", "boundary layer", "counts"],
)
def test_exact_functions_keep_their_narrow_error_bars(f, d, truth):
    result = extgrid.integrate_adaptive(f, d, 2**16, rng=0)
    assert abs(result.estimate - truth) <= 5 * result.standard_error < 1e-11 * truth
