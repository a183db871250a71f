"""The parts in which a job computes a shard, and joining them into as few shards as possible."""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from extgrid.arguments import Floats
from extgrid.store.metadata import FailedPoint
from extgrid.store.shards import Shard
from extgrid.store.summation import running_totals

INTEGRAND_AXIS, TERM_AXIS, REPETITION_AXIS = 2, 3, 4


@dataclass
class Part:
    """Finished work, with the time that all its repetitions took together."""

    shard: Shard
    integrands: list[str]  # by their names in the study
    numbers: Floats  # as in `ShardData`
    seconds: Floats  # of processor time (integrand, size), with one entry in place of the sizes for a range of points
    function_times: Floats  # (integrand, 2): the elapsed seconds in the function, and the number of its calls
    set_up_seconds: float = 0  # for one repetition of one integrand
    failures: list[FailedPoint] = field(default_factory=list)
    is_provisional: bool = False  # it is the beginning of a block, which the next part will include


class _Axis(NamedTuple):
    field: str  # of the shard
    join: Callable[[Sequence[Part]], Part]


def joined(parts: Sequence[Part]) -> list[Part]:
    """Join consecutive parts: first along the points, then along the repetitions, then along the integrands."""
    for axis in _AXES:
        parts = [run[0] if len(run) == 1 else axis.join(run) for run in _runs(parts, axis.field)]
    return list(parts)


def _runs(parts: Sequence[Part], axis: str) -> Iterator[list[Part]]:
    run: list[Part] = []
    for part in parts:
        if run and not _continues(run[-1].shard, part.shard, axis):
            yield run
            run = []
        run.append(part)
    yield from [run] if run else []


def _continues(before: Shard, after: Shard, axis: str) -> bool:
    first, second = getattr(before, axis), getattr(after, axis)
    is_adjacent = isinstance(first, tuple) or (len(first) > 0 and first.stop == second.start)
    return is_adjacent and before._replace(**{axis: second}) == after


def _along_points(parts: Sequence[Part]) -> Part:
    shard = parts[0].shard._replace(points=range(parts[0].shard.points[0], parts[-1].shard.points.stop))
    numbers = np.concatenate([part.numbers for part in parts], TERM_AXIS)
    if not shard.holds_values and shard.points.start == 0:
        numbers = _totals(parts, np.moveaxis(numbers, TERM_AXIS, -1), shard)
    return _of_same_integrands(parts, shard, numbers)


def _totals(parts: Sequence[Part], sums: Floats, shard: Shard) -> Floats:
    """Turn the sums (…, term) of consecutive parts into totals from the first point, at each end of their shard."""
    ends = [end for part in parts for end in part.shard.ends]
    first_count = len(parts[0].shard.ends)  # that part's terms are totals already
    whole_blocks = [k for k in range(first_count - 1, len(ends)) if ends[k] % shard.block_size == 0]
    totals_before = running_totals(np.zeros(sums.shape[:-1]), sums[..., whole_blocks])
    wanted = np.searchsorted(ends, shard.ends)
    return np.moveaxis(totals_before[..., np.searchsorted(whole_blocks, wanted)] + sums[..., wanted], -1, TERM_AXIS)


def _along_repetitions(parts: Sequence[Part]) -> Part:
    shard = parts[0].shard._replace(repetitions=range(parts[0].shard.repetitions[0], parts[-1].shard.repetitions.stop))
    return _of_same_integrands(parts, shard, np.concatenate([part.numbers for part in parts], REPETITION_AXIS))


def _of_same_integrands(parts: Sequence[Part], shard: Shard, numbers: Floats) -> Part:
    return Part(
        shard=shard,
        integrands=parts[0].integrands,
        numbers=numbers,
        seconds=functools.reduce(np.add, (part.seconds for part in parts)),
        function_times=functools.reduce(np.add, (part.function_times for part in parts)),
        set_up_seconds=parts[0].set_up_seconds,
        failures=[failure for part in parts for failure in part.failures],
    )


def _along_integrands(parts: Sequence[Part]) -> Part:
    return Part(
        shard=parts[0].shard._replace(slugs=tuple(slug for part in parts for slug in part.shard.slugs)),
        integrands=[name for part in parts for name in part.integrands],
        numbers=np.concatenate([part.numbers for part in parts], INTEGRAND_AXIS),
        seconds=np.concatenate([part.seconds for part in parts]),
        function_times=np.concatenate([part.function_times for part in parts]),
        set_up_seconds=parts[0].set_up_seconds,
        failures=[failure for part in parts for failure in part.failures],
    )


_AXES = [_Axis("points", _along_points), _Axis("repetitions", _along_repetitions), _Axis("slugs", _along_integrands)]
