"""The interface of a sampler, and the sampler that maps a sequence into the cube by a curve."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from extgrid.arguments import MAX_DIMENSION_WITHOUT_CURVE, MAX_POINTS, Floats, Words, whole_number
from extgrid.curves.base import BLOCK, Curve
from extgrid.sequences import Fractions, Method, Request, Strata


class Sampler(ABC):
    """A source of designs of n points in d dimensions, one design for each 64-bit key."""

    d: int
    random = True
    extensible = False  # a smaller design is the beginning of a larger one

    @property
    def block_size(self) -> int:
        """The points in a block: a power of two, set by d alone so that sums over blocks never vary."""
        return 1 << (BLOCK // self.d).bit_length() - 1

    def refusal(self, n: int) -> str | None:
        """Return the reason why there is no design of n points, or None if there is one."""
        return None

    @abstractmethod
    def blocks(self, n: int, keys: Words) -> Iterator[Floats]:
        """Yield the designs as arrays (key, point, axis) of `block_size` points, fewer in the last."""

    def blocks_between(self, start: int, stop: int, n: int, keys: Words) -> Iterator[Floats]:
        """Yield points `start` to `stop` − 1 of the designs, cut where `blocks` cuts them."""
        for first, block in zip(range(0, stop, self.block_size), self.blocks(n, keys), strict=False):
            if first + block.shape[1] > start:
                yield block[:, max(start - first, 0) : stop - first]

    def sample(self, n: int, key: int, workers: int = 1) -> Floats:
        """Return one whole design."""
        points, start = np.empty((n, self.d)), 0
        for block in self.blocks(n, np.array([key], np.uint64)):
            points[start : start + block.shape[1]] = block[0]
            start += block.shape[1]
        return points


class IndexedSampler(Sampler):
    """A sampler that can begin at any point, and so can skip, and share its work among threads."""

    blocks_at_once = 1  # The number of blocks that one call of `fill` writes, when filling one array.

    @abstractmethod
    def fill(self, out: Floats, start: int, n: int, keys: Words) -> None:
        """Write points `start`, `start` + 1, … of each key's design of n into `out` (key, point, axis)."""

    def blocks(self, n: int, keys: Words) -> Iterator[Floats]:
        return self.blocks_between(0, n, n, keys)

    def blocks_between(self, start: int, stop: int, n: int, keys: Words) -> Iterator[Floats]:
        while start < stop:
            out = np.empty((len(keys), min(self.block_size - start % self.block_size, stop - start), self.d))
            self.fill(out, start, n, keys)
            start += out.shape[1]
            yield out

    def sample(self, n: int, key: int, workers: int = 1) -> Floats:
        return self.stretch(0, n, n, key, workers)

    def stretch(self, start: int, stop: int, n: int, key: int, workers: int) -> Floats:
        """Return points `start` to `stop` − 1 of one design."""
        points, keys = np.empty((stop - start, self.d)), np.array([key], np.uint64)
        size = self.block_size * self.blocks_at_once

        def work(offsets: range) -> None:
            for offset in offsets:
                self.fill(points[None, offset : offset + size], start + offset, n, keys)

        offsets = range(0, len(points), size)
        workers = min(workers, len(offsets))
        if workers <= 1:
            work(offsets)
        else:
            share = -(-len(offsets) // workers)
            with ThreadPoolExecutor(workers) as pool:
                list(pool.map(work, [offsets[k * share : (k + 1) * share] for k in range(workers)]))
        return points


class CurveSampler(IndexedSampler):
    """The points H(x_i), for a curve H and a method's positions x_i."""

    def __init__(self, curve: Curve, method: Method, base: int) -> None:
        self.curve, self.method, self.base = curve, method, base
        self.d, self.random, self.extensible = curve.d, method.random, method.extensible
        if method.random and method.has_base and base > 2:
            self.blocks_at_once = 4  # the more points, the more of their scrambling they share

    def fill(self, out: Floats, start: int, n: int, keys: Words) -> None:
        positions = self.method.positions(Request(start, start + out.shape[1], n, self.base, keys))
        if isinstance(positions, Strata):
            scatter(self.curve, positions, out)
        elif isinstance(positions, Fractions):
            self.curve.place(positions.numerators, positions.denominator, out[0])
            out[1:] = out[0]
        else:
            out[:] = self.curve.points(positions.words(self.curve.exact_radices))


def curve_to_sample(kind: type[Curve], d: int) -> Curve:
    """Return the curve in d dimensions. If d is too large for it, the error names the method to use instead."""
    if whole_number("d", d, 1, MAX_DIMENSION_WITHOUT_CURVE) > kind.max_dimension:
        raise ValueError(
            f"d for the {kind.name} curve must be from 1 to {kind.max_dimension}, not {d}; use the method "
            f"'owen-sobol', which needs no curve and has up to {MAX_DIMENSION_WITHOUT_CURVE} dimensions"
        )
    return kind(d)


def scatter(curve: Curve, strata: Strata, out: Floats) -> None:
    """Put a uniform point in the image of each stratum."""
    radices = curve.random_radices(strata.total)
    curve.scatter(strata.words(radices), radices, strata.keys, strata.start, out)


def point_count(n: object, low: int = 0) -> int:
    """Check a sample size."""
    return whole_number("n", n, low, MAX_POINTS)


def thread_count(workers: object) -> int:
    """Check a number of threads, where −1 means one for each processor, as in SciPy."""
    if workers == -1:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return whole_number("workers (or −1 for all processors)", workers, 1)
