"""Packing short raw files into one job, so that few processes have to start."""

import heapq
import math
from typing import NamedTuple

from extgrid.planning.splitting import JobMaker
from extgrid.store.shards import Shard

START_SECONDS = 1.2  # for a job to import and load what it needs
FILE_SECONDS = 0.02  # to label and write a raw file


class Batch(NamedTuple):
    """The raw files of one job, in the order in which it writes them."""

    names: list[str]
    seconds: list[float]
    megabytes: int

    @property
    def name(self) -> str:
        """That of its last file, which is how Snakemake knows it."""
        return self.names[-1]

    @property
    def duration(self) -> float:
        return START_SECONDS + sum(self.seconds)


def batches(costs: JobMaker, shards: list[Shard], job_seconds: float | None, cores: int) -> list[Batch]:
    seconds = [costs.seconds(shard) + FILE_SECONDS for shard in shards]
    budget = costs.budget(sum(seconds), job_seconds)
    alone = [[k] for k, length in enumerate(seconds) if length > budget / 2]
    short = [k for k, length in enumerate(seconds) if length <= budget / 2]
    work = sum(seconds[k] for k in short)
    idle_cores_worth_using = min(cores - len(alone), int(work / START_SECONDS))
    groups = alone + _balanced(short, seconds, max(math.ceil(work / budget), idle_cores_worth_using))
    return [
        Batch(
            [shards[k].name for k in group], [seconds[k] for k in group], max(costs.megabytes(shards[k]) for k in group)
        )
        for group in groups
    ]


def _balanced(items: list[int], seconds: list[float], count: int) -> list[list[int]]:
    """Give each item, the longest first, to the group that has least."""
    groups: list[list[int]] = [[] for _ in range(count)]
    loads = [(0.0, k) for k in range(count)]
    for item in sorted(items, key=lambda item: -seconds[item]):
        load, least = loads[0]
        groups[least].append(item)
        heapq.heapreplace(loads, (load + seconds[item], least))
    return [sorted(group) for group in groups if group]
