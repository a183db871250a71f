"""`resume=`, for both integrators."""

import copy
import dataclasses
import pickle
import warnings

import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc

import extgrid
from extgrid import Estimate, integrate, integrate_adaptive
from extgrid.quadrature.evaluation_cache import EvaluationCache
from extgrid.quadrature.integrands import INTEGRANDS

NORMAL = stats.norm()


def smooth(x):
    return np.exp(x.mean(axis=1))


class Recorded:
    """A function that keeps every point that it is given."""

    def __init__(self, f):
        self.f, self.batches = f, []

    def __call__(self, x):
        self.batches.append(x.copy())
        return self.f(x)

    @property
    def count(self):
        return sum(map(len, self.batches))

    def has_repeats(self):
        return len(np.unique(np.vstack(self.batches), axis=0)) < self.count


def pickled(estimate):
    return pickle.loads(pickle.dumps(estimate))


def with_warnings(function, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = function(*arguments, **options)
    return result, [str(warning.message) for warning in caught]


def assert_close(one, other):
    assert one.evaluations == other.evaluations
    np.testing.assert_allclose(one.estimate, other.estimate, rtol=1e-13)
    np.testing.assert_allclose(one.standard_error, other.standard_error, rtol=1e-6)


# integrate


@pytest.mark.filterwarnings("ignore:The balance properties")
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"curve": "peano"},
        {"base": 3, "repetitions": 3},
        *({"method": name} for name in ("vdc", "kronecker", "iid", "sobol", "owen-sobol", "halton")),
        *({"method": engine} for engine in (qmc.Sobol, qmc.Halton(3), qmc.Sobol(3, bits=40), extgrid.CurveEngine)),
        {"method": extgrid.CurveEngine(3, curve="peano")},
    ],
)
def test_integrate_evaluates_only_the_new_points_and_agrees_with_one_run(options):
    f = Recorded(smooth)
    result = integrate(f, 3, 37, rng=5, **options)
    for n in (64, 1000):
        result = integrate(f, 3, n, resume=pickled(result))
    assert result.evaluations == f.count
    assert_close(result, integrate(smooth, 3, 1000, rng=5, **options))
    assert_close(integrate(smooth, 3, 1000, resume=result, rng=5, **options), result)


HARD = {
    "a jump on which all agree": (lambda x: x[:, 0] + (x[:, 0] < 0.25), 1),
    "a speck": (lambda x: (np.abs(x - 0.3) < 0.004).all(axis=1), 2),
    "a singularity": (lambda x: x[:, 0] ** -0.6, 2),
    "a barely integrable one": (lambda x: x[:, 0] ** -0.95, 1),
    "single precision": (lambda x: x[:, 0].astype("f4"), 1),
    "nothing": (lambda x: x[:, 0] > 2, 2),
    "several outputs": (lambda x: np.stack([np.exp(1j * x[:, 0]), x[:, 1] < 0.5], axis=1), 2),
    "many dimensions": (smooth, 64),
}


@pytest.mark.parametrize("name", HARD)
@pytest.mark.parametrize("steps", [[(1, 8), (300, 8)], [(100, 2), (100, 5), (3000, 8)], [(5000, 3), (20_000, 4)]])
def test_its_diagnostics_agree_too(name, steps):
    (f, d), result = HARD[name], None
    for n, repetitions in steps:
        result, messages = with_warnings(integrate, f, d, n, repetitions=repetitions, rng=1, resume=result)
    single, expected = with_warnings(integrate, f, d, n, repetitions=repetitions, rng=1)
    assert_close(result, single)
    assert messages == expected


@pytest.mark.parametrize("method", ["stratified", "lattice", "latin-hypercube", "jittered-grid", qmc.LatinHypercube])
def test_a_method_that_is_not_extensible_is_refused(method):
    with pytest.raises(ValueError, match="is not extensible"):
        integrate(smooth, 2, 64, resume=pickled(integrate(smooth, 2, 16, method=method)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "iid"}, "made with the method 'scrambled-vdc'.* cannot continue with 'iid'"),
        ({"method": qmc.Halton}, "cannot continue with Halton"),
        ({"curve": "peano"}, "curve 'hilbert'.* curve 'peano'"),
        ({"base": 3}, "base 2.* base 3"),
        ({"repetitions": 4}, "at least the earlier 8"),
    ],
)
def test_another_method_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        integrate(smooth, 2, 64, resume=integrate(smooth, 2, 16), **options)


# Both


@pytest.fixture(params=[integrate, integrate_adaptive])
def either(request):
    return request.param


@pytest.mark.parametrize(("d", "n"), [(2, 50), (2, 1001), (20, 1001)])
def test_the_same_n_evaluates_nothing(either, d, n):
    earlier, f = either(smooth, d, n), Recorded(smooth)
    assert either(f, d, n, resume=earlier) == earlier
    assert f.count == 0


