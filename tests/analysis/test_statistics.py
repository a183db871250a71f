"""The estimators of statistics.csv and their error bars, on arrays."""

import numpy as np
import pytest
from scipy import stats

from extgrid.analysis.statistics import pooled
from extgrid.analysis.statistics.moments import mean_and_sd
from extgrid.analysis.statistics.pooled import PooledValues
from extgrid.analysis.statistics.quantiles import exceedances, quantiles
from extgrid.analysis.statistics.sensitivity import sobol_indices
from extgrid.analysis.statistics.table import statistics_of
from extgrid.catalogue.samplers import SamplerName
from extgrid.catalogue.user_models import Statistics

WANTED = Statistics(quantiles=(0.001, 0.5, 0.9), above=(0.4,), sensitivity=True)


def evaluated(f, repetitions, n, seed=0):
    """The four designs of two inputs."""
    sampler = SamplerName("", "owen-sobol").build(4)
    x, y, other_x, other_y = np.array([sampler.sample(n, seed * repetitions + k) for k in range(repetitions)]).T
    return np.array([f(x, y).T, f(other_x, other_y).T, f(other_x, y).T, f(x, other_y).T])


def numbers(stored, wanted=WANTED):
    """(statistic, column), where the columns are the estimate, its standard error, low and high."""
    return np.array([found for _, _, found in statistics_of(PooledValues(stored, stored.shape[2]), wanted, "xy")])


def test_estimates_pool_the_first_points_of_all_repetitions():
    stored = np.random.default_rng(0).gamma(2, size=(1, 5, 300))
    values, first = PooledValues(stored, 200), stored[0, :, :200]
    mean, sd = mean_and_sd(values)
    assert mean[:2] == pytest.approx((first.mean(), stats.sem(first.mean(axis=1))))
    assert sd.estimate == pytest.approx(np.sqrt(first.var() + mean.standard_error**2))
    assert [q.estimate for q in quantiles(values, [0.1, 0.99])] == pytest.approx(np.quantile(first, [0.1, 0.99]))
    assert exceedances(values, [2])[0][:2] == pytest.approx(((first > 2).mean(), stats.sem((first > 2).mean(axis=1))))


@pytest.mark.parametrize(("repetitions", "n"), [(4, 32), (8, 100), (100, 4)])
def test_intervals_cover(repetitions, n):
    """The product of two uniform numbers has P(xy <= t) = t (1 − ln t), and the variance 7 / 144."""
    seeds, levels = 200, np.array(WANTED.quantiles)
    truth = [
        1 / 4,
        7**0.5 / 12,
        *np.exp(-stats.gamma(2).isf(levels)),
        0.6 + 0.4 * np.log(0.4),
        *np.repeat([3, 4], 2) / 7,
    ]
    runs = np.array([numbers(evaluated(np.multiply, repetitions, n, seed)) for seed in range(seeds)])
    estimate, standard_error, low, high = runs.transpose(2, 0, 1)
    assert ((low <= truth) & (truth <= high)).mean(axis=0).min() > 0.95 - 3 * np.sqrt(0.95 * 0.05 / seeds)
    ratios = np.sqrt((standard_error**2).mean(axis=0) / ((estimate - truth) ** 2).mean(axis=0))
    assert np.delete(ratios, 2) == pytest.approx(1, abs=0.35)  # the level 0.001 lies beyond these few points


