"""The warning of a collapse, and what to do about one: resampling less often, and a likelihood of zero."""

import numpy as np
import pytest
from scipy.special import ndtri

import extgrid
from extgrid.chains.models import LinearGaussian, PositiveWalk
from extgrid.chains.schemes import SCHEMES

both_methods = pytest.mark.parametrize("method", SCHEMES)


def walk(t, states, u):
    return states + ndtri(u)


def still(t, states, u):
    return states


def seeing(data, noise):
    return lambda t, previous, states: -(((data[t] - states) / noise) ** 2).sum(axis=1) / 2


@both_methods
@pytest.mark.parametrize("seed", range(3))
def test_an_outlier_warns_once_with_its_step_and_the_callers_line(method, seed):
    generator = np.random.default_rng(seed)
    data = generator.normal(generator.normal(size=30).cumsum(), 0.5)
    options = {"log_weight": seeing(data, 0.5), "method": method, "rng": seed}
    assert extgrid.simulate(ndtri, walk, 1024, 30, **options).collapse_step is None
    data[17] += 15
    with pytest.warns(extgrid.FilterWarning, match="collapsed at step 17, .* of 1024") as caught:
        run = extgrid.simulate(ndtri, walk, 1024, 30, **options)
    assert [warning.filename for warning in caught] == [__file__]
    assert run.collapse_step == 17
    assert "collapsed at step 17" in str(run)


@both_methods
def test_particles_that_trail_behind_the_data_warn_although_no_step_has_few(method):
    data = np.where(np.arange(60) < 35, 0, 8)
    with pytest.warns(extgrid.FilterWarning, match="by step 48, .* one particle of step 32"):
        run = extgrid.simulate(
            ndtri, lambda t, x, u: x + 0.1 * ndtri(u), 2048, 60, log_weight=seeing(data, 1), method=method, rng=0
        )
    assert run.ess.min() > 5


def test_later_collapses_are_listed_and_then_counted():
    with pytest.warns(extgrid.FilterWarning, match="step 0, .* 1.0 of 64, and again at steps 1, 2, 3, 4, 5 and 3 more"):
        extgrid.simulate(ndtri, walk, 64, 9, log_weight=lambda t, previous, x: 1e6 * x, rng=0)


@both_methods
@pytest.mark.parametrize("resample_below", [1, 0.5])
def test_fixed_parameters_warn_although_the_effective_sample_size_is_high(method, resample_below):
    data = np.random.default_rng(0).normal(0.3, 3, (300, 3))
    options = {"log_weight": seeing(data, 3), "method": method, "resample_below": resample_below, "rng": 0}
    with pytest.warns(extgrid.FilterWarning, match=r"of 1024 were distinct in states\[:, 0\]"):
        run = extgrid.simulate(ndtri, still, 1024, 300, uniforms=3, **options)
    assert run.ess.min() > 200
    earlier = extgrid.simulate(ndtri, still, 1024, run.collapse_step, uniforms=3, **options)
    assert earlier.collapse_step is None


def moving_the_first(second):
    return lambda t, x, u: np.column_stack([x[:, 0] / 2 + ndtri(u[:, 0]), second(t, x)])


def run_with_few_founders(start, second, **options):
    data = np.random.default_rng(0).uniform(-2, 2, 150)
    options |= {"log_weight": lambda t, previous, x: -2 * (data[t] - x[:, 0]) ** 2, "uniforms": 2, "rng": 0}
    return extgrid.simulate(start, moving_the_first(second), 500, 150, **options)


@both_methods
def test_so_does_a_fixed_parameter_beside_a_state_that_moves(method):
    with pytest.warns(extgrid.FilterWarning, match=r"distinct in states\[:, 1\]"):
        run_with_few_founders(ndtri, lambda t, x: x[:, 1], method=method)


@both_methods
@pytest.mark.parametrize(
    ("start", "second"),
    [
        pytest.param(ndtri, lambda t, x: x[:, 0], id="a lag"),
        pytest.param(ndtri, lambda t, x: np.full(len(x), t), id="a clock"),
        pytest.param(lambda u: np.column_stack([ndtri(u[:, 0]), u[:, 1] < 0.5]), lambda t, x: x[:, 1], id="a label"),
    ],
)
def test_coordinates_that_rightly_have_few_values_do_not(method, start, second):
    assert run_with_few_founders(start, second, method=method).collapse_step is None


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::extgrid.FilterWarning")
@both_methods
@pytest.mark.parametrize(
    ("model", "n", "resample_below"),
    [(LinearGaussian(d=2, steps=5), 5, 0.8), (LinearGaussian(d=1, steps=4), 3, 0), (PositiveWalk(steps=5), 4, 0.5)],
    ids=["sometimes", "never", "with deaths"],
)
def test_the_likelihood_is_unbiased_when_resampling_is_rare(method, model, n, resample_below):
    options = {"method": method, "resample_below": resample_below, "on_extinction": "zero"}
    likelihoods = np.exp([model.simulate(n, **options, rng=seed).log_likelihood for seed in range(1200)])
    ratios = likelihoods / (model.exact if isinstance(model, PositiveWalk) else np.exp(model.exact))
    assert abs(ratios.mean() - 1) < 4.5 * ratios.std() / 1200**0.5 < 0.15


@both_methods
def test_particles_are_resampled_only_below_the_share(method):
    distinct = []

    def counting_walk(t, states, u):
        distinct.append(len(np.unique(states)))
        return walk(t, states, u)

    options = {"log_weight": seeing(np.zeros(20), 3), "method": method, "resample_below": 0.7, "rng": 0}
    is_low = extgrid.simulate(ndtri, counting_walk, 200, 20, **options).ess[:-1] < 140
    assert 0 < is_low.sum() < 10
    assert (np.array(distinct) < 200).tolist() == is_low.tolist()


@pytest.mark.filterwarnings("ignore::extgrid.FilterWarning")
def test_a_carried_weight_too_small_for_a_float_can_recover():
    run = extgrid.simulate(
        lambda u: u, still, 64, 2, log_weight=lambda t, previous, x: (-1) ** t * 5000 * x, resample_below=0, rng=0
    )
    assert (run.log_likelihood, run.ess[1]) == pytest.approx((0, 64), abs=1e-9)


@both_methods
def test_a_particle_without_weight_is_never_moved(method):
    def move(t, states, u):
        assert (states > 0).all()
        return np.where(walk(t, states, u) > 0, walk(t, states, u), np.nan)

    options = {"log_weight": lambda t, previous, x: np.where(x > 0, 0, -np.inf), "method": method, "rng": 0}
    run = extgrid.simulate(ndtri, move, 1000, 4, resample_below=0, **options)
    assert np.exp(run.log_likelihood) == pytest.approx(35 / 128, abs=4.5 * (0.2 / 1000) ** 0.5)
    assert np.isfinite(run.variances).all()


@pytest.mark.parametrize("last", [0, 3])
def test_extinction_gives_minus_infinity_on_request(last):
    options = {"log_weight": lambda t, previous, x: np.full(50, -np.inf if t == last else 0), "history": True}
    run = extgrid.simulate(ndtri, walk, 50, 6, on_extinction="zero", **options)
    assert (run.log_likelihood, run.collapse_step) == (-np.inf, last)
    assert run.ess == pytest.approx([50] * last + [0] * (6 - last))
    for of_steps in (run.means, run.variances, run.quantiles(0.5)):
        assert np.isnan(of_steps[:, 0]).tolist() == [t >= last for t in range(6)]
    with pytest.raises(ValueError, match=f"zero at step {last}"):
        run.smooth(lambda t, previous, x: x[:, 0])
