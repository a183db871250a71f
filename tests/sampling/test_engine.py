import pickle

import numpy as np
import pytest
from scipy import integrate
from scipy.stats import qmc

import extgrid
from extgrid import CurveEngine
from extgrid.curves import CURVES


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize(("base", "scramble"), [(None, True), (5, True), (None, False)])
def test_points_do_not_depend_on_how_draws_are_split(curve, base, scramble):
    method = "scrambled-vdc" if scramble else "vdc"
    whole = extgrid.sample(9000, 3, curve=curve, method=method, base=base, rng=1)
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
        assert (points[-1:] == extgrid.curve("hilbert", 2)([1 - 2**-32])).all()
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
