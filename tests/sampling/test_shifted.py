"""The shifted rank-1 lattices and Sobol' points, and the construction of the lattice."""

import hashlib
import itertools
import math

import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc

import extgrid
from extgrid.kernels.streams import repetition_keys
from extgrid.sampling import BASELINES, lattice_construction
from extgrid.sampling.shifted import generating_vector

METHODS = ["rank1-lattice", "rank1-lattice-tent", "shifted-sobol"]
each_method = pytest.mark.parametrize("method", METHODS)
LEVEL = 1e-5


def as_integers(points, bits):
    return (points * 2**bits).astype(np.int64)


@pytest.mark.parametrize(("d", "start", "count"), [(3, 0, 2**20), (4096, 0, 100), (7, 654_321, 999)])
def test_the_lattice_is_the_radical_inverse_times_the_generating_vector(d, start, count):
    sampler, numbers = BASELINES["rank1-lattice"](d), np.arange(start, start + count)
    mirrored = sum((numbers >> k & 1) << (19 - k) for k in range(20))
    expected = sampler.sample(1, 5) + mirrored[:, None] * generating_vector()[:d].astype(int) % 2**20 / 2**20
    differences = sampler.stretch(start, start + count, 2**20, 5, 2) - expected
    assert np.abs(differences - np.rint(differences)).max() <= 2**-52


def test_the_tent_folds_the_same_lattice():
    plain, folded = (extgrid.sample(1000, 9, method=method, rng=1) for method in METHODS[:2])
    np.testing.assert_allclose(folded, 1 - np.abs(2 * plain - 1), rtol=0, atol=2**-52)


@pytest.mark.parametrize("d", [1, 5, 4096])
def test_shifted_sobol_points_are_scipys_with_one_shift(d):
    digits, numbers = as_integers(extgrid.sample(512, d, method="shifted-sobol", rng=1), 30), np.arange(512)
    in_gray_code_order = digits[numbers ^ numbers >> 1]
    assert (in_gray_code_order ^ digits[0] == as_integers(qmc.Sobol(d, scramble=False).random(512), 30)).all()


def test_the_last_sobol_points_follow_on_from_the_earlier():
    sampler = BASELINES["shifted-sobol"](3)
    for start in (2**31 - 2, 2**32 - 4):
        singly = [sampler.stretch(i, i + 1, 2**32, 9, 1)[0] for i in range(start, start + 4)]
        assert (sampler.stretch(start, start + 4, 2**32, 9, 1) == singly).all()


@each_method
def test_a_point_is_uniform_down_to_its_last_bits(method):
    points = next(BASELINES[method](3).blocks(7, repetition_keys(0, 0, 4000)))[:, 6]
    assert 0 < points.min() < points.max() < 1
    for scale in (1, 2**5, 3**7, 2**44):
        assert stats.kstest(points * scale % 1, "uniform").pvalue.min() > LEVEL
    assert np.abs(np.corrcoef(points.T)[np.triu_indices(3, 1)]).max() * math.sqrt(4000) < stats.norm.isf(LEVEL)


@each_method
def test_a_resumed_integral_is_that_of_one_run(method):
    def f(x):
        return np.exp(x.mean(axis=1))

    earlier, whole = (extgrid.integrate(f, 100, n, method=method, rng=1) for n in (1000, 4096))
    resumed = extgrid.integrate(f, 100, 4096, resume=earlier)
    assert (resumed.estimate, resumed.evaluations) == (pytest.approx(whole.estimate, rel=1e-14), 8 * 4096)
    assert abs(whole.estimate - (100 * math.expm1(1 / 100)) ** 100) < stats.t.isf(LEVEL, 7) * whole.standard_error


def test_the_lattice_refuses_more_points_than_it_is_built_for():
    with pytest.raises(ValueError, match=r"at most 2\^20 points, not 1048577; use more repetitions"):
        extgrid.sample(2**20 + 1, 2, method="rank1-lattice-tent")


def added_error(earlier, candidate, m):
    """The definition: a sum over the points, and over the projections that have the new axis."""
    kernels = lattice_construction.bernoulli(np.outer([*earlier, candidate], np.arange(2**m)) % 2**m / 2**m)
    weighted = kernels * [[lattice_construction.weight(axis)] for axis in range(len(kernels))]
    others = (itertools.combinations(range(len(earlier)), size) for size in range(lattice_construction.ORDER))
    return sum(weighted[[*axes, -1]].prod(axis=0).mean() for axes in itertools.chain(*others))


def test_the_fast_construction_chooses_what_a_plain_search_does():
    bits = 8
    vector, candidates = list(lattice_construction.components(6, bits)), np.arange(1, 2 ** (bits - 1), 2)
    sizes = range(lattice_construction.FEWEST_BITS, bits + 1)
    for axis in range(1, len(vector)):
        errors = np.array([[added_error(vector[:axis], z, m) for m in sizes] for z in candidates])
        scores = np.where(np.isin(candidates, vector[:axis]), np.inf, (errors / errors.min(axis=0)).max(axis=1))
        assert vector[axis] == candidates[scores <= scores.min() * (1 + lattice_construction.TIE)][0]


def test_the_shipped_vector_is_the_constructions():
    vector = generating_vector()
    assert vector[:8].tolist() == list(lattice_construction.components(8))
    assert len(set(vector.tolist())) == 4096
    assert (vector % 2 == 1).all()


PINNED = dict(zip(METHODS, ["e782f54dc5175904", "f4e9a89f09faa2f6", "627a2f05925d68d2"], strict=True))


@each_method
def test_a_seed_gives_the_same_points_in_every_release(method):
    """These values are a promise to users. If this fails, mend the code and leave them."""
    digest = hashlib.sha256(extgrid.sample(100, 4096, method=method, rng=2014).tobytes())
    digest.update(BASELINES[method](4096).stretch(2**20 - 9, 2**20, 2**20, 2014, 1).tobytes())
    assert digest.hexdigest()[:16] == PINNED[method]
