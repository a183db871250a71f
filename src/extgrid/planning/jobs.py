"""Packing shards into jobs, so that few processes have to start."""

import heapq
import math
from collections.abc import Sequence

from extgrid.planning.costs import CostModel
from extgrid.planning.plan_file import START_SECONDS, Job, Task
from extgrid.store.shards import Shard


def pack(costs: CostModel, shards: Sequence[Shard], job_seconds: float, cores: int) -> list[Job]:
    """Give each long shard a separate job. Combine short ones, but spread them over any cores that would be idle."""
    seconds = [costs.seconds(shard) for shard in shards]
    alone = [[k] for k, length in enumerate(seconds) if length > job_seconds / 2]
    short = [k for k, length in enumerate(seconds) if length <= job_seconds / 2]
    short_seconds = sum(seconds[k] for k in short)
    fewest, most_worth_starting = math.ceil(short_seconds / job_seconds), int(short_seconds / START_SECONDS)
    idle_in_last_round = -(len(alone) + fewest) % cores
    shared = _balanced(short, seconds, max(fewest, min(fewest + idle_in_last_round, most_worth_starting)))
    return [
        Job([_task(costs, shards[k], seconds[k]) for k in group], max(costs.megabytes(shards[k]) for k in group))
        for group in alone + shared
    ]


def _task(costs: CostModel, shard: Shard, seconds: float) -> Task:
    return Task(shard.as_json(), [problem.name for problem in costs.problems(shard)], costs.evaluations(shard), seconds)


def _balanced(items: list[int], seconds: list[float], count: int) -> list[list[int]]:
    """Give each item, the longest first, to the group with the smallest total time."""
    groups: list[list[int]] = [[] for _ in range(count)]
    loads = [(0.0, k) for k in range(count)]
    for item in sorted(items, key=lambda item: -seconds[item]):
        load, least = loads[0]
        groups[least].append(item)
        heapq.heapreplace(loads, (load + seconds[item], least))
    return [sorted(group) for group in groups if group]