@pytest.mark.parametrize("d", [2, 20])
def test_an_estimate_is_not_changed_by_being_resumed(either, d):
    earlier = either(INTEGRANDS["cusp"], d, 1024)
    before = pickle.dumps(earlier)
    first, second = (either(INTEGRANDS["cusp"], d, 3000, resume=earlier) for _ in range(2))
    assert first == second != earlier
    assert pickle.dumps(earlier) == before


def test_its_state_is_small_hidden_and_free_of_the_users_objects(either):
    class Law:  # A local class cannot be pickled.
        ppf, isf = NORMAL.ppf, NORMAL.isf

    result = either(lambda x: x.sum(axis=1) > 1, 2, 2**16, distributions=Law())
    assert len(pickle.dumps(result)) < 500_000
    assert "state" not in repr(result)
    assert len(dataclasses.asdict(result)) == 5
    assert result == Estimate(result.estimate, result.standard_error, result.interval, result.evaluations, True)


@pytest.mark.parametrize(
    ("before", "after", "message"),
    [
        ({}, {"d": 3}, "dimension 2, but d is 3"),
        ({}, {"n": 200}, "at least the earlier 2"),
        ({}, {"bounds": (0, 2)}, "another domain; leave out bounds"),
        ({"bounds": (0, 2)}, {}, "pass the same bounds"),
        ({"bounds": (0, 2)}, {"bounds": [(0, 2), (2, 0)]}, "another domain"),
        ({"bounds": (0, 2)}, {"bounds": (0, np.inf)}, "another domain"),
        ({"distributions": NORMAL}, {}, "pass the same distributions"),
        ({"distributions": NORMAL}, {"distributions": [NORMAL, stats.norm(0, 1.001)]}, "another domain"),
        ({"distributions": stats.bernoulli(0.3)}, {"distributions": stats.bernoulli(0.3001)}, "another domain"),
        (
            {"distributions": stats.multivariate_normal([0, 0])},
            {"distributions": stats.multivariate_normal([0, 0], [[1, 0.1], [0.1, 1]])},
            "another domain",
        ),
        ({}, {"f": lambda x: x}, r"were a real number, but are now real numbers of shape \(2,\)"),
        ({}, {"f": lambda x: x[:, 0] * 1j}, "are now a complex number"),
        ({}, {"f": lambda x: {"a": x[:, 0]}}, "are now {'a'"),
        ({"f": lambda x: {"a": x[:, 0]}}, {"f": lambda x: {"b": x[:, 0]}}, "were {'a'.* are now {'b'"),
        ({"f": lambda x: {"a": x[:, 0]}}, {"f": lambda x: x[:, :1]}, "were {'a'"),
    ],
)
def test_another_problem_is_refused(either, before, after, message):
    earlier = either(**{"f": smooth, "d": 2, "n": 256, "rng": 0} | before)
    with pytest.raises(ValueError, match=f"resume: .*{message}"):
        either(**{"f": smooth, "d": 2, "n": 1024} | after, resume=earlier)


def test_an_estimate_that_cannot_be_resumed_is_refused(either):
    other = integrate if either is integrate_adaptive else integrate_adaptive
    with pytest.raises(ValueError, match=f"made by {other.__name__},"):
        either(smooth, 2, 64, resume=other(smooth, 2, 16))
    with pytest.raises(ValueError, match="has no state"):
        either(smooth, 2, 64, resume=Estimate(1.0, 0.1, (0.8, 1.2), 16))
    with pytest.raises(TypeError, match="resume must be an Estimate"):
        either(smooth, 2, 64, resume=1.5)


def test_an_equal_domain_need_not_be_the_same_object(either):
    earlier = either(smooth, 2, 256, distributions=stats.beta(3, 2))
    assert (
        either(smooth, 2, 512, distributions=[stats.beta(3, 2), stats.beta(a=3, b=2)], resume=earlier).evaluations > 256
    )


@pytest.mark.slow
def test_workers_give_the_same(either):
    earlier = either(INTEGRANDS["ball"], 2, 512, rng=0)
    assert either(INTEGRANDS["ball"], 2, 2048, resume=earlier, workers=2) == either(
        INTEGRANDS["ball"], 2, 2048, resume=earlier
    )


# integrate_adaptive

# Each is f, d, its distributions and its integral.
PROBLEMS = {
    "a ball": (INTEGRANDS["ball"], 2, None, INTEGRANDS["ball"].integral(2)),
    "a kink": (INTEGRANDS["cusp"], 3, None, INTEGRANDS["cusp"].integral(3)),
    "no fit": (INTEGRANDS["cusp"], 20, None, INTEGRANDS["cusp"].integral(20)),
    "a rare event": (lambda x: x.sum(axis=1) > 8, 4, NORMAL, NORMAL.sf(4)),
    "one in the plane": (lambda x: x @ [0.6, 0.8] > 4, 2, NORMAL, NORMAL.sf(4)),
    "two outputs": (lambda x: (x.sum(axis=1) < 1, x[:, 0] ** 2), 2, None, np.array([1 / 2, 1 / 3])),
    "a usual and a rare one": (lambda x: (x[:, 0] ** 2, x[:, 1] > 4), 3, NORMAL, np.array([1, NORMAL.sf(4)])),
}


