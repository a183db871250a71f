import tracemalloc

import numpy as np
import pytest
from scipy.special import ndtri

import extgrid
from extgrid.chains.models import GeometricAsian, LinearGaussian, PositiveWalk
from extgrid.chains.schemes import SCHEMES, nested_shuffle
from extgrid.curves import CURVES

both_methods = pytest.mark.parametrize("method", SCHEMES)


def assert_centred(estimates, exact):
    """Within four and a half standard errors, which chance exceeds once in 10^5 times."""
    estimates = np.array(estimates)
    assert (abs(estimates.mean(axis=0) - exact) <= 4.5 * estimates.std(axis=0, ddof=1) / len(estimates) ** 0.5).all()


def mse(model, n, runs=40, **options):
    return np.mean(
        [(model.estimate(model.simulate(n, rng=seed, **options)) - model.exact) ** 2 for seed in range(runs)]
    )


def walk(t, states, u):
    return states + ndtri(u)


def near_zero(t, previous, states):
    return -(states**2).sum(axis=1)


def run(n=50, steps=5, start=ndtri, move=walk, **options):
    return extgrid.simulate(start, move, n, steps, **{"rng": 0} | options)


@pytest.mark.slow
@both_methods
@pytest.mark.parametrize("n", [1, 3, 8])
def test_the_likelihood_is_unbiased_with_very_few_particles(method, n):
    model = LinearGaussian(d=2, steps=3)
    logs = np.array([model.simulate(n, method=method, rng=seed).log_likelihood for seed in range(800)])
    assert_centred(np.exp(logs - model.exact), 1)


@pytest.mark.parametrize(("curve", "d"), [*((curve, 3) for curve in CURVES), ("hilbert", 1), ("hilbert", 20)])
def test_it_agrees_with_the_kalman_filter(curve, d):
    model = LinearGaussian(d=d, steps=4)
    results = [model.simulate(1000, curve=curve, rng=seed) for seed in range(40)]
    log_likelihood, means = model.kalman()
    assert_centred([np.exp(result.log_likelihood - log_likelihood) for result in results], 1)
    assert_centred([result.means for result in results], means)


@both_methods
@pytest.mark.parametrize(
    "model",
    [
        GeometricAsian(steps=5, strike=90),
        GeometricAsian(steps=1, rate=-0.1),
        GeometricAsian(d=3, steps=4, keyed=True),
        GeometricAsian(d=8, steps=3, volatility=0.6),
        PositiveWalk(d=2, steps=6),
    ],
)
def test_other_exact_answers(model, method):
    assert_centred([model.estimate(model.simulate(700, method=method, rng=seed)) for seed in range(60)], model.exact)


@pytest.mark.parametrize(
    ("model", "n", "gain"),
    [
        (LinearGaussian(d=1, steps=5), 1024, 100),
        (LinearGaussian(d=2, steps=5), 1500, 30),
        (GeometricAsian(steps=8), 1024, 100),
        (GeometricAsian(steps=8, keyed=True), 1024, 400),
    ],
)
def test_it_beats_monte_carlo(model, n, gain):
    assert mse(model, n, method="mc") > gain * mse(model, n)


def test_the_error_of_a_smooth_function_of_two_steps_falls_as_that_of_a_scrambled_net():
    """The MSE falls as log n / n³, so by 2^15 ÷ 2 here. With the first coordinate unscrambled it would be 2^10."""

    def error(n):
        means = [run(n, 2, lambda u: u, lambda t, x, u: x * u, rng=seed).means[1, 0] for seed in range(100)]
        return np.mean((np.array(means) - 1 / 4) ** 2)

    assert error(2**6) > 2**12.5 * error(2**11)


@both_methods
def test_a_hidden_markov_model_with_integer_states_agrees_with_the_forward_algorithm(method):
    transition = np.array([[0.7, 0.3, 0], [0.1, 0.5, 0.4], [0.3, 0.3, 0.4]])
    emission = np.array([[0.2, 0.5, 0.9], [0.9, 0.1, 0.3], [0.1, 0.6, 0.2], [0.5, 0.5, 0.1]])  # (t, state)
    forward = emission[0] / 3
    for likelihoods in emission[1:]:
        forward = forward @ transition * likelihoods
    results = [
        run(
            37,
            4,
            lambda u: (3 * u).astype(np.int8),
            lambda t, x, u: (u > transition.cumsum(axis=1)[x[:, 0], :2]).sum(axis=1, keepdims=True),
            log_weight=lambda t, previous, x: np.log(emission[t, x]),
            method=method,
            rng=seed,
        )
        for seed in range(200)
    ]
    assert_centred([np.exp(result.log_likelihood) for result in results], forward.sum())


