"""Functions as people write them, and mistakes as people make them."""

import math
import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc

import extgrid

both = pytest.mark.parametrize("integrate", [extgrid.integrate, extgrid.integrate_adaptive])
once = partial(extgrid.integrate, repetitions=1)


def counted(f):
    def g(x):
        g.sizes.append(len(x))
        return f(x)

    g.sizes = []
    return g


@both
@pytest.mark.parametrize(("d", "n"), [(1, 50), (2, 4096), (3, 20_000), (30, 1000)])
def test_several_outputs(integrate, d, n):
    f = counted(lambda x: np.stack([x[:, 0], x[:, 0] ** 2, x.sum(axis=1) > d / 2], axis=1))
    result = integrate(f, d, n, rng=3)
    assert result.estimate.shape == result.standard_error.shape == result.interval[0].shape == (3,)
    assert (np.abs(result.estimate - [1 / 2, 1 / 3, 1 / 2]) <= 8 * result.standard_error).all()
    assert (result.standard_error < 1 / math.sqrt(n)).all()
    assert result.evaluations == sum(f.sizes) <= n * (8 if integrate is extgrid.integrate else 1)


@pytest.mark.parametrize("method", ["scrambled-vdc", "stratified", "boundary-oracle"])
def test_an_output_of_integrate_is_what_it_would_be_alone(method):
    def pair(x):
        return np.stack([np.sin(x[:, 0]), x[:, 1] > 0.3], axis=1)

    pair.meets_boundary = lambda low, high: (low[:, 1] < 0.3) & (high[:, 1] > 0.3)
    together = extgrid.integrate(pair, 2, 1000, method=method, rng=0)
    for k in range(2):
        alone = partial(lambda x, k: pair(x)[:, k], k=k)
        alone.meets_boundary = pair.meets_boundary
        result = extgrid.integrate(alone, 2, 1000, method=method, rng=0)
        assert (result.estimate, result.standard_error) == (together.estimate[k], together.standard_error[k])


def test_the_adaptive_method_adapts_to_every_output():
    def f(x):
        return np.stack([np.exp(x.sum(axis=1)), (x**2).sum(axis=1) < 1], axis=1)

    adaptive = extgrid.integrate_adaptive(f, 2, 2**15, rng=0)
    sobol = extgrid.integrate(f, 2, 2**12, method="owen-sobol", rng=0)
    assert (np.abs(adaptive.estimate - [(math.e - 1) ** 2, math.pi / 4]) <= 5 * adaptive.standard_error).all()
    assert (adaptive.standard_error < sobol.standard_error / 10).all()


@both
def test_arrays_and_complex_values(integrate):
    matrix = integrate(lambda x: x[:, :, None] * x[:, None, :] * 1j, 2, 2048, rng=1)
    assert (np.abs(matrix.estimate - 1j * (np.eye(2) / 12 + 1 / 4)) <= 8 * matrix.standard_error).all()

    number = integrate(lambda x: x + 2j * x, 1, 2048, bounds=(1, 0), rng=1)
    assert (type(number.estimate), type(number.standard_error)) == (complex, float)
    assert abs(number.estimate + 0.5 + 1j) <= 8 * number.standard_error < 1e-3
    low, high = number.interval
    assert low.real < number.estimate.real < high.real
    assert low.imag < number.estimate.imag < high.imag


@both
def test_one_real_value_gives_plain_floats(integrate):
    result = integrate(np.exp, 1, 256, rng=1)
    assert {type(number) for number in (result.estimate, result.standard_error, *result.interval)} == {float}
    assert result.converged is True


def test_a_doubt_names_its_output():
    with pytest.warns(extgrid.IntegrationWarning, match=r"for output \[1\], f was 0"):
        extgrid.integrate(lambda x: np.stack([x[:, 0], x[:, 0] > 2], axis=1), 2, 256, rng=0)


