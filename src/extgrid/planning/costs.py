"""Rough estimates of what computing a shard takes: evaluations, time, memory and disk."""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Sequence

from extgrid.catalogue.problems import Problem
from extgrid.catalogue.samplers import SamplerName
from extgrid.curves.base import BLOCK
from extgrid.settings.study import Study
from extgrid.store.digests import series_digest
from extgrid.store.shards import Shard, slug

FILE_BYTES = 20_000  # of a raw file's own structure

# Megabytes. On a cluster two Snakemake processes of about 220 each stand over a job, which takes up to 300 itself.
SNAKEMAKE_MEMORY, SAMPLING_MEMORY, FUNCTION_MEMORY = 450, 300, 750
DESIGN_MEMORY, COORDINATE_BYTES = 200, 48  # more, where a design is held whole and copied


class CostModel:
    def __init__(self, study: Study) -> None:
        self.study = study
        self.digest = functools.cache(functools.partial(series_digest, study))  # of a sampler and an integrand's name
        self._by_slug: dict[str, list[Problem]] = defaultdict(list)
        for problem in study.problems.values():
            if problem.column == 0:
                self._by_slug[slug(problem.identity)].append(problem)

    def problems(self, shard: Shard) -> list[Problem]:
        """The study's problems that a shard is for. The first of several outputs stands for them all."""
        spelled_alike = (problem for spelled in shard.slugs for problem in self._by_slug[spelled])
        return [problem for problem in spelled_alike if self.digest(shard.sampler, problem.name) == shard.digest]

    def evaluations(self, shard: Shard) -> int:
        return sum(self._evaluated_sizes(shard)) * len(shard.slugs) * len(shard.dimensions) * len(shard.repetitions)

    def seconds(self, shard: Shard) -> float:
        """Its time on one core, start-up aside."""
        cells = itertools.product(self.problems(shard), shard.dimensions, self._evaluated_sizes(shard))
        return sum(_cell_seconds(shard.sampler, problem, d, n, len(shard.repetitions)) for problem, d, n in cells)

    def values(self, shard: Shard) -> int:
        """The numbers that it stores of each variable."""
        return shard.size * max(problem.columns for problem in self.problems(shard))

    def megabytes(self, shard: Shard) -> int:
        """The memory to ask a scheduler for."""
        held = max(f.held_bytes(d, shard.sizes[-1]) for f in self.problems(shard) for d in shard.dimensions)
        streaming = SNAKEMAKE_MEMORY + SAMPLING_MEMORY + FUNCTION_MEMORY + held // 10**6
        if self.study.measured.integrates and not shard.sampler.record.holds_design:
            return streaming
        return streaming + DESIGN_MEMORY + COORDINATE_BYTES * shard.sizes[-1] * shard.dimensions[-1] // 10**6

    def disk_bytes(self, shards: Sequence[Shard]) -> int:
        """The size of their raw files, and of estimates.nc."""
        study = self.study
        series = len(study.samplers) * len(study.all_dimensions) * len(study.problems)
        merged = series * len(study.sizes) * study.repetitions
        return 8 * len(study.variables) * (merged + sum(map(self.values, shards))) + FILE_BYTES * len(shards)

    def shares_points(self, sampler: SamplerName) -> bool:
        """Whether the smaller designs come free with the largest."""
        return sampler.extensible and self.study.measured.integrates

    def _evaluated_sizes(self, shard: Shard) -> tuple[int, ...]:
        return shard.sizes[-1:] if self.shares_points(shard.sampler) else shard.sizes


def _cell_seconds(sampler: SamplerName, problem: Problem, d: int, n: int, repetitions: int) -> float:
    calls = math.ceil(n * repetitions * d / BLOCK)
    return repetitions * problem.repetition_seconds(sampler, d, n) + calls * problem.call_seconds(d)