def resumed(name, sizes, seed, f=None):
    function, d, distributions, _ = PROBLEMS[name]
    result = None
    for n in sizes:
        result = integrate_adaptive(f or function, d, n, distributions=distributions, rng=seed, resume=result)
        assert result.evaluations <= n
    return result


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::extgrid.IntegrationWarning")
@pytest.mark.parametrize("name", PROBLEMS)
def test_the_adaptive_method_keeps_to_its_budget_and_repeats_no_point(name):
    f = Recorded(PROBLEMS[name][0])
    result = resumed(name, [1, 2, 40, 130, 131, 1100, 1103, 1500, 3000, 3100, 16_000], 0, f)
    assert 0.85 * 16_000 < result.evaluations == f.count
    assert not f.has_repeats()
    assert (np.abs(result.estimate - PROBLEMS[name][3]) < 6 * result.standard_error).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::extgrid.IntegrationWarning")
@pytest.mark.parametrize("name", ["a ball", "no fit", "a rare event"])
def test_it_stays_unbiased_and_its_intervals_cover(name):
    seeds, exact = 60, PROBLEMS[name][3]
    results = [resumed(name, [1024, 2048, 2500, 3000], seed) for seed in range(seeds)]
    errors = np.array([result.estimate for result in results]) - exact
    assert abs(errors.mean()) < 4 * stats.sem(errors)
    misses = sum(not low <= exact <= high for low, high in (result.interval for result in results))
    assert misses <= stats.binom.isf(1e-3, seeds, 0.05)


def test_sobol_replicates_are_extended_to_those_of_one_run():
    assert_close(resumed("no fit", [1024, 2048, 8192], 3), resumed("no fit", [8192], 3))


def test_a_much_larger_budget_gets_a_new_fit():
    """Without one the error would fall by a factor of 8 at most, and it does fall by a hundred in one run."""
    first, more = resumed("a ball", [1024], 0), resumed("a ball", [1024, 16_384], 0)
    assert more.standard_error < min(first.standard_error / 30, 2 * resumed("a ball", [16_384], 0).standard_error)


@pytest.mark.filterwarnings("ignore::extgrid.IntegrationWarning")
def test_an_earlier_fit_that_missed_a_feature_gets_no_weight():
    def speck(x):
        return 1.0 + (np.abs(x - 0.53) < 0.01).all(axis=1)

    earlier = integrate_adaptive(speck, 2, 256, rng=0)
    assert earlier.estimate == 1
    more = integrate_adaptive(speck, 2, 2**15, resume=earlier)
    assert abs(more.estimate - 1.0004) < 5 * more.standard_error < 1e-5


def test_averaging_does_not_shrink_the_allowance_for_rounding():
    def single_precision(x):
        return np.exp(x[:, 0].astype("f4"))

    first = result = integrate_adaptive(single_precision, 1, 4096, rng=0)
    for n in range(6000, 20_000, 2000):
        result = integrate_adaptive(single_precision, 1, n, resume=result)
    assert result.standard_error == pytest.approx(first.standard_error, rel=0.01)


def test_a_tolerance_can_be_tightened():
    f, exact = Recorded(INTEGRANDS["ball"]), INTEGRANDS["ball"].integral(2)
    rough = integrate_adaptive(f, 2, 10**6, rtol=1e-2, rng=0)
    assert integrate_adaptive(f, 2, 10**6, rtol=1e-2, resume=rough) == rough
    fine = integrate_adaptive(f, 2, 10**6, rtol=1e-4, resume=pickled(rough))
    assert fine.converged
    assert abs(fine.estimate - exact) < 3e-4 * exact
    assert rough.evaluations < fine.evaluations == f.count < 10**5
    assert not f.has_repeats()


def test_a_run_that_missed_its_tolerance_can_go_on():
    with pytest.warns(extgrid.IntegrationWarning, match="not reached"):
        short = integrate_adaptive(INTEGRANDS["cusp"], 20, 1000, rtol=3e-3, rng=0)
    assert integrate_adaptive(INTEGRANDS["cusp"], 20, 10**6, rtol=3e-3, resume=short).converged


def test_another_seed_gives_other_new_points():
    earlier = resumed("a ball", [1024], 0)
    one, other = (integrate_adaptive(INTEGRANDS["ball"], 2, 1500, resume=earlier, rng=seed) for seed in (1, 2))
    assert one.estimate != other.estimate


def test_the_budget_holds_if_the_fit_cannot_be_repeated_from_the_cache():
    """That can happen on another processor, where a fit may choose other points."""
    earlier = copy.deepcopy(resumed("a ball", [4096], 0))
    vars(earlier.state.run.cache).update(vars(EvaluationCache()))
    more = integrate_adaptive(INTEGRANDS["ball"], 2, 4500, resume=earlier)
    assert more.evaluations <= 4500
    assert more.estimate == earlier.estimate
