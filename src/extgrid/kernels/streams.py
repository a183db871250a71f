"""Counter-based random numbers: word i of a stream depends on the stream's key and on i alone.

That is what lets a sequence be extended, skipped through and shared among threads. The generator is
SplitMix64 (Steele, Lea and Flood, 2014). Seeded points are promised never to change, so neither may this.
"""

from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from extgrid import kernels
from extgrid.arguments import Floats, Seed, Words
from extgrid.kernels.jit import inline, kernel

u64 = np.uint64

GOLDEN = u64(0x9E3779B97F4A7C15)
JUST_BELOW_1 = 1 - 2.0**-53


class Use(IntEnum):
    """The separate streams that one key opens."""

    SCRAMBLE = 0
    POSITION = 1
    CELL = 2
    REPETITION = 3
    ADAPTIVE = 4
    OWEN_SOBOL = 5
    HALTON = 6
    SHIFT = 7


def key_from(rng: Seed) -> int:
    """Draw a 64-bit key from a seed, a Generator, or (for None) the system's entropy."""
    try:
        generator = np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        kind = ValueError if isinstance(error, ValueError) else TypeError
        raise kind(f"rng must be a nonnegative integer, a numpy Generator or None, not {rng!r}") from None
    return int(generator.integers(2**64, dtype=np.uint64))


def repetition_keys(key: int, start: int, stop: int) -> Words:
    """Return the independent keys of repetitions `start` to `stop` − 1."""
    return _repetition_keys(u64(key), start, stop)


@kernel
def _repetition_keys(key: np.uint64, start: int, stop: int) -> Words:
    keys = np.empty(stop - start, np.uint64)
    for i in range(stop - start):
        keys[i] = word(word(key, Use.REPETITION.value), start + i)
    return keys


@inline
def word(key: Any, i: Any) -> np.uint64:
    """Return 64 random bits: number `i` of the stream. They also serve as the key of a further stream."""
    return mix(counter(key, i))


@inline
def counter(key: Any, i: Any) -> np.uint64:
    """What `mix` makes word `i` of. Hot loops add GOLDEN to it for the next word, which spares a product."""
    return key + (u64(i) + u64(1)) * GOLDEN


@inline
def mix(z: Any) -> np.uint64:
    z = (z ^ (z >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> u64(27))) * u64(0x94D049BB133111EB)
    return z ^ (z >> u64(31))


@inline
def unit(bits: Any) -> float:
    """Read 64 random bits as a number strictly between 0 and 1."""
    # 52 bits under the exponent of 1.0 are a number in [1, 2), and unlike a cast this vectorises.
    return u64((bits >> u64(12)) | u64(0x3FF << 52)).view(np.float64) - JUST_BELOW_1


@inline
def below(bits: Any, bound: Any) -> np.uint64:
    """Turn 64 random bits into an exactly uniform integer below `bound`, by Lemire's rejection method."""
    while bits * bound < bound and bits * bound < (u64(0) - bound) % bound:
        bits = word(bits, 0)
    return kernels.intrinsics.high_product(bits, bound)


@kernel
def jitter(cells: NDArray, side: float, keys: Words, start: int, out: Floats) -> None:
    """Put a uniform point in each cell of a grid, strictly inside the unit cube.

    Row r of `cells` and `out` holds the coordinates, one point after another, that belong to `keys[r]`,
    beginning with coordinate number `start` of its stream.
    """
    for r in range(len(keys)):
        z, corners, points = counter(word(keys[r], Use.CELL.value), start), cells[r], out[r]
        for k in range(len(points)):
            points[k] = min((np.float64(corners[k]) + unit(mix(z))) * side, JUST_BELOW_1)
            z += GOLDEN


def fill_uniform(out: Floats, keys: Words, start: int) -> None:
    """Write uniform points of the whole cube into `out` (key, point, axis), beginning with point `start`."""
    flat = out.reshape(len(keys), -1)
    jitter(np.zeros(flat.shape, np.uint8), 1.0, keys, start * out.shape[2], flat)
