"""Cutting the missing work into shards, one for each raw file. No number depends on the cut, so it follows cost."""

import itertools
import math
from collections.abc import Iterator, Sequence

from extgrid.errors import StudyError
from extgrid.planning.costs import CostModel
from extgrid.store.shards import Shard, write_sizes

MAX_JOBS = 100_000
MAX_VALUES = 2**21  # in one raw file, which a job and the merge hold whole
MAX_NAME = 240  # characters of a raw file's path, which keeps each part of it within the file system's limit
MAX_SIZES_NAME = 110


def split(costs: CostModel, series: Sequence[Shard], job_seconds: float) -> list[Shard]:
    """Split the long series, each of one integrand and dimension, and join the short ones."""
    all_pieces = (piece for whole in series for piece in _by_repetitions(costs, whole, job_seconds))
    pieces = list(itertools.islice(all_pieces, MAX_JOBS + 1))
    if len(pieces) > MAX_JOBS:
        hours = sum(map(costs.seconds, series)) / 3600
        raise StudyError(
            f"the study needs about {hours:,.0f} hours of one core, in more than the limit of {MAX_JOBS:,} "
            "jobs; raise job_seconds, or make the grid smaller"
        )
    return _joined(costs, _joined(costs, pieces, "dimensions", job_seconds), "slugs", job_seconds)


def _by_repetitions(costs: CostModel, series: Shard, job_seconds: float) -> Iterator[Shard]:
    count = len(series.repetitions)
    for whole in _by_sizes(costs, series, job_seconds):
        needed = max(costs.seconds(whole) / job_seconds, costs.values(whole) / MAX_VALUES)
        parts = min(math.ceil(needed), count)
        for k in range(parts):
            yield whole._replace(repetitions=series.repetitions[count * k // parts : count * (k + 1) // parts])


def _by_sizes(costs: CostModel, series: Shard, job_seconds: float) -> Iterator[Shard]:
    """Keep sizes together for as long as they fit in a job."""
    group = series._replace(sizes=series.sizes[:1])
    for n in series.sizes[1:]:
        grown = series._replace(sizes=(*group.sizes, n))
        affordable = costs.shares_points(series.sampler) or costs.seconds(grown) <= job_seconds
        if affordable and len(write_sizes(grown.sizes)) <= MAX_SIZES_NAME:
            group = grown
        else:
            yield group
            group = series._replace(sizes=(n,))
    yield group


def _joined(costs: CostModel, pieces: list[Shard], axis: str, job_seconds: float) -> list[Shard]:
    """Join short shards that differ only along one axis. A user's function keeps raw files of its own."""
    shards: list[Shard] = []
    latest: dict[Shard, int] = {}  # the place in `shards` of the last one that is alike in all but the axis
    for piece in pieces:
        rest = _along(piece, axis, ())
        if rest in latest and not costs.problems(piece)[0].is_user_code:
            other = shards[latest[rest]]
            joined = _along(other, axis, getattr(other, axis) + getattr(piece, axis))
            if costs.seconds(joined) <= job_seconds and joined.size <= MAX_VALUES and len(joined.name) <= MAX_NAME:
                shards[latest[rest]] = joined
                continue
        latest[rest] = len(shards)
        shards.append(piece)
    return shards


def _along(shard: Shard, axis: str, values: tuple) -> Shard:
    return shard._replace(**{axis: values})  # type: ignore[arg-type]
