"""The Kronecker sequence of the golden ratio."""

import math
from typing import NamedTuple

import numpy as np

from extgrid.arguments import Words
from extgrid.kernels.digits import MAX_RADIX, Radices
from extgrid.sequences.base import Request

GUARD = [MAX_RADIX] * 3  # further words of the ratio, so that a multiple below 2^32 has the right carry


class GoldenMultiples(NamedTuple):
    """The fractional parts of i (√5 − 1) / 2, for i in `numbers`."""

    numbers: Words

    def words(self, radices: Radices) -> Words:
        radices = [*radices, *GUARD]
        scale = math.prod(radices)
        ratio = (math.isqrt(5 * scale**2) - scale) // 2
        words = np.empty((len(radices), len(self.numbers)), np.uint64)
        carry = np.zeros_like(self.numbers)
        for k in reversed(range(len(radices))):
            ratio, digit = divmod(ratio, radices[k])
            product = self.numbers * digit + carry
            carry = product // radices[k]
            words[k] = product - carry * radices[k]
        return words[: -len(GUARD)]


def kronecker(request: Request) -> GoldenMultiples:
    """Return the multiples of the golden ratio modulo 1, starting from 0."""
    return GoldenMultiples(request.numbers())
