"""Which stored shards add up to the estimate at one size n, and which points are missing for it."""

import bisect
import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from extgrid.store.metadata import FailedPoint
from extgrid.store.raw_files import StoredShard


class Source(NamedTuple):
    """A stored shard, as far as it is valid for one integrand."""

    stored: StoredShard
    sizes: tuple[int, ...]  # at which it has finished estimates; empty if it stores a range of points
    failures: tuple[FailedPoint, ...]


class Segment(NamedTuple):
    """Consecutive points that one shard accounts for, or one point that failed."""

    points: range
    stored: StoredShard
    failure: FailedPoint | None = None


class Cover(NamedTuple):
    """The first n points of a design: those that shards account for, in order, and those that were never tried."""

    n: int
    segments: list[Segment]
    missing: list[range]

    @property
    def failed(self) -> list[Segment]:
        return [segment for segment in self.segments if segment.failure]


def group_repetitions(sources: Sequence[Source], repetitions: range) -> Iterator[tuple[range, list[Source]]]:
    """Divide the repetitions into ranges with the same sources. A repetition with a failed point is kept apart."""
    spans = [source.stored.shard.repetitions for source in sources]
    spans += [range(f.repetition, f.repetition + 1) for source in sources for f in source.failures]
    inner_edges = {edge for span in spans for edge in (span.start, span.stop) if edge in repetitions}
    edges = sorted({repetitions.start, repetitions.stop, *inner_edges})
    groups: list[list[Source]] = [[] for _ in edges[1:]]
    for source in sources:
        failures, held = defaultdict(list), source.stored.shard.repetitions
        for failure in source.failures:
            failures[failure.repetition].append(failure)
        for k in range(bisect.bisect_left(edges, held.start), min(bisect.bisect_left(edges, held.stop), len(groups))):
            groups[k].append(source._replace(failures=tuple(failures[edges[k]])))
    return zip(itertools.starmap(range, itertools.pairwise(edges)), map(_latest_generation, groups), strict=True)


def _latest_generation(sources: list[Source]) -> list[Source]:
    latest = max((source.stored.shard.generation for source in sources), default=0)
    return [source for source in sources if source.stored.shard.generation == latest]


def cover(sources: Sequence[Source], n: int, can_extend: bool) -> Cover:
    """Cover the first n points greedily, always choosing the shard that reaches farthest.

    The sources belong to one range of repetitions. If `can_extend`, a finished estimate at a smaller sample size covers
    the points that it was computed from.
    """
    offered = (segment for source in sources for segment in _segments(source, n, can_extend))
    ahead = sorted(offered, key=lambda segment: -segment.points.start)
    found, at_hand, point = Cover(n, [], []), list[Segment](), 0
    while point < n:
        while ahead and ahead[-1].points.start <= point:
            at_hand.append(ahead.pop())
        at_hand = [segment for segment in at_hand if segment.points.stop > point]
        if usable := [segment for segment in at_hand if segment.stored.shard.next_start(point) == point]:
            best = max(usable, key=lambda segment: (segment.points.stop, segment.failure is None))
            found.segments.append(best._replace(points=range(point, point := best.points.stop)))
        else:
            starts = [*(s.stored.shard.next_start(point) for s in at_hand), *(s.points.start for s in ahead[-1:])]
            found.missing.append(range(point, point := min([n, *starts])))
    return found


def _segments(source: Source, n: int, can_extend: bool) -> list[Segment]:
    """Return the segments that one source can supply among the first n points."""
    stored, shard = source.stored, source.stored.shard
    if not shard.points:
        usable_sizes = [size for size in source.sizes if size == n or (can_extend and size < n)]
        return [Segment(range(max(usable_sizes, default=0)), stored)]
    held = range(shard.points.start, shard.last_end(n))
    failures = {failure.point: failure for failure in source.failures if failure.point in held}
    edges = sorted({held.start, held.stop, *failures, *(point + 1 for point in failures)}) if held else []
    return [Segment(range(start, stop), stored, failures.get(start)) for start, stop in itertools.pairwise(edges)]


def union(ranges: Iterable[range]) -> list[range]:
    """Return the fewest ranges that contain the same numbers."""
    joined: list[range] = []
    for span in sorted(ranges, key=lambda span: span.start):
        if joined and span.start <= joined[-1].stop:
            joined[-1] = range(joined[-1].start, max(joined[-1].stop, span.stop))
        else:
            joined.append(span)
    return joined


def intersection(a: range, b: range) -> range:
    return range(max(a.start, b.start), min(a.stop, b.stop))
