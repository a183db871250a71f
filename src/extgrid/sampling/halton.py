"""Halton's points with nested scrambling: on each axis, scrambled van der Corput in the next prime base.

J. H. Halton, "On the efficiency of certain quasi-random sequences of points in evaluating multi-dimensional
integrals" (1960).

The first 64 axes have nested uniform scrambling. That takes time in proportion to the base, which reaches 38,873. So
on later axes each permutation of a digit is a Feistel network followed by a random affine map. Such a map sends any two
digits to a uniform pair, which gives every estimate the mean and the variance of nested uniform scrambling. The network
breaks up the lattice that affine maps alone would leave.
"""

import functools
import math
from typing import Any

import numpy as np

from extgrid import kernels
from extgrid.arguments import MAX_POINTS, Floats, Words
from extgrid.kernels.jit import inline, kernel
from extgrid.kernels.streams import JUST_BELOW_1, Use, below, jitter, u64, unit, word
from extgrid.sequences.base import Request
from extgrid.sequences.van_der_corput import scrambled_vdc

UNIFORMLY_SCRAMBLED_AXES = 64
LARGEST_BASE = 38_873  # the 4096th prime
FEISTEL_ROUNDS = 4


@functools.cache
def primes() -> Words:
    """Return the base of each axis, by the sieve of Eratosthenes."""
    is_prime = np.arange(LARGEST_BASE + 1) > 1
    for factor in range(2, math.isqrt(LARGEST_BASE) + 1):
        is_prime[factor * factor :: factor] = False
    return np.flatnonzero(is_prime).astype(np.uint64)


def fill_halton(out: Floats, keys: Words, start: int) -> None:
    """Write points `start`, `start` + 1, … of each key's sequence into `out` (key, point, axis)."""
    coordinates, bases = np.empty(out.shape[:2]), primes()[: out.shape[2]]
    for axis, base in enumerate(bases[:UNIFORMLY_SCRAMBLED_AXES].tolist()):
        strata = scrambled_vdc(Request(start, start + out.shape[1], MAX_POINTS, base, _axis_keys(keys, axis)))
        jitter(strata.numbers, 1 / strata.total, strata.keys, start, coordinates)
        out[:, :, axis] = coordinates
    if len(bases) > UNIFORMLY_SCRAMBLED_AXES:
        _fill_later_axes(bases, keys, start, out)


@kernel
def _axis_keys(keys: Words, axis: int) -> Words:
    own = np.empty(len(keys), np.uint64)
    for r in range(len(keys)):
        own[r] = word(word(keys[r], Use.HALTON.value), axis)
    return own


@kernel
def _fill_later_axes(bases: Words, keys: Words, start: int, out: Floats) -> None:
    for r in range(len(keys)):
        streams = word(keys[r], Use.HALTON.value)
        for i in range(out.shape[1]):
            for axis in range(UNIFORMLY_SCRAMBLED_AXES, len(bases)):
                out[r, i, axis] = _coordinate(word(streams, axis), u64(start + i), bases[axis])


@inline
def _coordinate(key: Any, number: Any, base: Any) -> float:
    """Mirror the digits of a point's number, each permuted by a key that the digits before it determine."""
    cell, cells = u64(0), u64(1)
    while cells < MAX_POINTS:  # Beyond these digits no two points share a permutation.
        number, digit = divmod(number, base)
        slope, shift = u64(1) + below(word(key, 0), base - u64(1)), below(word(key, 1), base)
        cell = cell * base + (slope * _shuffled(word(key, 2), digit, base) + shift) % base
        key, cells = word(key, u64(3) + digit), cells * base
    return min((cell + unit(word(key, 0))) / cells, JUST_BELOW_1)


@inline
def _shuffled(key: Any, digit: Any, base: Any) -> Any:
    """Permute the digits of a base. The network permutes a square grid, and is repeated until it gives a digit."""
    side = u64(math.sqrt(base)) + u64(1)
    row, column = divmod(digit, side)
    while True:
        for step in range(FEISTEL_ROUNDS):
            moved = row + kernels.intrinsics.high_product(word(key, u64(step) * side + column), side)
            row, column = column, min(moved, moved - side)
        if row * side + column < base:
            return row * side + column
