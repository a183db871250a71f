"""Sobol' points with nested uniform scrambling.

A. B. Owen, "Randomly permuted (t,m,s)-nets and (t,s)-sequences" (1995). The direction numbers are those of
S. Joe and F. Y. Kuo, "Constructing Sobol sequences with better two-dimensional projections" (2008), from SciPy.

Each coordinate of Sobol' points is the van der Corput sequence in another order: point i is its term C i, for a
triangular matrix C of bits. So each axis scrambles that sequence as `sequences.van_der_corput` describes, here to
64 bits, and reads it in its own order. C takes an aligned run of 2^m numbers to another such run.
"""

import functools
import importlib.util
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from extgrid.arguments import MAX_DIMENSION, MAX_DIMENSION_WITHOUT_CURVE, Floats, Words
from extgrid.kernels.jit import inline, kernel
from extgrid.kernels.streams import GOLDEN, Use, counter, mix, u64, unit, word

BITS = 32  # The number of bits in a point's index.
RUN_BITS = 13  # Terms are scrambled 2^13 at a time, in tables that fit in cache.


def direction_numbers(d: int) -> NDArray[np.int64]:
    """Return the odd numbers m_k < 2^(k + 1) of d axes, as (axis, k). Later axes are worked out only if needed."""
    return _direction_numbers(MAX_DIMENSION if d <= MAX_DIMENSION else MAX_DIMENSION_WITHOUT_CURVE)[:d]


@functools.lru_cache(MAX_DIMENSION)
def generator_columns(d: int) -> NDArray[np.uint32]:
    """Return the columns of C for d axes: entry (axis, k) is the term of van der Corput that point 2^k takes."""
    # Column k is the k + 1 bits of m_k in reverse order.
    mirrored = sum((direction_numbers(d) >> bit & 1) << (BITS - 1 - bit) for bit in range(BITS))
    return (mirrored >> np.arange(BITS)[::-1]).astype(np.uint32)


@functools.cache
def _direction_numbers(d: int) -> NDArray[np.int64]:
    # SciPy has no public way to its table. Reading the file also spares the import of scipy.stats.
    scipy = importlib.util.find_spec("scipy")
    if scipy is None or scipy.origin is None:
        raise ModuleNotFoundError("Sobol' points need SciPy")
    with np.load(Path(scipy.origin).parent / "stats" / "_sobol_direction_numbers.npz") as table:
        return np.vstack([np.ones(BITS, np.int64), _continued(table["poly"][1:d], table["vinit"][1:d])])


def _continued(polynomials: NDArray[np.int64], initial: NDArray[np.int64]) -> NDArray[np.int64]:
    """Continue each axis's initial numbers by the recurrence of its primitive polynomial."""
    axes, degrees = np.arange(len(polynomials)), np.frexp(polynomials)[1] - 1
    lags = np.arange(1, degrees.max() + 1)
    shifts = degrees[:, None] - lags
    coefficients = (polynomials[:, None] >> np.maximum(shifts, 0) & 1) * (shifts >= 0)
    m = np.zeros((len(axes), BITS), np.int64)
    m[:, : initial.shape[1]] = initial
    for k in range(1, BITS):
        following = m[axes, k - degrees] ^ np.bitwise_xor.reduce(coefficients * m[:, k - lags] << lags, axis=1)
        m[:, k] = np.where(k < degrees, m[:, k], following)
    return m


def fill_owen_sobol(out: Floats, keys: Words, start: int) -> None:
    """Write points `start`, `start` + 1, … of each key's sequence into `out` (key, point, axis)."""
    _fill(generator_columns(out.shape[2]), keys, start, out)


@kernel
def _fill(columns: NDArray[np.uint32], keys: Words, start: int, out: Floats) -> None:
    stop, low_bits = start + out.shape[1], 0
    while 1 << low_bits < out.shape[1] and low_bits < RUN_BITS:
        low_bits += 1
    size = 1 << low_bits
    order = np.empty(size, np.uint32)
    first_run, later_run, spare = np.empty(size, np.uint64), np.empty(size, np.uint64), np.empty(size, np.uint64)

    for r in range(len(keys)):
        for axis in range(out.shape[2]):
            key = word(word(keys[r], Use.OWEN_SOBOL.value), axis)
            order[0], first_run[0] = 0, word(key, 0)
            for k in range(low_bits):
                _step(first_run[: 1 << k], key, 1 << k, k, first_run[1 << k :])
                earlier, later, column = order[: 1 << k], order[1 << k :], columns[axis, k]
                for i in range(len(earlier)):
                    later[i] = earlier[i] ^ column

            for first in range(start - start % size, stop, size):
                term = np.int64(0)
                for k in range(low_bits, BITS):
                    term ^= np.int64(columns[axis, k]) * (first >> k & 1)
                run, offset = first_run, term % size
                for k in range(low_bits, BITS):
                    if term >> k & 1:
                        _step(run, key, (term - offset) % (2 << k), k, later_run)
                        run, later_run, spare = later_run, spare, later_run
                low, high = max(first, start), min(first + size, stop)
                places, target = order[low - first : high - first], out[r, low - start :, axis]
                for i in range(len(places)):
                    target[i] = unit(run[u64(places[i]) ^ u64(offset)])


@inline
def _step(positions: Words, key: np.uint64, first: int | np.int64, k: int, out: Words) -> None:
    """Make terms `first`, `first` + 1, … from those 2^k earlier: keep k bits, flip the next, and draw the rest."""
    flip = u64(1) << u64(63 - k)
    rest, z = flip - u64(1), counter(key, first)
    for i in range(len(positions)):
        out[i] = ((positions[i] ^ flip) & ~rest) | (mix(z) & rest)
        z += GOLDEN
