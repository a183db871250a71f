"""Inputs by name, and outputs as tuples and mappings."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats

import extgrid
from extgrid import integrate, integrate_adaptive

INPUTS = {"radius": stats.norm(2, 0.1), "length": stats.uniform(1, 2)}
LAWS = list(INPUTS.values())


@pytest.fixture(params=[integrate, integrate_adaptive])
def either(request):
    return request.param


def volume(length, radius):
    return math.pi * radius**2 * length


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"vectorized": False}, {"workers": 2}, {"workers": map, "vectorized": False}])
@pytest.mark.usefixtures("forked_workers")
def test_named_inputs_are_keyword_arguments(either, options):
    named = either(volume, 2, 256, distributions=INPUTS, rng=0, **options)
    by_position = either(lambda x: volume(x[:, 1], x[:, 0]), 2, 256, distributions=LAWS, rng=0)
    assert named.estimate == pytest.approx(by_position.estimate, rel=1e-12)
    more = either(volume, 2, 1024, distributions=INPUTS, resume=pickle.loads(pickle.dumps(named)), **options)
    assert abs(more.estimate - math.pi * 4.01 * 2) < 6 * more.standard_error


def test_a_rare_event_of_one_named_input():
    result = integrate_adaptive(lambda load: load > 5, 1, 4096, distributions={"load": stats.norm()}, rng=0)
    assert result.estimate == pytest.approx(stats.norm.sf(5), rel=1e-3)


@pytest.mark.parametrize(
    ("f", "distributions", "error", "message"),
    [
        (lambda radius, length: radius * np.nan, INPUTS, ValueError, r"nan at radius = [\d.]+, length = [\d.]+;"),
        (lambda radius, length: None, INPUTS, ValueError, "None at radius = "),
        (lambda x: x[:, 0], INPUTS, TypeError, r"inputs radius, length, so f must take .* takes \(x\)"),
        (volume, {"radius": stats.norm()}, ValueError, r"names 1 inputs \(radius\), but d is 2"),
        (volume, INPUTS | {"length": 3}, TypeError, "'length' has 3"),
        (volume, INPUTS | {"length": stats.norm(0, -1)}, ValueError, "'length' has parameters"),
        (volume, dict(enumerate(LAWS)), TypeError, "must be strings"),
    ],
)
def test_errors_give_the_inputs_by_name(either, f, distributions, error, message):
    with pytest.raises(error, match=message):
        either(f, 2, 256, distributions=distributions)


def test_resuming_with_other_names_is_refused(either):
    earlier = either(volume, 2, 64, distributions=dict.fromkeys(["radius", "length"], LAWS[0]))
    with pytest.raises(ValueError, match="were radius, length, but are now length, radius"):
        either(volume, 2, 128, distributions=dict.fromkeys(["length", "radius"], LAWS[0]), resume=earlier)


@pytest.mark.parametrize("n", [1, 2, 3, 256])
def test_a_tuple_is_its_arrays_side_by_side(either, n):
    """With a small n, there are as many points as outputs."""
    options = {"rng": 0} | ({"repetitions": 1} if either is integrate else {})
    as_tuple = either(lambda x: (x[:, 0], x[:, 1] ** 2, 7), 2, n, **options)
    as_array = either(lambda x: np.stack([x[:, 0], x[:, 1] ** 2, np.full(len(x), 7)], axis=1), 2, n, **options)
    assert as_tuple.estimate.tolist() == as_array.estimate.tolist()


def test_a_tuple_with_an_entry_for_each_point_is_still_taken(either):
    assert either(lambda x: tuple(x[:, 0]), 2, 50, rng=0) == either(lambda x: x[:, 0], 2, 50, rng=0)
    assert either(lambda x: tuple(x), 2, 50, rng=0).estimate == pytest.approx([0.5, 0.5], abs=0.05)


def statistics(x):
    return {"mean": x[..., 0], "squares": x**2, "wave": np.exp(2j * np.pi * x[..., 1]) + 1, "one": 1}


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"vectorized": False}, {"workers": 2}])
@pytest.mark.usefixtures("forked_workers")
def test_a_mapping_gives_mappings(either, options):
    result = either(statistics, 2, 1024, resume=either(statistics, 2, 256, rng=0, **options), **options)
    for name, exact in {"mean": 0.5, "squares": np.array([1 / 3, 1 / 3]), "wave": 1 + 0j, "one": 1.0}.items():
        estimate, (low, high) = result.estimate[name], result.interval[name]
        assert type(estimate) is type(low) is type(exact)
        assert np.all(np.abs(estimate - exact) < 8 * result.standard_error[name])
        assert np.all(np.real(low) < np.real(high))
    assert [line.split(":")[0] for line in str(result).splitlines()] == ["mean", "squares", "wave", "one"]


def test_the_order_of_a_mapping_may_vary(either):
    def f(x):
        return {"a": 1, "b": 2} if x[0] < 0.5 else {"b": 2, "a": 1}

    assert either(f, 2, 64, vectorized=False, workers=map).estimate == pytest.approx({"a": 1, "b": 2})


def test_a_warning_names_the_output(either):
    with pytest.warns(extgrid.IntegrationWarning, match="for output 'never', f was 0"):
        either(lambda x: {"mean": x[:, 0], "never": x[:, 0] > 2}, 2, 256)


@pytest.mark.parametrize(
    ("f", "options", "message"),
    [
        (lambda x: {}, {}, "empty mapping"),
        (lambda x: {"total": x.sum()}, {}, "reduce along axis=1"),
        (lambda x: (x.sum(), x.prod()), {}, "reduce along axis=1"),
        (lambda x: {"a": x[:, 0], "b": x[0]}, {}, "one value for each row"),
        (lambda x: (x[:, 0], x), {}, "must have one shape"),
        (lambda x: {"a": 1} if x[0] < 0.5 else {"b": 1}, {"vectorized": False}, "the same names"),
        (lambda x: 1 if x[0] < 0.5 else {"b": 1}, {"vectorized": False}, "the same names"),
        (lambda x: {"a": 1, "b": math.nan}, {"vectorized": False}, "returned nan"),
    ],
)
def test_bad_outputs_are_refused(either, f, options, message):
    with pytest.raises(ValueError, match=message):
        either(f, 2, 64, rng=0, **options)
