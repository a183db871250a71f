"""Sobol' and Halton points with nested uniform scrambling."""

import hashlib
import math

import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc

import extgrid
from extgrid.kernels.streams import Use, repetition_keys
from extgrid.sampling import BASELINES
from extgrid.sampling.sobol import generator_columns

both = pytest.mark.parametrize("method", ["owen-sobol", "halton"])
LEVEL = 1e-5


def word(key, i):
    z = (key + (i + 1) * 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def slow_coordinate(key, axis, i):
    """Owen's definition: each bit is flipped by a random bit that belongs to the bits before it."""
    term = 0
    for k, column in enumerate(generator_columns(axis + 1)[axis].tolist()):
        term ^= column * (i >> k & 1)
    stream, bits = word(word(key, Use.OWEN_SOBOL), axis), 0
    for k in range(52):
        flip = word(stream, term % 2**k) >> (63 - k) & 1
        bits = 2 * bits + ((term >> k & 1) ^ flip)
    return (bits + 0.5) / 2**52


@pytest.mark.parametrize(("start", "count"), [(0, 1), (0, 20_000), (5, 3), (123_456_789, 9000), (2**32 - 9, 9)])
def test_the_kernel_scrambles_as_owen_defines_it(start, count):
    points = BASELINES["owen-sobol"](64).stretch(start, start + count, 2**32, 77, 1)
    for i in {0, count // 3, count // 2, count - 1}:
        assert points[i].tolist() == [slow_coordinate(77, axis, start + i) for axis in range(64)]


@pytest.mark.parametrize("d", [64, 4096])
def test_the_direction_numbers_are_scipys(d):
    mirrored = [[int(f"{column:032b}"[::-1], 2) for column in row] for row in generator_columns(d).tolist()]
    assert mirrored == qmc.Sobol(d, scramble=False, bits=32)._sv.tolist()


@pytest.mark.parametrize(
    ("method", "sides"),
    [("owen-sobol", (2**k, 2 ** (10 - k))) for k in range(11)] + [("halton", (8, 9, 5)), ("halton", (2, 3, 5, 7, 11))],
)
def test_each_elementary_box_holds_one_point(method, sides):
    n = math.prod(sides)
    points = extgrid.sample(2 * n, len(sides), method=method, rng=3)
    for run in (points[:n], points[n:]):
        assert len(np.unique((run * sides).astype(int), axis=0)) == n


@both
@pytest.mark.parametrize("d", [1, 3, 64])
def test_a_point_is_uniform_down_to_its_last_bits(method, d):
    points = next(BASELINES[method](d).blocks(7, repetition_keys(d, 0, 4000)))[:, 6]
    assert 0 < points.min() < points.max() < 1
    for scale in (1, 2**5, 3**7, 2**44):
        assert stats.kstest(points * scale % 1, "uniform").pvalue.min() > LEVEL / d
    correlations = np.atleast_2d(np.corrcoef(points.T))[np.triu_indices(d, 1)]
    assert np.abs(correlations).max(initial=0) * math.sqrt(4000) < stats.norm.isf(LEVEL / d**2)


@pytest.mark.parametrize(("d", "n"), [(1, 64), (2, 256), (16, 64)])
def test_the_error_on_a_sum_is_normal_with_its_exact_variance(d, n):
    """With a linear scramble, a few seeds would carry the variance."""
    repetitions = 4000
    designs = next(BASELINES["owen-sobol"](d).blocks(n, repetition_keys(0, 0, repetitions)))
    scores = (designs.sum(axis=2).mean(axis=1) - d / 2) / math.sqrt(d / (12 * n**3))
    assert np.mean(scores**2) == pytest.approx(1, abs=4 * math.sqrt(2 / repetitions))
    assert stats.kstest(scores, "norm").pvalue > LEVEL


@both
def test_any_stretch_and_any_number_of_threads_give_the_same_points(method):
    whole = extgrid.sample(100_003, 5, method=method, rng=2)
    assert (extgrid.sample(100_003, 5, method=method, rng=2, workers=3) == whole).all()
    sampler = BASELINES[method](5)
    assert (sampler.stretch(777, 40_001, 2**32, 9, 1) == sampler.sample(40_001, 9)[777:]).all()


@pytest.mark.parametrize(("method", "pinned"), [("owen-sobol", "69ad7b5d47ff75d4"), ("halton", "2e66bd03e1d080c7")])
def test_a_seed_gives_the_same_points_in_every_release(method, pinned):
    """These values are a promise to users. If this fails, mend the code and leave them."""
    digest = hashlib.sha256(extgrid.sample(5000, 64, method=method, rng=2014).tobytes())
    digest.update(BASELINES[method](64).stretch(2**32 - 9, 2**32, 2**32, 2014, 1).tobytes())
    assert digest.hexdigest()[:16] == pinned
