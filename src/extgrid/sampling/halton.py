"""Halton's points with nested uniform scrambling: on each axis, scrambled van der Corput in the next prime base.

J. H. Halton, "On the efficiency of certain quasi-random sequences of points in evaluating multi-dimensional
integrals" (1960).
"""

import functools
import itertools
import math

import numpy as np

from extgrid.arguments import MAX_POINTS, Floats, Words
from extgrid.kernels.jit import kernel
from extgrid.kernels.streams import Use, jitter, word
from extgrid.sequences.base import Request
from extgrid.sequences.van_der_corput import scrambled_vdc


@functools.cache
def first_primes(count: int) -> list[int]:
    """Return the first `count` primes."""
    primes: list[int] = []
    for candidate in itertools.count(2):
        if len(primes) == count:
            break
        if all(candidate % p for p in primes[: math.isqrt(candidate)]):
            primes.append(candidate)
    return primes


def fill_halton(out: Floats, keys: Words, start: int) -> None:
    """Write points `start`, `start` + 1, … of each key's sequence into `out` (key, point, axis)."""
    coordinates = np.empty(out.shape[:2])
    for axis, base in enumerate(first_primes(out.shape[2])):
        strata = scrambled_vdc(Request(start, start + out.shape[1], MAX_POINTS, base, _axis_keys(keys, axis)))
        jitter(strata.numbers, 1 / strata.total, strata.keys, start, coordinates)
        out[:, :, axis] = coordinates


@kernel
def _axis_keys(keys: Words, axis: int) -> Words:
    own = np.empty(len(keys), np.uint64)
    for r in range(len(keys)):
        own[r] = word(word(keys[r], Use.HALTON.value), axis)
    return own