@both
def test_a_function_of_one_point(integrate):
    pointwise = integrate(lambda x: [x[0] * x[1], max(x)], 2, 500, vectorized=False, rng=1)
    vectorized = integrate(lambda x: np.stack([x.prod(axis=1), x.max(axis=1)], axis=1), 2, 500, rng=1)
    np.testing.assert_array_equal(pointwise.estimate, vectorized.estimate)


@both
@pytest.mark.parametrize(
    "f", [lambda x: math.exp(x[0] * x[1]), lambda x: 1 if x[0] > x[1] else 0, lambda x: (lambda a, b: a * b)(*[*x][:2])]
)
def test_one_that_does_not_say_so_is_told_to(integrate, f):
    with pytest.raises((TypeError, ValueError), match="vectorized=False"):
        integrate(f, 2, 100)


def three_coordinates(x):
    a, b, c = x.T
    return a * b * c


@both
@pytest.mark.parametrize(
    ("f", "d", "advice"),
    [
        (three_coordinates, 2, "the dimension is 2.*must be 3$"),
        (three_coordinates, 4, "the dimension is 4.*must be 3$"),
        (lambda x: x.T[2], 2, "the dimension is 2.*the last is 1$"),
    ],
)
def test_one_written_for_another_dimension_is_told_so(integrate, f, d, advice):
    with pytest.raises(ValueError, match=advice):
        integrate(f, d, 100)


@pytest.mark.parametrize("integrate", [once, extgrid.integrate_adaptive])
@pytest.mark.parametrize("d", [2, 3, 16])
@pytest.mark.parametrize("n", [2, 3, 4, 16, 17])
@pytest.mark.parametrize(
    ("f", "advice"),
    [
        (lambda x: x.sum(), "axis=1"),
        (lambda x: x.sum(axis=0), "axis=1 for axis=0"),
        (lambda x: x[0] * x[1], "vectorized=False"),
        (lambda x: x.T, "outputs last"),
        (lambda x: np.array([x[:, 0], x[:, 1], x[:, 0]]), "outputs last"),
    ],
)
def test_swapped_axes_are_an_error_at_every_batch_size(integrate, d, n, f, advice):
    with pytest.raises(ValueError, match=advice):
        integrate(f, d, n, rng=0)


@pytest.mark.parametrize(("d", "n"), [(2, 2), (3, 3), (16, 16), (2, 3)])
def test_square_batches_of_a_sound_function_are_sound(d, n):
    points = extgrid.sample(n, d, method="midpoint")
    assert once(lambda x: x.sum(axis=1), d, n, method="midpoint").estimate == pytest.approx(points.sum() / n)
    powers = once(lambda x: x[:, :1] ** np.arange(n), d, n, method="midpoint").estimate
    np.testing.assert_allclose(powers, (points[:, :1] ** np.arange(n)).mean(axis=0))


def test_a_value_that_changes_its_kind_is_refused():
    with pytest.raises(TypeError, match="real numbers and then complex"):
        once(lambda x: np.emath.sqrt(0.9 - x[:, 0]), 1, 2**19, method="midpoint")


def slanted(x):
    return np.exp(x @ [0.3, 0.7, 0.1]) * (x.sum(axis=-1) < 1.3)


@pytest.mark.slow
@both
@pytest.mark.parametrize("options", [{}, {"vectorized": False}, {"distributions": stats.norm(2)}])
@pytest.mark.usefixtures("forked_workers")
def test_workers_and_progress_change_nothing(integrate, options, capsys):
    run = partial(integrate, slanted, 3, 3000, rng=4, **options)
    alone = run()
    assert capsys.readouterr().err == ""
    with ThreadPoolExecutor(3) as pool:
        assert run(workers=2) == run(workers=3) == run(workers=pool.map) == run(progress=True) == alone
    assert "100%" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.usefixtures("forked_workers")