@pytest.mark.parametrize("f", [np.add, lambda x, y: np.floor(3 * x) + y // 0.9])
@pytest.mark.parametrize("shape", [(3, 700), (90, 20)])
def test_reading_in_blocks_changes_no_estimate(monkeypatch, f, shape):
    stored = evaluated(f, *shape)
    whole = numbers(stored)
    monkeypatch.setattr(pooled, "BLOCK", 128)
    np.testing.assert_allclose(numbers(stored)[:, :2], whole[:, :2], rtol=1e-3, atol=1e-12)
    ranks = np.arange(stored[0].size)
    np.testing.assert_array_equal(PooledValues(stored, shape[1]).order_statistics(ranks), np.sort(stored[0], axis=None))


def test_many_repetitions_are_grouped():
    stored = np.random.default_rng(0).standard_normal((1, 4500, 2))
    mean, _ = mean_and_sd(PooledValues(stored, 2))
    assert mean.standard_error == pytest.approx(9000**-0.5, rel=4 / np.sqrt(2 * pooled.MAX_GROUPS))


@pytest.mark.parametrize(("shift", "factor"), [(1e9, 1), (0, 1e200), (0, 1e-200)])
def test_a_huge_mean_or_scale_loses_nothing(shift, factor):
    stored = evaluated(np.multiply, 4, 64)
    plain, moved = (numbers(values, Statistics(sensitivity=True)) for values in (stored, shift + factor * stored))
    np.testing.assert_allclose(moved[1] / factor, plain[1], rtol=1e-4)
    np.testing.assert_allclose(moved[2:], plain[2:], atol=1e-5)


def test_a_probability_is_uncertain_even_if_all_repetitions_agree():
    values = PooledValues(evaluated(lambda x, y: x, 4, 64), 64)
    always, half, never = exceedances(values, [-1, 0.5, 2])
    assert (always.estimate, half.estimate, never.estimate) == (1, 0.5, 0)
    assert always.low < always.high == 1
    assert half.low < 0.5 < half.high
    assert (never.low, never.high) == (0, pytest.approx(stats.beta(1, 256).ppf(0.975), rel=0.01))


def test_a_jump_that_all_repetitions_may_meet_alike_is_allowed_for():
    """At n = 1024, 308 points lie under 0.3 in one repetition of five, and 307 in the others."""
    means = [
        mean_and_sd(PooledValues(evaluated(lambda x, y: (x < 0.3) / 2 + y, 4, 1024, k), 1024))[0] for k in range(40)
    ]
    assert np.mean([mean.low < 0.65 < mean.high for mean in means]) >= 0.9


def test_a_level_beyond_the_data_has_an_open_interval():
    lowest, highest = quantiles(PooledValues(evaluated(np.add, 4, 64), 64), [1e-4, 0.999])
    assert (lowest.low, highest.high) == (-np.inf, np.inf)
    assert np.isnan([lowest.standard_error, highest.standard_error]).all()
    assert np.isfinite([lowest.high, highest.low]).all()


def test_a_constant_output_has_no_indices():
    found = numbers(np.full((4, 4, 2000), 0.1))
    np.testing.assert_allclose(found[:5], [[0.1, 0, 0.1, 0.1], [0, 0, 0, 0], *[[0.1, 0, 0.1, 0.1]] * 3])
    assert np.isnan(found[6:]).all()
    assert np.isnan(numbers(evaluated(lambda x, y: np.sin(x) ** 2 + np.cos(x) ** 2, 4, 64))[6:]).all()


def test_an_input_without_effect_has_the_indices_zero():
    (first_x, first_y), (total_x, total_y) = sobol_indices(PooledValues(evaluated(lambda x, y: x, 4, 256), 256))
    assert first_y.estimate == total_y.estimate == 0 < total_y.high < 0.05
    assert (first_x.high, total_x.high) == pytest.approx((1, 1))


def test_one_repetition_has_no_error_bars():
    found = numbers(evaluated(np.add, 1, 64))
    assert np.isfinite(found[:, 0]).all()
    assert np.isnan(found[:, 1:]).all()


@pytest.mark.parametrize("shape", [(1, 1), (2, 1), (1, 2), (2, 2)])
def test_the_smallest_designs_give_a_mean_and_no_warning(shape):
    stored = evaluated(np.add, *shape)
    assert numbers(stored)[0, 0] == pytest.approx(stored[0].mean())
