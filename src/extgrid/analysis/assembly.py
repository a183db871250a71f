"""Assembling the estimates of a series from the stored shards that cover it."""

import functools
import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from extgrid.arguments import Floats
from extgrid.catalogue.integrands import Integrand
from extgrid.catalogue.problems import Problem
from extgrid.store.coverage import Cover, Segment
from extgrid.store.raw_files import NumberReader, StoredShard
from extgrid.store.summation import block_sum, running_totals, split_at_blocks


class Assembler:
    """Reads the stored results of one function in one dimension, for one range of repetitions."""

    def __init__(self, reader: NumberReader, problem: Problem, d: int, repetitions: range) -> None:
        self._reader, self._problem, self._d, self._repetitions = reader, problem, d, repetitions

    def estimates(self, cover: Cover) -> Floats:
        """Return the estimates, with axes (variable, output, repetition). The cover must be complete."""
        first, *others = cover.segments
        if first.stored.shard.points:
            return self._volume * (self._total(cover.segments) / cover.n)[None]
        size = first.points.stop
        finished = self._numbers(first.stored)[..., first.stored.shard.sizes.index(size)]
        return finished * (size / cover.n) + self._volume * (self._total(others) / cover.n) if others else finished

    def values(self, segment: Segment) -> Floats:
        """Return the function's values (output, repetition, point) in a segment of a shard that stores values."""
        offset = segment.points.start - segment.stored.shard.points.start
        values = self._numbers(segment.stored)[0, :, :, offset : offset + len(segment.points)]
        return np.full_like(values, self._problem.replacement) if segment.failure else values

    def seconds(self, cover: Cover) -> float:
        """Return the processor time of one repetition, or NaN if some of it was not timed."""
        return sum(map(self._seconds, cover.segments))

    @functools.cached_property
    def _volume(self) -> float:
        assert isinstance(self._problem, Integrand)
        return self._problem.volume(self._d)

    def _total(self, segments: Iterable[Segment]) -> Floats:
        """Return the sum of the values over consecutive segments, with axes (output, repetition)."""
        total = np.zeros((self._problem.columns, len(self._repetitions)))
        for holds_values, some in itertools.groupby(segments, lambda segment: segment.stored.shard.holds_values):
            for sums in self._sums_of_values(some) if holds_values else map(self._stored_sums, some):
                total = running_totals(total, sums)[..., -1]
        return total

    def _stored_sums(self, segment: Segment) -> Floats:
        return self._numbers(segment.stored)[0][..., segment.stored.shard.terms_for(segment.points)]

    def _sums_of_values(self, segments: Iterable[Segment]) -> Iterator[Floats]:
        """Yield the sum of each block, whose values may come from several shards."""
        parts = (
            segment._replace(points=points)
            for segment in segments
            for points in split_at_blocks(segment.points, segment.stored.shard.block_size)
        )
        for _, of_block in itertools.groupby(parts, lambda part: part.points.start // part.stored.shard.block_size):
            yield block_sum([self.values(part).copy() for part in of_block])[..., None]

    def _numbers(self, stored: StoredShard) -> Floats:
        """Return a shard's numbers for this function and these repetitions, as (variable, output, repetition, term)."""
        first_output = stored.place_of(self._problem.identity) * self._problem.columns
        first = self._repetitions.start - stored.shard.repetitions.start
        outputs = slice(first_output, first_output + self._problem.columns)
        numbers = self._reader.numbers(stored)[:, stored.shard.dimensions.index(self._d), outputs]
        return numbers[..., first : first + len(self._repetitions)].swapaxes(2, 3)

    def _seconds(self, segment: Segment) -> float:
        shard, metadata = segment.stored.shard, segment.stored.metadata
        if not metadata.seconds:
            return math.nan
        times = metadata.seconds[shard.dimensions.index(self._d)][segment.stored.place_of(self._problem.identity)]
        if not shard.points:
            return float(times[shard.sizes.index(segment.points.stop)])
        set_up = min(metadata.set_up_seconds, times[0])
        for_points = (times[0] - set_up) * len(segment.points) / len(shard.points)
        return float(for_points + set_up if segment.points.start == 0 else for_points)


def is_complete(cover: Cover, problem: Problem) -> bool:
    """Say whether every point has a value. A failed point has one if the study sets a replacement."""
    return not cover.missing and (problem.replacement is not None or not cover.failed)
