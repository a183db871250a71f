"""The Peano curve.

G. Peano, "Sur une courbe, qui remplit toute une aire plane", Mathematische Annalen 36 (1890).
"""

import numpy as np
from numpy.typing import NDArray

from extgrid.arguments import Words
from extgrid.curves.base import RUN, in_blocks
from extgrid.curves.grid import GridCurve
from extgrid.kernels.digits import widths
from extgrid.kernels.jit import kernel
from extgrid.kernels.streams import u64

Trits = NDArray[np.uint8]  # one ternary digit a row, most significant first; one number a column

PIECE = 10  # ternary digits that fit in 16 bits, where arithmetic on them vectorises best


class Peano(GridCurve):
    """The ternary digits of the position, dealt to the axes in turn, and mirrored so that the path is unbroken."""

    name = "peano"
    base = 3

    def _decode(self, words: Words, sizes: list[int], order: int, dtype: np.dtype) -> NDArray:
        cell_sizes = np.array(widths(order, self._word))
        cells = np.empty((len(cell_sizes), words.shape[1], self.d), dtype)
        for part in in_blocks(words.shape[1], self.d):
            trits = _unpack(np.ascontiguousarray(words[:, part]), np.array(sizes))
            _mirror(trits, self.d)
            axes = _pack(trits.reshape(order, self.d * trits.shape[1]), cell_sizes)
            for axis in range(self.d):
                cells[:, part, axis] = axes.reshape(len(cells), self.d, -1)[:, axis]
        return cells

    def _encode(self, cells: NDArray, sizes: list[int], order: int) -> Words:
        words = np.empty((len(sizes), cells.shape[1]), np.uint64)
        for part in in_blocks(cells.shape[1], self.d):
            axes = np.ascontiguousarray(cells[:, part].transpose(0, 2, 1), np.uint64)
            trits = _unpack(axes.reshape(len(cells), -1), np.array(widths(order, self._word)))
            trits = trits.reshape(order * self.d, axes.shape[2])
            _mirror(trits, self.d)
            words[:, part] = _pack(trits, np.array(sizes))
        return words


@kernel
def _mirror(trits: Trits, d: int) -> None:
    """Replace t by 2 − t wherever the earlier digits of the other axes have an odd sum. Its own inverse."""
    total = np.zeros(trits.shape[1], np.uint8)
    by_axis = np.zeros((d, trits.shape[1]), np.uint8)
    for k in range(len(trits)):
        row, own = trits[k], by_axis[k % d]
        for i in range(len(row)):
            trit = row[i]
            row[i] = 2 - trit if (total[i] ^ own[i]) & 1 else trit
            total[i] ^= trit
            own[i] ^= trit


@kernel
def _unpack(words: Words, sizes: np.ndarray) -> Trits:
    trits = np.empty((sizes.sum(), words.shape[1]), np.uint8)
    rest, piece = np.empty(RUN, np.uint64), np.empty(RUN, np.uint16)
    for start in range(0, words.shape[1], RUN):
        count, end = min(RUN, words.shape[1] - start), 0
        for k in range(len(sizes)):
            end += sizes[k]
            for place in range(sizes[k]):
                if place % PIECE == 0:
                    source = rest if place else words[k, start:]
                    if sizes[k] - place <= PIECE:
                        for i in range(count):
                            piece[i] = source[i]
                    else:
                        for i in range(count):
                            rest[i], piece[i] = divmod(source[i], u64(3**PIECE))
                row = trits[end - 1 - place, start:]
                for i in range(count):
                    piece[i], row[i] = divmod(piece[i], np.uint16(3))
    return trits


@kernel
def _pack(trits: Trits, sizes: np.ndarray) -> Words:
    words = np.zeros((len(sizes), trits.shape[1]), np.uint64)
    piece = np.zeros(RUN, np.uint16)
    for start in range(0, trits.shape[1], RUN):
        count, done = min(RUN, trits.shape[1] - start), 0
        for k in range(len(sizes)):
            target = words[k, start:]
            for place in range(sizes[k] - 1, -1, -1):
                row, done = trits[done, start:], done + 1
                for i in range(count):
                    piece[i] = piece[i] * 3 + row[i]
                if place % PIECE == 0:
                    for i in range(count):
                        target[i], piece[i] = target[i] * u64(3**PIECE) + piece[i], 0
    return words
