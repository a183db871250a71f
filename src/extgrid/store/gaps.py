"""Turning what is missing at each size into work to do."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from extgrid.store.coverage import Cover, union


class Gap(NamedTuple):
    """Work that a series lacks. The fields mean what those of a `Shard` do."""

    sizes: tuple[int, ...]
    repetitions: range = range(0)
    points: range = range(0)
    holds_values: bool = False
    failed_before: bool = False
    generation: int = 0


def missing_estimates(covers: Sequence[Cover]) -> list[Gap]:
    """Return the gaps of a method whose estimates are not sums over points."""
    sizes = tuple(cover.n for cover in covers if cover.missing)
    return [Gap(sizes)] if sizes else []


def missing_points(covers: Sequence[Cover], block_size: int, with_failed: bool) -> Iterator[Gap]:
    """Yield the ranges of points to evaluate. `covers` belong to one design, in order of sample size."""
    sizes = [cover.n for cover in covers]
    of_values = [s.points for cover in covers for s in cover.segments if s.stored.shard.holds_values]
    begun_with_values = {point // block_size for points in of_values for point in (points[0], points[-1])}
    for untried in union(points for cover in covers for points in cover.missing):
        for points, holds_values in _by_form(untried, block_size, begun_with_values):
            yield Gap(_sizes_for(points, sizes), points=points, holds_values=holds_values)
    if with_failed:
        for points in union(segment.points for cover in covers for segment in cover.failed):
            yield Gap(_sizes_for(points, sizes), points=points, holds_values=True, failed_before=True)


def _by_form(points: range, block_size: int, begun_with_values: set[int]) -> list[tuple[range, bool]]:
    """Split a range into parts that store single values (True) and parts that store only sums (False).

    If some values of a block are stored, the rest must be too, so that its sum is the same as if it were computed at
    once.
    """
    first_block, last_block = points[0] // block_size, points[-1] // block_size
    start = min((first_block + 1) * block_size, points.stop) if first_block in begun_with_values else points.start
    stop = max(last_block * block_size, start) if last_block in begun_with_values else points.stop
    parts = [(range(points.start, start), True), (range(start, stop), False), (range(stop, points.stop), True)]
    return [part for part in parts if part[0]]


def _sizes_for(points: range, sizes: Sequence[int]) -> tuple[int, ...]:
    """Return the sample sizes that end within these points, and the first one that includes them all."""
    last = next(n for n in sizes if n >= points.stop)
    return tuple(n for n in sizes if points.start < n <= last)
