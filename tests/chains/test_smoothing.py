"""Variances, quantiles and smoothing, against the exact normal law of a linear model's states."""

import re
import tracemalloc

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import linalg, stats
from scipy.special import ndtri
from studies import ROOT

import extgrid
from extgrid.chains.models import LinearGaussian

STEPS = 5
DATA = np.array([0.5, -1.0, 1.5, 2.0, 0.0])
TRANSITION = np.array([[0.8, 0.5], [-0.2, 0.7]])
DRIFTS = np.array([[0, 0], [1, 0], [-1, 0.5], [0, -1], [1, 1]])  # which show whether each function gets the right t
SCALE = 0.7


def assert_centred(estimates, exact):
    estimates = np.array(estimates)
    assert (abs(estimates.mean(axis=0) - exact) <= 4.5 * estimates.std(axis=0, ddof=1) / len(estimates) ** 0.5).all()


def conditioned(transition, drifts, scales, seen, data):
    """The mean and covariance of all states, given `data = seen @ states + noise`, from their joint normal law."""
    steps, d = np.shape(drifts)
    spread = linalg.inv(np.eye(steps * d) - np.kron(np.eye(steps, k=-1), transition))
    mean, covariance = spread @ np.ravel(drifts), spread * np.repeat(np.square(scales), d) @ spread.T
    gain = covariance @ seen.T @ linalg.inv(seen @ covariance @ seen.T + np.eye(len(seen)))
    return mean + gain @ (np.ravel(data) - seen @ mean), covariance - gain @ seen @ covariance


def exact(observations=STEPS):
    seen = np.kron(np.eye(STEPS), [1, 0])[:observations]
    return conditioned(TRANSITION, DRIFTS, [1] + [SCALE] * (STEPS - 1), seen, DATA[:observations])


def move(t, states, u):
    return states @ TRANSITION.T + DRIFTS[t] + SCALE * ndtri(u)


def log_transition(t, previous, states):
    return -(((states - previous @ TRANSITION.T - DRIFTS[t]) / SCALE) ** 2).sum(axis=1) / 2


def run(n=400, **options):
    options = {"log_weight": lambda t, previous, x: -((DATA[t] - x[:, 0]) ** 2) / 2, "history": True} | options
    return extgrid.simulate(ndtri, move, n, STEPS, uniforms=2, **{"rng": 0} | options)


@pytest.mark.parametrize("options", [{}, {"method": "mc"}, {"resample_below": 0.4}], ids=str)
def test_variances_and_quantiles_agree_with_the_kalman_filter(options):
    laws = [exact(t + 1) for t in range(STEPS)]
    means = np.array([mean.reshape(-1, 2)[t] for t, (mean, _) in enumerate(laws)])
    variances = np.array([covariance.diagonal().reshape(-1, 2)[t] for t, (_, covariance) in enumerate(laws)])
    runs = [run(4000, rng=seed, **options) for seed in range(25)]
    levels = np.array([0.05, 0.5, 0.9])
    assert_centred([result.variances for result in runs], variances)
    assert_centred([result.quantiles(levels) for result in runs], means + ndtri(levels)[:, None, None] * variances**0.5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "candidates"),
    [({}, None), ({}, 1), ({}, 3), ({}, 10**9), ({"method": "mc"}, 8), ({"resample_below": 0.4}, 8)],
    ids=str,
)
def test_paths_have_the_joint_law_of_the_kalman_smoother(options, candidates):
    mean, covariance = exact()
    generator, errors = np.random.default_rng(0), []
    for _ in range(30):
        paths = run(1000, rng=generator, **options).smooth(log_transition, n=150, candidates=candidates, rng=generator)
        errors.append(paths.reshape(150, -1) - mean)
    assert_centred([error.mean(axis=0) for error in errors], 0)
    assert_centred([error.T @ error / 150 for error in errors], covariance)


def test_a_guided_filter_is_smoothed_with_the_models_own_transition():
    model = LinearGaussian(d=3, steps=4)
    mean, _ = conditioned(model.transition, np.zeros((4, 3)), np.ones(4), np.eye(12), model.observations)
    runs = [model.simulate(300, history=True, curve="peano", rng=seed) for seed in range(30)]
    paths = [result.smooth(model.log_transition, rng=100 + seed) for seed, result in enumerate(runs)]
    assert_centred([some.mean(axis=0).ravel() for some in paths], mean)


def test_more_candidates_and_the_curves_order_lower_the_noise():
    model = LinearGaussian(d=1, steps=4)
    result = model.simulate(256, history=True, rng=0)
    few, many = (
        np.array([result.smooth(model.log_transition, candidates=k, rng=seed)[:, 0, 0] for seed in range(30)])
        for k in (2, None)
    )
    of_independent_paths = many.var() / 256
    assert many.mean(axis=1).var() < min(few.mean(axis=1).var(), of_independent_paths) / 5


def test_any_part_of_the_paths_is_a_fair_sample():
    result = run()
    assert_centred([result.smooth(log_transition, n=16, rng=seed)[0, -1] for seed in range(100)], result.means[-1])


