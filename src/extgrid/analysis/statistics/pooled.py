"""One output's values at the first n points of all repetitions, which are read a block at a time."""

import functools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from extgrid.arguments import Floats

BLOCK = 2**19  # values that are read at a time
MAX_GROUPS = 1000  # more repetitions are divided among this many groups, which are also independent

Window = tuple[slice, slice]  # some repetitions, and some of their points


@dataclass(frozen=True)
class GroupSums:
    """Sums of some terms over the points of each group of repetitions."""

    sums: Floats  # (group, term)
    points: Floats  # (group,)

    @property
    def count(self) -> int:
        """Return the number of points in all groups."""
        return int(self.points.sum())


class PooledValues:
    """The values at the first `n` points of `stored`, an array or NetCDF variable (design, repetition, point)."""

    def __init__(self, stored: Any, n: int) -> None:
        self.designs, self.repetitions = stored.shape[:2]
        self.n, self.count = n, self.repetitions * n
        self._stored = stored[:, :, :n] if self.designs * self.count <= BLOCK else stored

    def windows(self) -> Iterator[Window]:
        rows = max(BLOCK // self.n, 1)
        for first in range(0, self.repetitions, rows):
            for start in range(0, self.n, BLOCK):
                yield slice(first, min(first + rows, self.repetitions)), slice(start, min(start + BLOCK, self.n))

    def read(self, window: Window, design: int = 0) -> Floats:
        return np.asarray(self._stored[(design, *window)], float)

    def group_sums(self, terms: Callable[[Window], Iterable[NDArray]]) -> GroupSums:
        """Sum each of the arrays (repetition, point) that `terms` gives for a window."""
        groups = np.arange(self.repetitions) % MAX_GROUPS
        points = np.bincount(groups).astype(float) * self.n
        sums: Any = 0
        for window in self.windows():
            columns = [np.bincount(groups[window[0]], term.sum(axis=1), len(points)) for term in terms(window)]
            sums += np.stack(columns, axis=1)
        return GroupSums(sums, points)

    @functools.cached_property
    def sorted_sample(self) -> Floats:
        """Return design 0's values, sorted. If they exceed a block, return a random subset with the two extremes."""
        if self.count <= BLOCK:
            return np.sort(self.read(next(self.windows())), axis=None)
        rng, parts, extremes = np.random.default_rng(0), [], []
        for block in map(self.read, self.windows()):
            parts.append(block[rng.random(block.shape) < BLOCK / self.count])
            extremes += [block.min(), block.max()]
        return np.sort(np.concatenate([*parts, [min(extremes), max(extremes)]]))

    def order_statistics(self, ranks: NDArray[np.int64]) -> Floats:
        """Return the values of design 0 that would be at these indices if all were sorted.

        Where they are too many to sort, the sample's values serve as pivots. One pass counts the values up to each
        pivot. A rank then belongs to a pivot, or to the few values between two, which a second pass collects.
        """
        if self.count <= BLOCK:
            return self.sorted_sample[ranks]
        pivots = np.unique(self.sorted_sample)
        below, up_to = np.zeros((2, len(pivots)), np.int64)
        for block in self._sorted_blocks():
            below += np.searchsorted(block, pivots, "left")
            up_to += np.searchsorted(block, pivots, "right")
        next_pivots = np.searchsorted(up_to, ranks, "right")
        is_between = ranks < below[next_pivots]
        collected: dict[int, list[Floats]] = {k: [] for k in next_pivots[is_between]}
        for block in self._sorted_blocks():
            for k, parts in collected.items():
                start, stop = np.searchsorted(block, pivots[k - 1], "right"), np.searchsorted(block, pivots[k])
                parts.append(block[start:stop].copy())
        values = pivots[next_pivots]
        for place in map(tuple, np.argwhere(is_between)):
            k = next_pivots[place]
            values[place] = np.sort(np.concatenate(collected[k]))[ranks[place] - up_to[k - 1]]
        return values

    @functools.cached_property
    def centre(self) -> float:
        """Return an approximate median. Moments are taken about it, so that a huge mean causes no cancellation."""
        return float(self.sorted_sample[len(self.sorted_sample) // 2])

    @functools.cached_property
    def scale(self) -> float:
        """Return the range of design 0, or 1 if that is zero. Dividing by it keeps squares from overflowing."""
        return float(self.sorted_sample[-1] - self.sorted_sample[0]) or 1.0

    def standardised(self, values: Floats) -> Floats:
        return (values - self.centre) / self.scale

    def _sorted_blocks(self) -> Iterator[Floats]:
        return (np.sort(self.read(window), axis=None) for window in self.windows())
