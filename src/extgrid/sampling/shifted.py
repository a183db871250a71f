"""Points with one random shift for the whole design: a rank-1 lattice sequence, and Sobol' points.

In both, each bit of a point's number stands for one word on each axis, which is a binary fraction. A coordinate is the
shift together with the words of the bits that are set: added modulo 1 for the lattice, and by exclusive or for Sobol'
points. The lattice's word for bit k is z / 2^(k + 1), for its generating vector z, so its first 2^m points are the
lattice rule {i z / 2^m}.

The tent transform is from F. J. Hickernell, "Obtaining O(N^(−2+ε)) convergence for lattice quadrature rules" (2002).
"""

import functools
from pathlib import Path
from typing import Any

import numpy as np

from extgrid import kernels
from extgrid.arguments import Floats, Words
from extgrid.kernels.jit import inline, kernel
from extgrid.kernels.streams import Use, u64, unit, word
from extgrid.sampling.sobol import direction_numbers

LATTICE_BITS = 20  # The generating vector is built for up to 2^20 points.


@functools.cache
def generating_vector() -> Words:
    """Return the lattice's z, which `lattice_construction` built."""
    return np.loadtxt(Path(__file__).with_name("generating_vector.txt"), np.uint64, encoding="utf-8")


def fill_lattice(out: Floats, keys: Words, start: int, with_tent: bool) -> None:
    """Write points `start`, `start` + 1, … of each key's shifted lattice into `out` (key, point, axis)."""
    _fill(*_lattice_words(out.shape[2]), False, with_tent, keys, start, out)


def fill_shifted_sobol(out: Floats, keys: Words, start: int) -> None:
    """Do the same for Sobol' points with a digital shift."""
    _fill(*_sobol_words(out.shape[2]), True, False, keys, start, out)


@functools.lru_cache(8)
def _lattice_words(d: int) -> tuple[Words, Words]:
    words = _as_fractions(generating_vector()[:d, None], LATTICE_BITS)
    return words, 2 * words - words.cumsum(axis=0)


@functools.lru_cache(8)
def _sobol_words(d: int) -> tuple[Words, Words]:
    numbers = direction_numbers(d)
    words = _as_fractions(numbers, numbers.shape[1])
    return words, np.bitwise_xor.accumulate(words, axis=0)


def _as_fractions(numerators: Any, bits: int) -> Words:
    """Return the words (bit k, axis) of numerators (axis, k) / 2^(k + 1), modulo 1."""
    return np.ascontiguousarray((numerators.astype(np.uint64) << (63 - np.arange(bits, dtype=np.uint64))).T)


@kernel
def _fill(words: Words, steps: Words, is_digital: bool, with_tent: bool, keys: Words, start: int, out: Floats) -> None:
    """Going to the next number sets one bit k and clears those below it. `steps[k]` is what that does to a point."""
    d = out.shape[2]
    point = np.empty(d, np.uint64)
    for r in range(len(keys)):
        for axis in range(d):
            point[axis] = word(word(keys[r], Use.SHIFT.value), axis)
            for bit in range(len(words)):
                point[axis] = _combined(point[axis], words[bit, axis] * u64(start >> bit & 1), is_digital)

        for i in range(out.shape[1]):
            changed_bit = kernels.intrinsics.trailing_zeros(u64(start + i + 1))
            k = min(changed_bit, u64(len(steps) - 1))  # The last point has no next.
            for axis in range(d):
                out[r, i, axis] = unit(_tent(point[axis]) if with_tent else point[axis])
                point[axis] = _combined(point[axis], steps[k, axis], is_digital)


@inline
def _combined(a: Any, b: Any, is_digital: bool) -> Any:
    return a ^ b if is_digital else a + b


@inline
def _tent(x: Any) -> Any:
    """Return 1 − |2x − 1|: twice x, with every bit flipped if x is in the upper half."""
    return (x << u64(1)) ^ (u64(0) - (x >> u64(63)))