def test_workers_are_other_processes_and_their_faults_come_back():
    here = os.getpid()
    assert once(lambda x: np.full(len(x), os.getpid() != here), 2, 64, workers=2).estimate == 1
    with pytest.raises(ZeroDivisionError):
        once(lambda x: 1 // 0, 2, 64, workers=2)


@pytest.mark.parametrize(
    "method", [qmc.Sobol, qmc.Halton(2), qmc.LatinHypercube, qmc.Sobol(2, scramble=False), extgrid.CurveEngine(2)]
)
def test_any_engine_is_a_method(method):
    run = partial(extgrid.integrate, lambda x: np.exp(x.prod(axis=1)), 2, 256, method=method)
    result = run(rng=0)
    assert abs(result.estimate - 1.3179021514544) < 8 * result.standard_error < 0.04
    assert result == run(rng=0) != run(rng=1)
    assert getattr(method, "num_generated", 0) == 0


def test_an_engines_settings_are_kept_and_a_whole_design_stays_whole():
    seen = []
    engine = qmc.LatinHypercube(2, scramble=True, strength=2)
    extgrid.integrate(lambda x: seen.append(x.copy()) or x[:, 0], 2, 25, method=engine, repetitions=1, rng=0)
    assert len(np.unique((seen[0] * 5).astype(int), axis=0)) == 25

    seen.clear()
    n = 2**17 + 5  # more than a block
    once(lambda x: seen.append(x.copy()) or x[:, 0], 2, n, method=qmc.LatinHypercube, rng=0)
    assert len(np.unique((np.concatenate(seen)[:, 0] * n).astype(int))) == n


class Stuck(qmc.QMCEngine):
    def __init__(self, d, *, seed=None):
        super().__init__(d=d, rng=seed)

    def _random(self, n=1, *, workers=1):
        return np.random.default_rng(0).random((n, self.d))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"method": Stuck}, ValueError, "same points for two seeds"),
        ({"method": qmc.Sobol(3)}, ValueError, "dimension 3"),
        ({"method": qmc.PoissonDisk(2, radius=0.4)}, ValueError, "when asked for"),
        ({"method": int}, TypeError, "method must be"),
        ({"workers": 0}, ValueError, "workers"),
        ({"vectorized": "no"}, TypeError, "vectorized"),
        ({"progress": "yes"}, TypeError, "progress"),
    ],
)
def test_bad_arguments_are_refused(options, error, message):
    with pytest.raises(error, match=message):
        extgrid.integrate(lambda x: x[:, 0], 2, 64, **options)


@pytest.mark.parametrize("function", [extgrid.integrate, extgrid.integrate_adaptive])
@pytest.mark.parametrize(
    ("domain", "first_bad"),
    [({}, 1), ({}, 7), ({"bounds": (1, 2)}, 7), ({"distributions": stats.norm()}, 7), ({"bounds": (0, np.inf)}, 1)],
)
def test_a_pointwise_f_is_not_called_again_after_a_value_that_is_not_finite(function, domain, first_bad):
    calls = []

    def f(x):
        calls.append(x.tolist())
        return math.nan if len(calls) == first_bad else 1.0

    with pytest.raises(ValueError, match="f returned nan") as caught:
        function(f, 2, 256, vectorized=False, **domain)
    assert len(calls) == first_bad
    assert str(calls[-1]) in str(caught.value)


@pytest.mark.parametrize(
    ("f", "options"),
    [
        (lambda x: x[..., 0] ** -0.5, {"method": "vdc"}),
        (lambda x: np.exp(x[..., 0]) / (1 + np.exp(x[..., 0])) ** 2, {"bounds": (-np.inf, np.inf)}),
    ],
    ids=["on a face", "in a far tail"],
)
def test_it_is_still_forgiven_where_a_vectorized_f_is(f, options):
    with np.errstate(all="ignore"):
        pointwise, whole = (extgrid.integrate(f, 1, 1024, vectorized=v, rng=0, **options) for v in (False, True))
    assert pointwise.estimate == pytest.approx(whole.estimate, rel=1e-12)