def test_stochastic_volatility_agrees_with_a_filter_on_a_fine_grid():
    returns, grid = [0.3, -2.5, 0.01, 4.0, -0.7, 1.1], np.linspace(-10, 10, 501)

    def log_density(t, previous, x):
        return -(x + returns[t] ** 2 * np.exp(-x)) / 2

    def normal(z):
        return np.exp(-(z**2) / 2) * (grid[1] - grid[0]) / np.sqrt(2 * np.pi)

    mass = normal(grid)
    for t in range(len(returns)):
        mass = (mass * np.exp(log_density(t, None, grid))) @ normal(grid - 0.9 * grid[:, None])
    options = {"move": lambda t, x, u: 0.9 * x + ndtri(u), "log_weight": log_density}
    assert_centred([np.exp(run(300, 6, rng=seed, **options).log_likelihood) for seed in range(60)], mass.sum())


def test_heavy_tails_and_wild_scales_keep_the_gain():
    """A sum of four Cauchy steps is within 4 of zero half the time."""
    scales = np.array([1e-150, 1e150])

    def jump(u):
        return np.tan(np.pi * (u - 0.5)) * scales

    results = [run(2000, 4, jump, lambda t, x, u: x + jump(u), uniforms=2, rng=seed) for seed in range(40)]
    shares = np.array([(abs(result.states) < 4 * scales).mean(axis=0) for result in results])
    assert_centred(shares, 0.5)
    assert (shares.var(axis=0) < 0.25 / 2000 / 2).all()


@both_methods
@pytest.mark.parametrize("shift", [-1e6, 1e6])
def test_log_weights_may_have_any_size(method, shift):
    plain = run(log_weight=near_zero, method=method)
    shifted = run(log_weight=lambda *arguments: near_zero(*arguments) + shift, method=method)
    assert shifted.log_likelihood - 5 * shift == pytest.approx(plain.log_likelihood, abs=1e-8)
    assert shifted.means == pytest.approx(plain.means, abs=1e-8)
    assert shifted.ess[-1] == pytest.approx(1 / (plain.weights**2).sum())


@both_methods
def test_one_particle_may_take_all_the_weight(method):
    def log_weight(t, previous, x):
        return np.where(x == x.max(), 1e300, -np.finfo(float).max)

    with pytest.warns(extgrid.FilterWarning):
        result = run(log_weight=log_weight, method=method)
    assert result.ess.tolist() == [1] * 5
    assert result.means[-1, 0] == result.states.max()


@both_methods
def test_particles_without_weight_may_be_anything(method):
    options = {"log_weight": lambda t, previous, x: np.where(x > 0, 0, -np.inf), "method": method, "n": 500}
    lost = run(move=lambda t, x, u: np.where(walk(t, x, u) > 0, walk(t, x, u), np.nan), **options)
    assert np.isnan(lost.states).any()
    assert lost.means == pytest.approx(run(**options).means)


