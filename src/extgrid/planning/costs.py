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
from extgrid.store.evaluations import evaluation_files
from extgrid.store.shards import Shard, slug

INTEGRAND_SECONDS = 5e-4  # to set up one integrand of a shard, and to describe it in the raw file
FILE_BYTES, INTEGRAND_BYTES = 10_000, 250  # of a file's own structure, and of the metadata of a shard's integrand

# In megabytes. On a cluster, a job needs up to 300 and runs under two Snakemake processes of about 220 each.
SNAKEMAKE_MEMORY, SAMPLING_MEMORY, FUNCTION_MEMORY = 450, 300, 750
DESIGN_MEMORY, COORDINATE_BYTES = 200, 48  # extra, if a whole design is kept in memory and copied


class CostModel:
    def __init__(self, study: Study) -> None:
        self.study = study
        self._digest = functools.cache(functools.partial(series_digest, study))
        self._seconds: dict[Shard, float] = {}
        self._by_slug: dict[str, list[Problem]] = defaultdict(list)
        for problem in study.problems.values():
            if problem.column == 0:
                self._by_slug[slug(problem.identity)].append(problem)

    def digest(self, sampler: SamplerName, integrand: str) -> str:
        return self._digest(sampler, self.study.representatives[integrand])

    def problems(self, shard: Shard) -> list[Problem]:
        """Return the study's problems that a shard is for. Of several outputs, only the first is listed."""
        spelled_alike = (problem for spelled in shard.slugs for problem in self._by_slug[spelled])
        return [problem for problem in spelled_alike if self.digest(shard.sampler, problem.name) == shard.digest]

    def evaluations(self, shard: Shard) -> int:
        return sum(self._point_counts(shard)) * len(shard.slugs) * len(shard.dimensions) * len(shard.repetitions)

    def seconds(self, shard: Shard) -> float:
        """Return a shard's time on one core, without start-up. The result is cached, so calibrate first."""
        if shard not in self._seconds:
            self._seconds[shard] = self._estimate_seconds(shard)
        return self._seconds[shard]

    def _estimate_seconds(self, shard: Shard) -> float:
        combinations = itertools.product(self.problems(shard), shard.dimensions, self._point_counts(shard))
        return sum(INTEGRAND_SECONDS + _seconds_for(shard, problem, d, count) for problem, d, count in combinations)

    def divisible_seconds(self, shard: Shard) -> float:
        """Return the part of a shard's time that is not repeated in each job when its range of points is split."""
        repeated = INTEGRAND_SECONDS + self.problems(shard)[0].call_seconds(shard.dimensions[0])
        if shard.sampler.record.holds_design:
            repeated += shard.sampler.seconds(shard.dimensions[0], shard.sizes[-1])
        return max(self.seconds(shard) - repeated, 0)

    def stored_numbers(self, shard: Shard) -> int:
        """Return how many numbers a shard stores for each variable."""
        outputs = len(shard.slugs) * self.problems(shard._replace(slugs=shard.slugs[:1]))[0].columns
        return len(shard.dimensions) * outputs * shard.term_count * len(shard.repetitions)

    def megabytes(self, shard: Shard) -> int:
        """Return the memory to ask a scheduler for."""
        held = max(f.held_bytes(d, shard.sizes[-1]) for f in self.problems(shard) for d in shard.dimensions)
        streaming = SNAKEMAKE_MEMORY + SAMPLING_MEMORY + FUNCTION_MEMORY + held // 10**6
        if self.study.measured.integrates and not shard.sampler.record.holds_design:
            return streaming
        return streaming + DESIGN_MEMORY + COORDINATE_BYTES * shard.sizes[-1] * shard.dimensions[-1] // 10**6

    def disk_bytes(self, shards: Sequence[Shard], jobs: int = 1) -> int:
        """Return the size of these shards' raw files, of estimates.nc, and of the kept evaluations."""
        study = self.study
        series = len(study.samplers) * len(study.all_dimensions) * len(study.problems)
        merged = series * len(study.sizes) * study.repetitions
        numbers = 8 * len(study.variables) * (merged + sum(map(self.stored_numbers, shards)))
        metadata = FILE_BYTES * jobs + INTEGRAND_BYTES * sum(len(shard.slugs) for shard in shards)
        return numbers + metadata + self.evaluation_bytes()

    def evaluation_bytes(self) -> int:
        """Return the size of evaluations/, which has 8 bytes for each input and output, and one to mark a failure."""
        total = 0
        for sampler, f, d, sizes in evaluation_files(self.study):
            evaluations = f.designs(d) * self.study.repetitions_of(sampler) * sizes[-1]
            total += FILE_BYTES + evaluations * (8 * (d + f.columns) + 1)
        return total

    def shares_points(self, sampler: SamplerName) -> bool:
        """Return whether the smaller designs are part of the largest, and so need no further evaluations."""
        return sampler.extensible and self.study.measured.integrates

    def _point_counts(self, shard: Shard) -> tuple[int, ...]:
        if shard.points:
            return (len(shard.points),)
        return shard.sizes[-1:] if self.shares_points(shard.sampler) else shard.sizes


def _seconds_for(shard: Shard, problem: Problem, d: int, count: int) -> float:
    """Return the time for `count` points in each repetition."""
    sampler, repetitions = shard.sampler, len(shard.repetitions)
    if shard.points and sampler.record.holds_design:  # it draws the whole design for any range of it
        each = sampler.seconds(d, shard.sizes[-1]) + problem.seconds(d, count)
    else:
        each = problem.repetition_seconds(sampler, d, count)
    calls = math.ceil(count * repetitions * d / BLOCK)
    return repetitions * each + calls * problem.call_seconds(d)
