"""Lookup tables that take a binary curve through several levels at a step, for indices of up to 64 bits.

In low dimensions a curve has only a few orientations, or *states*. They are found by running the curve's own
`walk`, so a table cannot disagree with it. A step turns a *chunk* of the index into a *tile*, the same levels'
bits of every coordinate side by side, or back. A table's keys and entries alike are a state above those bits.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from extgrid.arguments import Words
from extgrid.curves.base import RUN
from extgrid.kernels.jit import inline, kernel
from extgrid.kernels.streams import u64

Walk = Callable[[Words], None]
Entries = NDArray[np.uint16]

MAX_ENTRIES = 2**16


class StateTables:
    """The tables of one curve in one dimension."""

    def __init__(self, walk: Walk, d: int) -> None:
        corner, successor = _discover_states(walk, d)
        self.d = d
        self.levels = levels = int(math.log2(MAX_ENTRIES / len(corner))) // d
        bits = levels * d

        first, chunk = np.divmod(np.arange(len(corner) << bits), 1 << bits)
        state, tile = first, np.zeros_like(chunk)
        for level in reversed(range(levels)):
            digit = (chunk >> level * d) % 2**d
            for place in range(d):
                tile |= ((corner[state, digit] >> place) & 1) << (place * levels + level)
            state = successor[state, digit]
        self._decoding = (state << bits | tile).astype(np.uint16)
        self._encoding = np.empty_like(self._decoding)
        self._encoding[first << bits | tile] = state << bits | chunk

        # Zero digits lead round a cycle of states. Starting part-way round lets an index have leading zeros.
        self._cycle = [0]
        while (following := int(successor[self._cycle[-1], 0])) != 0:
            self._cycle.append(following)

    def decode(self, indices: Words, order: int, dtype: np.dtype) -> NDArray:
        cells = np.empty((len(indices), self.d), dtype)
        steps, state = self._start(order)
        _kernels(self.d, self.levels, steps)[0](self._decoding, state, indices, cells.reshape(-1))
        return cells

    def encode(self, cells: NDArray, order: int) -> tuple[Words, int]:
        """Return the indices, and every bit that is set in any coordinate."""
        indices = np.empty(len(cells), np.uint64)
        steps, state = self._start(order)
        return indices, _kernels(self.d, self.levels, steps)[1](self._encoding, state, cells.ravel(), indices)

    def _start(self, order: int) -> tuple[int, int]:
        steps = math.ceil(order / self.levels)
        return steps, self._cycle[(order - steps * self.levels) % len(self._cycle)]


def _discover_states(walk: Walk, d: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the corner and the next state for each state and digit.

    A state is known by where it sends a few digits over the next two levels.
    """
    digits = np.arange(2**d, dtype=np.uint64)
    # Sub-cell 0 and those at powers of two show where every axis has gone.
    probes = np.array([0, *(2**bit for bit in range(d))], np.uint64)
    two_levels = np.stack(np.meshgrid(probes, probes)).reshape(2, -1)

    def follow(path: list[int], levels: Words) -> Words:
        """The corners of `levels`, after the digits of `path`."""
        above = np.repeat(np.array(path, np.uint64)[:, None], levels.shape[1], axis=1)
        whole = np.concatenate([above, levels])
        walk(whole)
        return whole[len(path) :]

    paths: list[list[int]] = [[]]
    states = {follow([], two_levels).tobytes(): 0}
    three_levels = np.concatenate([np.repeat(digits, two_levels.shape[1])[None], np.tile(two_levels, 2**d)])
    corner, successor = [], []
    for path in paths:  # grows as states are found
        seen = follow(path, three_levels).reshape(3, 2**d, -1)
        corner.append(seen[0, :, 0])
        successor.append([states.setdefault(seen[1:, digit].tobytes(), len(states)) for digit in range(2**d)])
        for digit, state in enumerate(successor[-1]):
            if state == len(paths):
                paths.append([*path, digit])
    return np.array(corner, np.int64), np.array(successor)


@functools.cache
def _kernels(d: int, levels: int, steps: int) -> tuple[Callable[..., None], Callable[..., Any]]:
    """Compile with the sizes as constants, so that the loops over steps and axes unroll."""
    bits = levels * d
    chunk, part = u64(2**bits - 1), u64(2**levels - 1)
    narrow = np.uint64 if d == 1 else np.uint32  # holds a coordinate, with more to a vector register

    def decode(table: Entries, state: int, indices: Words, cells: NDArray) -> None:
        entries = np.empty((steps + 1, RUN), np.uint16)
        for start in range(0, len(indices), RUN):
            source, target = indices[start : start + RUN], cells[start * d :]
            for i in range(len(source)):
                for step in range(steps):
                    entries[step, i] = (source[i] >> u64(step * bits)) & chunk
            _look_up(table, state, bits, entries, len(source))
            for i in range(len(source)):
                for axis in range(d):
                    cell = u64(0)
                    for step in range(steps):
                        cell |= ((u64(entries[step, i]) >> u64((d - 1 - axis) * levels)) & part) << u64(step * levels)
                    target[i * d + axis] = cell

    def encode(table: Entries, state: int, cells: NDArray, indices: Words) -> np.uint64:
        seen = u64(0)
        entries, axes = np.empty((steps + 1, RUN), np.uint16), np.empty((d, RUN), narrow)
        for start in range(0, len(indices), RUN):
            source, target = cells[start * d :], indices[start : start + RUN]
            for i in range(len(target)):
                for axis in range(d):
                    axes[axis, i] = source[i * d + axis]
                    seen |= u64(source[i * d + axis])
            for step in range(steps):
                row, shift = entries[step], narrow(step * levels)
                for i in range(len(target)):
                    tile = u64(0)
                    for axis in range(d):
                        tile = (tile << u64(levels)) | ((axes[axis, i] >> shift) & part)
                    row[i] = tile
            _look_up(table, state, bits, entries, len(target))
            for i in range(len(target)):
                index = u64(0)
                for step in range(steps):
                    index |= (entries[step, i] & chunk) << u64(step * bits)
                target[i] = index
        return seen

    return kernel(decode), kernel(encode)


@inline
def _look_up(table: Entries, state: int, bits: int, entries: Entries, count: int) -> None:
    """Replace each row, from the last but one down, by the table's entries for it and the state in the row above."""
    entries[-1] = state << bits
    for step in range(len(entries) - 2, -1, -1):
        above, row = entries[step + 1], entries[step]
        for i in range(count):
            row[i] = table[(u64(above[i]) >> u64(bits) << u64(bits)) | row[i]]