@both_methods
def test_functions_see_what_is_promised_and_may_work_in_place(method):
    seen = []

    def move(t, states, u):
        assert u.shape == (50, 3)
        assert ((u > 0) & (u < 1)).all()
        states += 1
        return states

    def log_weight(t, previous, states):
        seen.append(t)
        assert previous is None if t == 0 else (states == previous + 1).all()
        states[:] = np.nan
        return np.zeros(50)

    def key(t, states):
        assert (states // 1 == t).all()
        states *= -1
        return states[:, 0]

    result = run(start=lambda u: u, move=move, log_weight=log_weight, key=key, uniforms=3, method=method)
    assert seen == [0, 1, 2, 3, 4]
    assert np.diff(result.means, axis=0) == pytest.approx(1)


@both_methods
def test_without_weights_every_chain_goes_on(method):
    result = run(77, start=lambda u: np.arange(77)[::-1, None], move=lambda t, x, u: x, method=method)
    assert sorted(result.states[:, 0]) == list(range(77))
    assert (result.log_likelihood, result.ess.tolist(), result.weights.tolist()) == (0, [77] * 5, [1 / 77] * 77)


def test_a_seed_repeats_and_a_generator_moves_on():
    generator = np.random.default_rng(0)
    assert (run(rng=generator).states == run().states).all()
    assert (run(rng=generator).states != run().states).all()


@pytest.mark.parametrize(("method", "log_likelihood"), [("sqmc", -36.19744555719479), ("mc", -36.07878541816509)])
def test_a_seed_gives_what_it_did_in_version_0_2(method, log_likelihood):
    for options in ({}, {"history": True, "on_extinction": "zero"}):
        result = LinearGaussian(steps=10).simulate(100, method=method, rng=1, **options)
        assert result.log_likelihood == pytest.approx(log_likelihood, rel=1e-12)


def test_a_result_prints_as_one_line():
    assert str(run(steps=300)) == "Simulation(n=50, steps=300, d=1, log_likelihood=0, smallest ess 50.0 at step 0)"


def test_memory_grows_only_by_the_means():
    def peak(steps):
        tracemalloc.start()
        run(2000, steps, log_weight=near_zero)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(3)
    assert peak(200) < 1.5 * peak(5)


@pytest.mark.parametrize("n", [1, 2, 13, 64])
def test_the_nested_shuffle_keeps_aligned_runs_together(n):
    order = nested_shuffle(n, np.uint64(5))
    assert sorted(order) == list(range(n))
    for level in range(7):
        assert np.count_nonzero(np.diff(order >> level)) == (n - 1) >> level


def at_step_3(value):
    return lambda t, previous, states: np.full(len(states), value if t == 3 else 0)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"log_weight": at_step_3(np.nan)}, ValueError, "nan at step 3"),
        ({"log_weight": at_step_3(np.inf)}, ValueError, "inf at step 3"),
        ({"log_weight": at_step_3(-np.inf)}, ValueError, "zero at step 3"),
        ({"log_weight": at_step_3(1j)}, TypeError, "step 3 must be real"),
        ({"log_weight": lambda t, previous, x: x > 0}, TypeError, "must return logarithms"),
        ({"log_weight": lambda t, previous, x: 0.0}, ValueError, "one number per particle"),
        ({"move": lambda t, x, u: x * np.nan, "method": "mc"}, ValueError, r"move gave \[nan\] at step 1"),
        ({"move": lambda t, x, u: x + u[:, 0]}, ValueError, r"step 1 it returned \(50, 50\)"),
        ({"move": lambda t, x, u: None}, TypeError, "not None"),
        ({"move": lambda t, x, u: [0, 0][t] + x}, IndexError, "calling move at step 2"),
        ({"start": lambda u: u[:, 0]}, ValueError, "reshape"),
        ({"start": lambda u: np.tile(u, 65)}, ValueError, "Pass a key"),
        ({"key": lambda t, x: x.T}, ValueError, "key must return"),
        ({"key": lambda t, x: x * np.inf}, ValueError, "key gave"),
        ({"key": 0}, TypeError, "key must be a function"),
        ({"n": 0}, ValueError, "n must"),
        ({"steps": 0}, ValueError, "steps must"),
        ({"steps": 2.0}, TypeError, "steps must"),
        ({"history": "yes"}, TypeError, "history must"),
        ({"resample_below": 25}, ValueError, "a fraction of n"),
        ({"resample_below": np.nan}, ValueError, "a fraction of n"),
        ({"resample_below": True}, TypeError, "resample_below must"),
        ({"on_extinction": "ignore"}, ValueError, "raise, zero"),
        ({"log_weight": at_step_3(np.nan), "on_extinction": "zero"}, ValueError, "nan at step 3"),
        ({"uniforms": 65}, ValueError, "1 to 64"),
        ({"method": "qmc"}, ValueError, "'sqmc'"),
        ({"curve": "hilbret", "method": "mc"}, ValueError, "'hilbert'"),
    ],
)
def test_faults_are_named(options, error, message):
    with pytest.raises(error, match=message):
        run(**options)
