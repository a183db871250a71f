import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.stats import qmc

import extgrid
from extgrid import CurveEngine
from extgrid.curves import CURVES


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize(("base", "scramble"), [(None, True), (5, True), (None, False)])
def test_points_do_not_depend_on_how_draws_are_split(curve, base, scramble):
    method = "scrambled-vdc" if scramble else "vdc"
    whole = extgrid.sample(9000, 3, curve=curve, method=method, base=base, rng=1).clip(max=np.nextafter(1, 0))
    engine = CurveEngine(3, curve=curve, base=base, scramble=scramble, rng=1)
    assert (np.concatenate([engine.random(n) for n in (1, 0, 2, 97, 4900, 4000)]) == whole).all()
    assert engine.num_generated == 9000
    assert (engine.reset().fast_forward(7777).random(5) == whole[7777:7782]).all()
    assert (pickle.loads(pickle.dumps(engine)).random(3) == whole[7782:7785]).all()


def test_reset_without_a_seed_and_generators_give_fresh_points():
    engine = CurveEngine(2)
    assert (engine.random(5) == engine.reset().random(5)).all()
    generator = np.random.default_rng(0)
    assert (CurveEngine(2, rng=generator).random(5) != CurveEngine(2, rng=generator).random(5)).all()


@pytest.mark.parametrize("scramble", [True, False])
def test_the_end_of_the_sequence(scramble):
    engine = CurveEngine(2, scramble=scramble, rng=0).fast_forward(np.uint32(2**32 - 16))
    points = engine.random(16)
    if scramble:
        assert len(np.unique((points * 4).astype(int), axis=0)) == 16
    else:
        assert (points[-1:] == extgrid.curve("hilbert", 2)([1 - 2**-32]).clip(max=np.nextafter(1, 0))).all()
    for call in (engine.random, engine.fast_forward):
        with pytest.raises(ValueError, match=r"2\^32 points"):
            call(1)
    assert engine.num_generated == 2**32


def test_it_works_across_scipy():
    engine = CurveEngine(2, rng=3)
    assert isinstance(engine, qmc.QMCEngine)
    points = engine.random(1000)
    assert qmc.scale(points, [2, 2], [3, 3]).min() > 2
    assert qmc.discrepancy(points) < qmc.discrepancy(np.random.default_rng(3).random((1000, 2))) / 4
    assert sorted(CurveEngine(1, rng=0).integers(8, n=8)[:, 0]) == list(range(8))
    normal = qmc.MultivariateNormalQMC([1, 2], [[1, 0.5], [0.5, 1]], engine=engine).random(4096)
    np.testing.assert_allclose(normal.mean(axis=0), [1, 2], atol=1 / 64)  # one standard error of Monte Carlo


@pytest.mark.parametrize("curve", ["hilbert", "peano"])
def test_qmc_quad_gets_independent_engines_of_the_same_kind(curve):
    n, seen = extgrid.curve(curve, 2).base ** 6, []

    def f(x):
        seen.append(x)
        return x[0] + x[1]

    result = integrate.qmc_quad(f, [0, 0], [1, 1], n_points=n, n_estimates=8, qrng=CurveEngine(2, curve=curve, rng=4))
    assert abs(result.integral - 1) < 4 * np.sqrt(2 / 12 / n**2 / 8)
    assert len({x.tobytes() for x in seen[-8:]}) == 8
    assert all(len(np.unique((x.T * n**0.5).astype(int), axis=0)) == n for x in seen[-8:])


@pytest.mark.parametrize("options", [{"rng": 1, "seed": 1}, {"scramble": "no"}])
def test_bad_arguments_are_refused(options):
    with pytest.raises(TypeError, match=next(iter(options))):
        CurveEngine(2, **options)


@given(st.lists(st.tuples(st.sampled_from(["random", "random", "fast_forward", "reset"]), st.integers(0, 40))))
def test_small_draws_in_any_order_are_the_sequence_and_belong_to_the_caller(calls):
    whole, engine, done = extgrid.sample(40 * len(calls), 2, rng=5), CurveEngine(2, rng=5), 0
    for name, n in calls:
        if name == "reset":
            engine.reset()
        elif name == "fast_forward":
            engine.fast_forward(n)
        else:
            points = engine.random(n)
            np.testing.assert_array_equal(points, whole[done : done + n])
            points[:] = -1
        done = 0 if name == "reset" else done + n
    assert engine.num_generated == done


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("low", [0, 100, -(10**9)])
def test_unscrambled_points_stay_below_one_and_integers_below_their_bound(curve, low):
    engine = CurveEngine(2, curve=curve, scramble=False)
    assert extgrid.sample(99, 2, curve=curve, method="vdc").max() <= 1 > engine.random(99).max()
    assert set(engine.reset().integers(low, u_bounds=low + 4, n=99).ravel()) == set(range(low, low + 4))
    assert engine.reset().integers([low, 0], u_bounds=[low + 4, 9], n=999, endpoint=True).max(axis=0).tolist() == [
        low + 4,
        9,
    ]
    assert engine.reset().integers(4, n=99).max() == 3


def test_scipys_distributions_can_draw_from_it():
    columns = stats.Normal().sample((1024, 2), rng=CurveEngine(1, rng=1))
    strata = np.sort((stats.norm.cdf(columns) * 1024).astype(int), axis=0)
    assert (np.arange(1024) == strata.T).all()
    assert (columns[:, 0] != columns[:, 1]).all()


@pytest.mark.slow
def test_scipys_optimization_is_applied_to_every_draw():
    plain, optimized = CurveEngine(2, rng=1), CurveEngine(2, rng=1, optimization="random-cd")
    for _ in range(6):
        assert qmc.discrepancy(optimized.random(7)) < qmc.discrepancy(plain.random(7))


def test_engines_pickled_by_version_0_1_go_on_where_they_were():
    """Each had drawn five points in three dimensions with rng=1. The file is a promise to users."""
    engines = pickle.loads((Path(__file__).parent / "engines-0.1.pickle").read_bytes())
    assert len(engines) == 2 * len(CURVES)
    for engine in engines:
        fresh = CurveEngine(3, curve=engine.curve, scramble=engine.scramble, rng=1).fast_forward(5)
        assert all((engine.random(n) == fresh.random(n)).all() for n in (1, 1, 100))
