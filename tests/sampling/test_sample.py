import hashlib
import math
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import slow_curves
from scipy import stats

import extgrid
from extgrid.curves import CURVES
from extgrid.kernels.streams import repetition_keys
from extgrid.sampling import BASELINES, make_sampler

all_curves = pytest.mark.parametrize("curve", CURVES)
random_methods = pytest.mark.parametrize("method", ["stratified", "scrambled-vdc"])
LEVEL = 1e-5


def radical_inverse(i, base):
    return Fraction(slow_curves.number_of(slow_curves.digits_of(i, base, 20)[::-1], base), base**20)


EXACT = {
    ("lattice", None): lambda i, n: Fraction(i, n),
    ("midpoint", None): lambda i, n: Fraction(2 * i + 1, 2 * n),
    ("vdc", 2): lambda i, n: radical_inverse(i, 2),
    ("vdc", 3): lambda i, n: radical_inverse(i, 3),
    ("vdc", 2**32 - 5): lambda i, n: radical_inverse(i, 2**32 - 5),
    ("kronecker", None): lambda i, n: i * Fraction(math.isqrt(5 * 4**1200) - 2**1200, 2**1201) % 1,
}


@all_curves
@pytest.mark.parametrize(("method", "base"), EXACT)
@pytest.mark.parametrize("d", [2, 16])
def test_deterministic_methods_give_the_curve_at_the_exact_position(curve, method, base, d):
    points = extgrid.sample(1001, d, curve=curve, method=method, base=base)
    for i in (0, 7, 1000):
        expected = slow_curves.point(curve, EXACT[method, base](i, 1001), d)
        np.testing.assert_allclose(points[i], expected, rtol=0, atol=2**-52)


@all_curves
@pytest.mark.parametrize("d", [1, 2, 3, 7, 16])
@pytest.mark.parametrize(
    ("method", "base", "n"),
    [("stratified", None, 77), ("scrambled-vdc", 2, 64), ("scrambled-vdc", 3, 81), ("scrambled-vdc", 10, 100)],
)
def test_one_point_falls_in_each_stratum(curve, d, method, base, n):
    points = extgrid.sample(n, d, curve=curve, method=method, base=base, rng=5)
    path = extgrid.curve(curve, d)
    # Sorted along the curve, the points must alternate with points just inside the ends of their strata.
    ends = path([(k + u) / n for k in range(n) for u in (Fraction(1, 10**6 + 3), Fraction(10**6, 10**6 + 3))])
    order = extgrid.argsort(np.vstack([points, ends]), curve=curve, bounds=[(0, 1)] * d)
    assert (order[1::3] < n).all()


@pytest.mark.slow
@all_curves
@random_methods
@pytest.mark.parametrize(("d", "n"), [(1, 3), (2, 1), (3, 5), (5, 4), (16, 3), (40, 2), (64, 3)])
def test_points_are_uniform_so_averages_are_unbiased(curve, method, d, n):
    d = min(d, CURVES[curve].max_dimension)
    designs = next(make_sampler(n, d, curve, method, None).blocks(n, repetition_keys(d, 0, 6000)))
    points = designs[np.arange(6000), np.arange(6000) % n]
    assert designs.min() > 0
    assert designs.max() < 1
    # Every scale is filled, down to the last bits; and the axes are independent.
    for scale in (1, 2**5, 3**7, 2**20, 2**44):
        assert stats.kstest(points * scale % 1, "uniform").pvalue.min() > LEVEL / d
    if d > 1:
        correlations = np.corrcoef(points.T)[np.triu_indices(d, 1)]
        assert np.abs(correlations).max() * math.sqrt(6000) < stats.norm.isf(LEVEL / 2 / len(correlations))


@pytest.mark.parametrize("method", ["stratified", "scrambled-vdc", *BASELINES])
def test_a_design_does_not_depend_on_its_companions(method):
    sampler, keys = make_sampler(27, 3, "hilbert", method, None), repetition_keys(0, 0, 5)
    together = next(sampler.blocks(27, keys))
    assert all((together[r] == sampler.sample(27, int(keys[r]))).all() for r in range(5))
    assert len(np.unique(together)) == together.size


@pytest.mark.parametrize("method", ["scrambled-vdc", "vdc", "kronecker", "iid", "sobol", "owen-sobol", "halton"])
def test_extensible_methods_extend(method):
    assert (
        extgrid.sample(70_001, 3, method=method, rng=1)[:1234] == extgrid.sample(1234, 3, method=method, rng=1)
    ).all()


@all_curves
@random_methods
def test_threads_change_nothing(curve, method):
    one, three = (extgrid.sample(100_003, 4, curve=curve, method=method, rng=2, workers=k) for k in (1, 3))
    assert (one == three).all()


def test_baselines_are_stratified_as_they_claim():
    grid = extgrid.sample(125, 3, method="jittered-grid", rng=0)
    assert len(np.unique((grid * 5).astype(int), axis=0)) == 125
    for method in ("latin-hypercube", "sobol"):
        assert (
            np.arange(128) == np.sort((extgrid.sample(128, 3, method=method, rng=0) * 128).astype(int), axis=0).T
        ).all()


PINNED = {
    "hilbert": "933c4972ddb94a97",
    "hilbert-skilling": "2d772d4e3852e4a2",
    "peano": "6f397e5f33e782a1",
    "lebesgue": "ffe05d6ca2d6a6ea",
    "sierpinski": "6e61e298df50deb6",
}


def fingerprint(curve):
    digest = hashlib.sha256()
    for d in (1, 2, 3, 7, 16):
        for method, base in [("scrambled-vdc", None), ("scrambled-vdc", 5), ("stratified", None)]:
            digest.update(extgrid.sample(5000, d, curve=curve, method=method, base=base, rng=2014).tobytes())
        digest.update(extgrid.CurveEngine(d, curve=curve, rng=2014).fast_forward(2**32 - 9).random(9).tobytes())
    return digest.hexdigest()[:16]


@all_curves
def test_a_seed_gives_the_same_points_in_every_release(curve):
    """These values are a promise to users. If this fails, mend the code and leave them."""
    assert fingerprint(curve) == PINNED[curve]


@all_curves
@pytest.mark.parametrize("method", ["lattice", "midpoint", "vdc", "kronecker", "stratified", "scrambled-vdc"])
def test_no_points_and_one_point(curve, method):
    for n in (0, 1):
        assert extgrid.sample(np.int8(n), np.uint8(2), curve=curve, method=method).shape == (n, 2)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"n": -1}, ValueError, "n must be from 0"),
        ({"n": 2**32 + 1}, ValueError, "4294967296"),
        ({"n": 10.0}, TypeError, "integer"),
        ({"d": True}, TypeError, "integer"),
        ({"method": "scrambled_vdc"}, ValueError, "Did you mean 'scrambled-vdc'"),
        ({"base": 1}, ValueError, "base must be"),
        ({"method": "lattice", "base": 3}, ValueError, "has no base"),
        ({"method": "jittered-grid"}, ValueError, "9 or 16"),
        ({"rng": -1}, ValueError, "rng must be"),
        ({"rng": "seed"}, TypeError, "rng must be"),
        ({"workers": 0}, ValueError, "workers"),
    ],
)
def test_bad_arguments_are_refused(options, error, message):
    with pytest.raises(error, match=message):
        extgrid.sample(**{"n": 10, "d": 2} | options)


def test_sampling_loads_no_heavy_library():
    heavy = {"xarray", "pandas", "matplotlib", "snakemake", "scipy.stats", "pydantic"}
    code = f"import sys, extgrid; extgrid.sample(4, 2); print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
