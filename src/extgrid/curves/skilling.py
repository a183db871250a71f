"""The Hilbert curve that most Python packages use.

J. Skilling, "Programming the Hilbert curve", AIP Conference Proceedings 707 (2004).
"""

import numpy as np

from extgrid.arguments import Words
from extgrid.curves.base import RUN
from extgrid.curves.binary import BinaryCurve, from_gray, low_bits
from extgrid.kernels.jit import kernel
from extgrid.kernels.streams import u64


class Skilling(BinaryCurve):
    """Skilling's Hilbert curve. It is Butz's for d ≤ 2, and another one beyond."""

    name = "hilbert-skilling"
    tabulated = range(1, 5)

    def walk(self, levels: Words, inverse: bool) -> None:
        _walk(levels, self.d, inverse)


@kernel
def _walk(levels: Words, d: int, inverse: bool) -> None:
    """Each bit of the index's Gray code goes to the axis that is in its slot, and then rearranges the slots.

    A one reflects the axis in slot 0, and a zero exchanges that axis with the bit's own.
    """
    for start in range(0, levels.shape[1], RUN):
        count = min(RUN, levels.shape[1] - start)
        slots = np.empty((d, count), np.uint64)  # an axis is held as its bit of a corner
        for slot in range(d):
            slots[slot] = u64(1) << u64(d - 1 - slot)
        front = slots[0].copy()
        reflection, carry = np.zeros(count, np.uint64), np.zeros(count, np.uint64)
        source, target = np.empty(count, np.uint64), np.empty(count, np.uint64)

        for level in range(len(levels)):
            row = levels[level, start:]
            for i in range(count):
                gray = row[i] ^ (row[i] >> u64(1)) ^ (carry[i] << u64(d - 1))
                source[i] = row[i] ^ reflection[i] if inverse else gray
                target[i] = u64(0) if inverse else reflection[i]
                slots[0, i] = front[i]
            for slot in range(d):
                axes, place = slots[slot], u64(1) << u64(d - 1 - slot)
                for i in range(count):
                    axis, first = axes[i], front[i]
                    one = u64(0) - u64(source[i] & (axis if inverse else place) != 0)  # all ones, or none
                    target[i] ^= one & (place if inverse else axis)
                    reflection[i] ^= one & first
                    exchange = (axis ^ first) & ~one
                    axes[i], front[i] = axis ^ exchange, first ^ exchange
            for i in range(count):
                digit = from_gray(target[i]) ^ ((u64(0) - carry[i]) & low_bits(d)) if inverse else row[i]
                row[i] = digit if inverse else target[i]
                carry[i] = digit & u64(1)
