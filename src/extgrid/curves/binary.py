"""Grid curves that halve every axis at each level.

At each level d bits of the index, a *digit*, choose one of the 2^d corners of the present cell. A *corner*
has one bit for each axis, with axis 0 highest. A curve of this family only has to say how digits and corners match.
Arrays have a row for each level or axis and a column for each point, so that inner loops run over points and vectorise.
"""

import functools
from abc import abstractmethod
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from extgrid import kernels
from extgrid.arguments import Words
from extgrid.curves.base import RUN, in_blocks
from extgrid.curves.grid import GridCurve
from extgrid.curves.tables import StateTables
from extgrid.kernels.digits import widths
from extgrid.kernels.jit import inline, kernel
from extgrid.kernels.streams import u64

LAST_BITS = u64(0x0101010101010101)
DIAGONAL = u64(0x8040201008040201)


class BinaryCurve(GridCurve):
    """A curve in base 2."""

    tabulated: ClassVar[range]  # dimensions with few enough orientations for lookup tables

    @abstractmethod
    def walk(self, levels: Words, inverse: bool) -> None:
        """Turn the digits in `levels` (level, point) into corners, in place; or, if `inverse`, back."""

    def _encode_unchecked(self, cells: NDArray, order: int) -> Words | None:
        if self.d in self.tabulated and order * self.d <= 64 and order < 64 and cells.dtype.isnative:
            indices, bits_seen = _tables(type(self), self.d).encode(cells, order)
            return None if bits_seen >> order else indices
        return None

    def _decode(self, words: Words, sizes: list[int], order: int, dtype: np.dtype) -> NDArray:
        if self.d in self.tabulated and len(sizes) == 1:
            return _tables(type(self), self.d).decode(words[0], order, dtype)[None]
        cells = np.empty((len(widths(order, 64)), words.shape[1], self.d), dtype)
        for part in in_blocks(words.shape[1], max(self.d, order)):
            levels = _regroup(np.ascontiguousarray(words[:, part]), np.array(sizes), np.full(order, self.d))
            self.walk(levels, inverse=False)
            for k, coordinates in enumerate(cells):
                _corners_to_cells(levels[64 * k : 64 * (k + 1)], self.d, coordinates[part].reshape(-1))
        return cells

    def _encode(self, cells: NDArray, sizes: list[int], order: int) -> Words:
        if self.d in self.tabulated and len(sizes) == 1:
            return _tables(type(self), self.d).encode(cells[0], order)[0][None]
        words = np.empty((len(sizes), cells.shape[1]), np.uint64)
        for part in in_blocks(cells.shape[1], max(self.d, order)):
            levels = np.empty((order, len(words[0, part])), np.uint64)
            for k, coordinates in enumerate(cells):
                _cells_to_corners(coordinates[part].ravel(), self.d, levels[64 * k : 64 * (k + 1)])
            self.walk(levels, inverse=True)
            words[:, part] = _regroup(levels, np.full(order, self.d), np.array(sizes))
        return words


@functools.cache
def _tables(kind: type[BinaryCurve], d: int) -> StateTables:
    return StateTables(functools.partial(kind(d).walk, inverse=False), d)


@inline
def low_bits(count: int) -> np.uint64:
    """A mask of 1 to 64 bits."""
    return ~u64(0) >> u64(64 - count)


@inline
def from_gray(code: np.uint64) -> np.uint64:
    """Undo the Gray code w ^ (w >> 1): each bit becomes the parity of itself and all above it."""
    for shift in (1, 2, 4, 8, 16, 32):
        code ^= code >> u64(shift)
    return code


@kernel
def _regroup(words: Words, sizes: np.ndarray, new_sizes: np.ndarray) -> Words:
    """Cut the same strings of bits into words of other sizes."""
    out = np.empty((len(new_sizes), words.shape[1]), np.uint64)
    k, unread = -1, 0
    for row in range(len(new_sizes)):
        wanted = new_sizes[row]
        if wanted == 0:
            out[row] = 0
        while wanted > 0:
            if unread == 0:
                k += 1
                unread = sizes[k]
            taken = min(wanted, unread)
            begun = wanted < new_sizes[row]
            wanted -= taken
            unread -= taken
            source, target, mask = words[k], out[row], low_bits(taken)
            for i in range(len(target)):
                target[i] = (target[i] if begun else u64(0)) | ((source[i] >> u64(unread)) & mask) << u64(wanted)
    return out


@kernel
def _corners_to_cells(corners: Words, d: int, cells: NDArray) -> None:
    """Transpose bits: corners (level, point) give coordinates, one point after another.

    Eight axes and eight levels are done at once, each axis in one byte of a word.
    """
    words, plane = np.empty(RUN, np.uint64), np.empty(RUN * d + 8, np.uint8)
    for start in range(0, corners.shape[1], RUN):
        count = min(RUN, corners.shape[1] - start)
        target = cells[start * d : (start + count) * d]
        for first in range(0, max(len(corners), 1), 8):
            levels = min(8, len(corners) - first)
            # A point's last word spills into the next point, whose first word must therefore come later.
            for axis in range((d - 1) // 8 * 8, -1, -8):
                for i in range(count):
                    words[i] = 0
                for level in range(first, first + levels):
                    source, shift = corners[level, start:], u64(64 - d + axis)
                    for i in range(count):
                        # The product puts copies of a byte nine bits apart, so each byte ends in another bit of it.
                        spread = ((source[i] << shift >> u64(56)) * DIAGONAL >> u64(7)) & LAST_BITS
                        words[i] = (words[i] << u64(1)) | spread
                for i in range(count):
                    kernels.intrinsics.store_word(plane, i * d + axis, words[i])
            for k in range(len(target)):
                target[k] = (u64(target[k]) << u64(levels)) | plane[k] if first else plane[k]


@kernel
def _cells_to_corners(cells: NDArray, d: int, corners: Words) -> None:
    """Undo `_corners_to_cells`."""
    words, plane = np.empty(RUN, np.uint64), np.zeros(RUN * d + 8, np.uint8)
    for start in range(0, corners.shape[1], RUN):
        count = min(RUN, corners.shape[1] - start)
        source = cells[start * d : (start + count) * d]
        for first in range(0, len(corners), 8):
            levels = min(8, len(corners) - first)
            for k in range(len(source)):
                plane[k] = source[k] >> u64(len(corners) - first - levels)
            for axis in range(0, d, 8):
                axes = u64(min(8, d - axis))
                for i in range(count):
                    words[i] = kernels.intrinsics.load_word(plane, i * d + axis)
                for level in range(levels):
                    target, shift = corners[first + level, start:], u64(levels - 1 - level)
                    for i in range(count):
                        # The product lines up the last bits of all eight bytes at the top of the word.
                        bits = ((words[i] >> shift) & LAST_BITS) * DIAGONAL
                        target[i] = (target[i] << axes if axis else u64(0)) | (bits >> (u64(64) - axes))