@pytest.mark.parametrize("resample_below", [1, 0.3])
def test_integer_paths_make_only_possible_moves(resample_below):
    """Of the walks of four steps of ±1 from 0 that never go below it, 4 of 6 are at 2 after two steps."""
    result = extgrid.simulate(
        lambda u: np.zeros(u.shape, np.int8),
        lambda t, x, u: x + np.where(u < 0.5, -1, 1).astype(np.int8),
        2048,
        5,
        log_weight=lambda t, previous, x: np.where(x < 0, -np.inf, 0),
        history=True,
        resample_below=resample_below,
        rng=0,
    )
    paths = result.smooth(lambda t, previous, x: np.where(abs(x - previous) == 1, 0, -np.inf), rng=1)
    assert (paths.dtype, paths.min()) == (np.int8, 0)
    assert (abs(np.diff(paths, axis=1)) == 1).all()
    assert (paths[:, 2] == 2).mean() == pytest.approx(4 / 6, abs=4.5 * (2 / 9 / 2048) ** 0.5)
    assert result.quantiles([0, 1])[:, -1, 0].tolist() == [0, 4]


@pytest.mark.parametrize(("n", "steps", "d"), [(1, 3, 1), (7, 1, 2), (5, 2, 70)])
def test_small_and_wide_runs_without_weights(n, steps, d):
    result = extgrid.simulate(ndtri, lambda t, x, u: x + ndtri(u), n, steps, uniforms=d, method="mc", history=True)
    assert result.smooth(lambda t, previous, x: -((x - previous) ** 2).sum(axis=1) / 2).shape == (n, steps, d)
    assert result.quantiles(0.5).shape == result.variances.shape == (steps, d)
    assert result.variances[-1] == pytest.approx(result.states.var(axis=0))


def test_variances_do_not_cancel_far_from_zero():
    result = extgrid.simulate(lambda u: 1e9 + u, lambda t, x, u: x, 1024, 1, rng=0)
    assert result.variances[0, 0] == pytest.approx(1 / 12, rel=1e-3)


def test_the_history_is_safe_from_functions_that_work_in_place():
    buffer = np.empty((400, 2))

    def reusing_move(t, states, u):
        buffer[:] = move(t, states, u)
        return buffer

    def spoiling_transition(t, previous, states):
        values = log_transition(t, previous, states)
        previous[:] = states[:] = np.nan
        return values

    reusing = extgrid.simulate(ndtri, reusing_move, 400, STEPS, uniforms=2, history=True, rng=0)
    expected = run(log_weight=None).smooth(log_transition, candidates=4, rng=1)
    assert (reusing.smooth(spoiling_transition, candidates=4, rng=1) == expected).all()


def test_memory_does_not_grow_as_the_square_of_n():
    result = run(1500)
    result.smooth(log_transition, n=2)
    tracemalloc.start()
    result.smooth(log_transition, candidates=1500)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 1500**2 / 5


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: run(history=False).quantiles([0.5]), ValueError, "pass history=True"),
        (lambda: run(history=False).smooth(log_transition), ValueError, "pass history=True"),
        (lambda: run().quantiles([5, 95]), ValueError, "from 0 to 1"),
        (lambda: run().quantiles([np.nan]), ValueError, "from 0 to 1"),
        (lambda: run().quantiles("median"), TypeError, "levels must"),
        (lambda: run().smooth(None), TypeError, "log_transition must be a function"),
        (lambda: run().smooth(log_transition, n=0), ValueError, "n must"),
        (lambda: run().smooth(log_transition, candidates=0), ValueError, "candidates must"),
        (lambda: run().smooth(lambda t, previous, x: x - previous), ValueError, "one number per particle"),
        (lambda: run().smooth(lambda t, previous, x: x[:, 0] * np.nan), ValueError, "nan at step 4"),
        (lambda: run().smooth(lambda t, previous, x: x[:, 0] - np.inf), ValueError, "-inf at step 4"),
    ],
)
def test_faults_are_named(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_the_manuals_example_runs_at_a_small_size(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "filters.md").read_text(encoding="utf-8")
    code = "".join(re.findall(r"(?s)```python\n(.*?)```", page))
    code, count = re.subn(r"(?m)^DAYS, ITERATIONS, RUNS = .*", "DAYS, ITERATIONS, RUNS = 30, 100, 8", code)
    assert count == 1
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(code, names)
    plt.close(names["figure"])
    assert (tmp_path / "volatility.png").exists()
    assert len(np.unique(names["chain"], axis=0)) > 5
    assert ((names["low"] < names["hidden"]) & (names["hidden"] < names["high"])).mean() > 0.5

    model, previous = names["Volatility"](names["truth"]), np.zeros((3, 1))
    u = np.array([[0.1], [0.5], [0.8]])
    densities = model.log_transition(1, previous, model.move(1, previous, u))
    assert np.diff(densities[:, 0]) == pytest.approx(np.diff(stats.norm.logpdf(ndtri(u[:, 0]))))
