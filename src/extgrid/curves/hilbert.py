"""The Hilbert curve of the paper.

A. R. Butz, "Alternative algorithm for Hilbert's space-filling curve", IEEE Trans. Computers C-20 (1971).
"""

import numpy as np

from extgrid.arguments import Words
from extgrid.curves.base import RUN
from extgrid.curves.binary import BinaryCurve, from_gray, low_bits
from extgrid.kernels.jit import inline, kernel
from extgrid.kernels.streams import u64


class Hilbert(BinaryCurve):
    """Butz's Hilbert curve: each cell's corners in Gray-code order, reflected and with its axes rotated."""

    name = "hilbert"
    tabulated = range(1, 8)

    def walk(self, levels: Words, inverse: bool) -> None:
        _walk(levels, self.d, inverse)


@kernel
def _walk(levels: Words, d: int, inverse: bool) -> None:
    reflection, rotation = np.empty(RUN, np.uint64), np.empty(RUN, np.uint64)  # the reflection is Butz's ω
    digits = np.empty(RUN, np.uint64)
    for start in range(0, levels.shape[1], RUN):
        reflection[:] = rotation[:] = 0
        for level in range(len(levels)):
            row = levels[level, start : start + RUN]
            for i in range(len(row)):
                if inverse:
                    digits[i] = from_gray(_rotate(row[i] ^ reflection[i], _wrap(u64(d) - rotation[i], d), d))
                    row[i] = digits[i]
                else:
                    digits[i] = row[i]
                    row[i] = _rotate(row[i] ^ (row[i] >> u64(1)), rotation[i], d) ^ reflection[i]
            if level + 1 < len(levels):
                for i in range(len(row)):
                    reflection[i] ^= _rotate(_entry(digits[i]), rotation[i], d)
                    rotation[i] = _wrap(rotation[i] + _turn(digits[i], d), d)


@inline
def _entry(digit: np.uint64) -> np.uint64:
    """The corner at which the curve enters a sub-cell (Butz's τ): the Gray code of the even number below."""
    even = (digit - u64(digit != 0)) & ~u64(1)
    return even ^ (even >> u64(1))


@inline
def _turn(digit: np.uint64, d: int) -> np.uint64:
    """How much further a sub-cell's axes rotate: one more than the digit's final run of equal bits, modulo d."""
    # Adding the last bit makes that run zeros. The lowest one is then a power of two, whose logarithm is read
    # from the exponent of a float, because counting zeros does not vectorise.
    rounded = (digit + (digit & u64(1))) & low_bits(d)
    lowest = rounded & (u64(0) - rounded)
    return (np.float64(lowest | u64(lowest == 0)).view(np.uint64) >> u64(52)) - u64(1022)


@inline
def _rotate(bits: np.uint64, by: np.uint64, d: int) -> np.uint64:
    """Rotate d bits to the left. Shifting twice avoids a shift by 64, which is undefined."""
    return ((bits << by) | (bits >> u64(1) >> (u64(d - 1) - by))) & low_bits(d)


@inline
def _wrap(value: np.uint64, d: int) -> np.uint64:
    """Reduce a value below 2d modulo d."""
    return value - u64(d) if np.int64(value) >= d else value
