"""Long numbers as rows of words: the form in which sequences hand positions to curves.

A float64 position would leave a 16-dimensional point three bits a coordinate. So a position is a column of
uint64 words, most significant first, where word k is a digit in radix `radices[k]`.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from extgrid.arguments import Floats, Words

Radices = Sequence[int]

MAX_RADIX = 2**31  # of an exact expansion, so that a word times a point's number fits in 64 bits


def widths(digits: int, most: int) -> list[int]:
    """Share `digits` among words of at most `most` digits each. There is always one word."""
    return [min(most, digits - done) for done in range(0, max(digits, 1), most)]


def expand(numerators: NDArray, denominator: int | NDArray, radices: Radices) -> Words:
    """Return the leading words of fractions in [0, 1], by exact long division. One is 0.999…"""
    small = isinstance(denominator, int) and denominator * max(radices) < 2**64
    remainders = numerators.astype(np.uint64 if small else object)
    words = np.empty((len(radices), len(remainders)), np.uint64)
    for row, radix in zip(words, radices, strict=True):
        remainders *= radix
        quotients = np.minimum(remainders // denominator, radix - 1)
        remainders -= quotients * denominator
        row[:] = quotients
    return words


def expand_floats(x: Floats, radices: Radices) -> Words:
    """The same for floats in [0, 1], which are exact in a few 32-bit limbs and need no division."""
    limbs: list[Words] = []
    while not limbs or x.any():
        x, whole = np.modf(x * 2.0**32)
        limbs.append(whole.astype(np.uint64))
    words = np.empty((len(radices), len(x)), np.uint64)
    for row, radix in zip(words, radices, strict=True):
        carry = np.zeros_like(row)
        for limb in reversed(limbs):
            limb[:] = limb * radix + carry
            carry = np.minimum(limb >> 32, radix - 1)
            limb -= carry << 32
        row[:] = carry
    return words


def split(integers: NDArray, radices: Radices) -> Words:
    """Return the words of non-negative integers of any size, along a new first axis."""
    words = np.empty((len(radices), *integers.shape), np.uint64)
    for k in range(len(radices) - 1, 0, -1):
        words[k] = integers % radices[k]
        integers = integers // radices[k]
    words[0] = integers
    return words


def join(words: Words, radices: Radices) -> NDArray:
    """Undo `split`: uint64 for one word, Python ints for more."""
    integers: NDArray = words[0]
    for row, radix in zip(words[1:], radices[1:], strict=True):
        integers = integers.astype(object) * radix + row.astype(object)
    return integers
