"""The request that is made of a sequence, and its two kinds of result: exact positions, or strata to be sampled."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from extgrid import kernels
from extgrid.arguments import Words
from extgrid.kernels.digits import Radices, expand
from extgrid.kernels.jit import kernel
from extgrid.kernels.streams import GOLDEN, Use, below, counter, mix, u64, word


class Request(NamedTuple):
    """Points `start` to `stop` − 1 of a design of `n`, once for each of `keys`."""

    start: int
    stop: int
    n: int
    base: int
    keys: Words

    def numbers(self) -> Words:
        return np.arange(self.start, self.stop, dtype=np.uint64)


class Positions(Protocol):
    def words(self, radices: Radices) -> Words:
        """Return the leading words of each position, with one position in each column."""


@dataclass(frozen=True)
class Method:
    """A way to choose positions in [0, 1]."""

    positions: Callable[[Request], Positions]
    random: bool = False  # then its positions are Strata
    extensible: bool = False  # its points do not depend on n
    has_base: bool = False


class Fractions(NamedTuple):
    """The exact positions numerators / denominator."""

    numerators: Words
    denominator: int

    def words(self, radices: Radices) -> Words:
        return expand(self.numerators, self.denominator, radices)


@dataclass(frozen=True)
class Strata:
    """Independent uniform positions, one in [k / total, (k + 1) / total) for each k in `numbers`.

    Row r of `numbers` belongs to `keys[r]`, and begins with point number `start`.
    """

    numbers: Words
    total: int
    keys: Words
    start: int

    def words(self, radices: Radices) -> Words:
        if list(radices) == [self.total]:
            return self.numbers.reshape(1, -1)
        # A stratum is this many units of the first word wide, to 64 bits after the point, rounded up.
        whole, fraction = divmod(-(-radices[0] * 2**64 // self.total), 2**64)
        further = np.array(radices[1:], np.uint64)
        return _draw(self.numbers, u64(whole), u64(fraction), further, self.keys, self.start)


@kernel
def _draw(numbers: Words, whole: np.uint64, fraction: np.uint64, further: Words, keys: Words, start: int) -> Words:
    count = numbers.shape[1]
    words = np.empty((1 + len(further), numbers.size), np.uint64)
    for r in range(len(keys)):
        streams, strata = word(keys[r], Use.POSITION.value), numbers[r]
        row, z = words[0, r * count :], counter(word(streams, 0), start)
        if fraction == 0 and whole & (whole - u64(1)) == 0:
            for i in range(count):
                row[i] = strata[i] * whole + (mix(z) & (whole - u64(1)))
                z += GOLDEN
        else:
            for i in range(count):
                low = strata[i] * whole + kernels.intrinsics.high_product(strata[i], fraction)
                high = (strata[i] + u64(1)) * whole + kernels.intrinsics.high_product(strata[i] + u64(1), fraction)
                row[i] = low + below(mix(z), high - low)
                z += GOLDEN
        for k in range(len(further)):
            row, key = words[1 + k, r * count :], word(streams, 1 + k)
            for i in range(count):
                row[i] = below(word(key, start + i), further[k])
    return words
