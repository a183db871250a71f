import itertools
import math

import numpy as np
import pytest
from scipy import stats
from slow_curves import digits_of, number_of

from extgrid.kernels.streams import repetition_keys
from extgrid.sequences import Request
from extgrid.sequences.van_der_corput import scrambled_vdc

LEVEL = 1e-4  # of each seeded test of a law


def leading_digits(start, stop, base, digits, repetitions):
    strata = scrambled_vdc(Request(start, stop, stop, base, repetition_keys(base, 0, repetitions)))
    return (strata.numbers // (strata.total // base**digits)).astype(np.int64)


def nested_scrambles(base, digits):
    """Every outcome of Owen's scramble on the first base^digits points, as in the paper."""
    nodes = [prefix for k in range(digits) for prefix in itertools.product(range(base), repeat=k)]
    for choice in itertools.product(itertools.permutations(range(base)), repeat=len(nodes)):
        permutation = dict(zip(nodes, choice, strict=True))
        points = (tuple(digits_of(i, base, digits)[::-1]) for i in range(base**digits))
        yield tuple(number_of([permutation[a[:k]][a[k]] for k in range(digits)], base) for a in points)


@pytest.mark.parametrize(("base", "digits"), [(2, 3), (3, 2), (4, 1), (5, 1)])
@pytest.mark.parametrize("block", [0, 12345])
def test_every_nested_scramble_is_equally_likely(base, digits, block):
    """A linear scramble reaches only some of them."""
    outcomes, size = set(nested_scrambles(base, digits)), base**digits
    drawn = leading_digits(block * size, (block + 1) * size, base, digits, 40 * len(outcomes))
    seen, counts = np.unique(drawn, axis=0, return_counts=True)
    assert set(map(tuple, seen.tolist())) == outcomes
    assert stats.chisquare(counts).pvalue > LEVEL


@pytest.mark.parametrize("base", [2, 3])
@pytest.mark.parametrize("k", [0, 4, 11, 17])
def test_two_points_share_their_common_digits_and_nothing_else(base, k):
    first, second = (leading_digits(i, i + 1, base, k + 3, 20_000)[:, 0] for i in (5, 5 + base**k))
    assert (first // base**3 == second // base**3).all()
    table = np.zeros((base**3, base**3))
    np.add.at(table, (first % base**3, second % base**3), 1)
    leading = np.arange(base**3) // base**2
    differ = leading[:, None] != leading
    assert table[~differ].sum() == 0
    assert stats.chisquare(table[differ]).pvalue > LEVEL


@pytest.mark.parametrize("base", [2, 3, 7, 100])
@pytest.mark.parametrize("block", [0, 3, 29_999])
def test_every_aligned_run_is_stratified(base, block):
    digits = int(math.log(20_000, base))
    size = base**digits
    run = leading_digits(block * size, (block + 1) * size, base, digits, 2)
    assert (np.sort(run, axis=1) == np.arange(size)).all()


def test_the_last_digits_are_uniform_and_independent_between_points():
    last = scrambled_vdc(Request(0, 2**16, 2**16, 2, repetition_keys(1, 0, 1))).numbers[0] % 16
    assert stats.chisquare(np.bincount((16 * last[::2] + last[1::2]).astype(int))).pvalue > LEVEL
