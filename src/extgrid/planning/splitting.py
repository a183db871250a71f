"""Splitting the missing work into shards that fit in a job. The split follows cost, and affects no result."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

from extgrid.errors import StudyError
from extgrid.planning.costs import CostModel
from extgrid.quadrature.calls import ALIGNMENT
from extgrid.store.shards import Shard

MAX_JOBS = 100_000
MAX_VALUES = 2**21  # finished estimates of one integrand in one shard, which a job keeps in memory


def split(costs: CostModel, series: Sequence[Shard], job_seconds: float) -> list[Shard]:
    """Split the long series, each of one integrand, and join the short ones."""
    total = sum(map(costs.seconds, series))
    # Cutting within repetitions must not be what takes a study over the limit.
    range_seconds = max(job_seconds, 4 * total / MAX_JOBS)
    by_repetitions = (piece for whole in series for piece in _by_repetitions(costs, whole, job_seconds))
    by_points = (piece for whole in by_repetitions for piece in _by_points(costs, whole, range_seconds))
    pieces = list(itertools.islice(by_points, len(series) + MAX_JOBS + 1))
    shards = _joined(costs, pieces, job_seconds)
    filling_a_job = sum(costs.seconds(shard) > job_seconds / 2 for shard in shards)
    if len(pieces) > len(series) + MAX_JOBS or filling_a_job > MAX_JOBS:
        raise StudyError(
            f"the study needs about {total / 3600:,.0f} hours of one core, in more than the limit of {MAX_JOBS:,} "
            "jobs; raise job_seconds, or make the study smaller"
        )
    return shards


def _by_repetitions(costs: CostModel, shard: Shard, job_seconds: float) -> Iterator[Shard]:
    needed = costs.seconds(shard) / job_seconds
    if not shard.points:
        needed = max(needed, costs.stored_numbers(shard) / MAX_VALUES)
    if needed <= 1:
        return iter([shard])
    return (shard._replace(repetitions=part) for part in _evenly(shard.repetitions, math.ceil(needed)))


def _by_points(costs: CostModel, shard: Shard, job_seconds: float) -> Iterator[Shard]:
    """Split a repetition that is too long for one job."""
    if not shard.points or len(shard.repetitions) > 1:
        return iter([shard])
    count = math.ceil(costs.divisible_seconds(shard) / job_seconds)
    if count <= 1:
        return iter([shard])
    if not shard.holds_values and len(shard.points) >= shard.block_size * count:
        return (shard._replace(points=part) for part in _evenly(shard.points, count, shard.block_size))
    # If possible, cut at multiples of ALIGNMENT, so that a vectorized function's matrix products round as if uncut.
    step = ALIGNMENT if len(shard.points) >= ALIGNMENT * count else 1
    return (shard._replace(points=part, holds_values=True) for part in _evenly(shard.points, count, step))


def _evenly(whole: range, count: int, step: int = 1) -> Iterator[range]:
    """Divide a range into at most `count` nearly equal parts, at multiples of `step`."""
    count = min(count, len(whole))
    cuts = ((whole.start + len(whole) * k // count) // step * step for k in range(1, count))
    edges = itertools.chain([whole.start], (cut for cut in cuts if cut > whole.start), [whole.stop])
    return itertools.starmap(range, itertools.pairwise(edges))


def _joined(costs: CostModel, pieces: Iterable[Shard], job_seconds: float) -> list[Shard]:
    """Join short shards that differ only in their integrands."""
    groups: list[tuple[Shard, list[str]]] = []
    unfilled: dict[Shard, tuple[list[str], float]] = {}  # the last group of each kind: its integrands and seconds
    for piece in pieces:
        kind, seconds = piece._replace(slugs=()), costs.seconds(piece)
        slugs, so_far = unfilled.get(kind, ([], math.inf))
        if so_far + seconds > job_seconds:
            slugs, so_far = [], 0
            groups.append((kind, slugs))
        slugs += piece.slugs
        unfilled[kind] = slugs, so_far + seconds
    return [kind._replace(slugs=tuple(slugs)) for kind, slugs in groups]
