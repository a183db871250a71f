"""Cutting work into raw files, and what each costs. No number depends on the cut, so it is free to follow cost."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from extgrid.catalogue.problems import Problem
from extgrid.catalogue.samplers import SamplerName
from extgrid.curves.base import BLOCK
from extgrid.errors import StudyError
from extgrid.settings.study import Study
from extgrid.store.digests import series_digest
from extgrid.store.shards import Shard, slug, values_in, write_sizes

MAX_JOBS = 100_000
MAX_VALUES = 2**21  # in one raw file, which a job and the merge hold whole
MAX_NAME = 240  # Slurm's plugin makes one folder name of a job's whole path
MAX_SIZES_NAME = 110
FILE_BYTES = 20_000  # of a raw file's own structure

SHORTEST, LONGEST = 5.0, 600.0  # seconds: a job takes about two to start
JOBS_WANTED = 64

# Megabytes. On a cluster two Snakemake processes of about 220 each stand over a job, which takes up to 300 itself.
SNAKEMAKE_MEMORY, SAMPLING_MEMORY, FUNCTION_MEMORY = 450, 300, 750
DESIGN_MEMORY, COORDINATE_BYTES = 200, 48  # more, where a design is held whole and copied


class JobMaker:
    def __init__(self, study: Study) -> None:
        self.study = study
        self._digests: dict[tuple[SamplerName, str], str] = {}
        self._by_slug: dict[str, list[Problem]] = defaultdict(list)
        for problem in study.problems.values():
            if problem.column == 0:
                self._by_slug[slug(problem.identity)].append(problem)

    def digest(self, sampler: SamplerName, integrand: str) -> str:
        if (sampler, integrand) not in self._digests:
            self._digests[sampler, integrand] = series_digest(self.study, sampler, integrand)
        return self._digests[sampler, integrand]

    def integrands(self, job: Shard) -> list[str]:
        """A job's integrands by their names in the study, with the first of several outputs standing for them all.

        None is found if their code has changed since the plan.
        """
        spelled_alike = (problem.name for spelled in job.slugs for problem in self._by_slug.get(spelled, []))
        names = [name for name in spelled_alike if self.digest(job.sampler, name) == job.digest]
        return names if len(names) == len(job.slugs) else []

    def problems(self, job: Shard) -> list[Problem]:
        return [self.study.problems[name] for name in self.integrands(job)]

    def budget(self, total: float, job_seconds: float | None) -> float:
        """The length of a job, where so many seconds of work are to be done."""
        return self.study.job_seconds or job_seconds or min(max(total / JOBS_WANTED, SHORTEST), LONGEST)

    def jobs(self, series: Sequence[Shard], job_seconds: float | None) -> list[Shard]:
        """Split the long series, each of one integrand and dimension, and pack the short ones together."""
        total = sum(map(self.seconds, series))
        budget = self.budget(total, job_seconds)
        all_pieces = (piece for whole in series for piece in self._split(whole, budget))
        pieces = list(itertools.islice(all_pieces, MAX_JOBS + 1))
        if len(pieces) > MAX_JOBS:
            raise StudyError(
                f"the study needs about {total / 3600:,.0f} hours of one core, in more than the limit of {MAX_JOBS:,} "
                "jobs; raise job_seconds, or make the grid smaller"
            )
        return self._pack(self._pack(pieces, "dimensions", budget), "slugs", budget)

    def evaluations(self, job: Shard) -> int:
        """Points that a job evaluates."""
        return sum(self._evaluated_sizes(job)) * len(job.slugs) * len(job.dimensions) * len(job.repetitions)

    def seconds(self, job: Shard) -> float:
        """Roughly how long a job takes, start-up aside."""
        cells = itertools.product(self.problems(job), job.dimensions, self._evaluated_sizes(job))
        return sum(_cell_seconds(job.sampler, problem, d, n, len(job.repetitions)) for problem, d, n in cells)

    def values(self, job: Shard) -> int:
        """The numbers that it stores of each variable."""
        return values_in(job) * max(problem.columns for problem in self.problems(job))

    def megabytes(self, job: Shard) -> int:
        """What to ask a scheduler for."""
        held = max(f.held_bytes(d, job.sizes[-1]) for f in self.problems(job) for d in job.dimensions)
        streaming = SNAKEMAKE_MEMORY + SAMPLING_MEMORY + FUNCTION_MEMORY + held // 10**6
        if self.study.measured.integrates and not job.sampler.record.holds_design:
            return streaming
        return streaming + DESIGN_MEMORY + COORDINATE_BYTES * job.sizes[-1] * job.dimensions[-1] // 10**6

    def disk_bytes(self, jobs: Sequence[Shard]) -> int:
        """The jobs' raw files, and estimates.nc."""
        study = self.study
        series = len(study.samplers) * len(study.all_dimensions) * len(study.problems)
        merged = series * len(study.sizes) * study.repetitions
        return 8 * len(study.variables) * (merged + sum(map(self.values, jobs))) + FILE_BYTES * len(jobs)

    def _shares_points(self, sampler: SamplerName) -> bool:
        """Whether the smaller designs come free with the largest."""
        return sampler.extensible and self.study.measured.integrates

    def _evaluated_sizes(self, job: Shard) -> tuple[int, ...]:
        return job.sizes[-1:] if self._shares_points(job.sampler) else job.sizes

    def _split(self, series: Shard, budget: float) -> Iterator[Shard]:
        """Let small sizes share a job, and split large ones by repetitions."""
        count = len(series.repetitions)
        for whole in self._by_sizes(series, budget):
            needed = max(self.seconds(whole) / budget, self.values(whole) / MAX_VALUES)
            parts = min(math.ceil(needed), count)
            for k in range(parts):
                yield whole._replace(repetitions=series.repetitions[count * k // parts : count * (k + 1) // parts])

    def _by_sizes(self, series: Shard, budget: float) -> Iterator[Shard]:
        group = series._replace(sizes=series.sizes[:1])
        for n in series.sizes[1:]:
            grown = series._replace(sizes=(*group.sizes, n))
            affordable = self._shares_points(series.sampler) or self.seconds(grown) <= budget
            if affordable and len(write_sizes(grown.sizes)) <= MAX_SIZES_NAME:
                group = grown
            else:
                yield group
                group = series._replace(sizes=(n,))
        yield group

    def _pack(self, pieces: list[Shard], axis: str, budget: float) -> list[Shard]:
        """Join short jobs that differ only along one axis. A user's function has raw files of its own."""
        packed: list[Shard] = []
        latest: dict[Shard, int] = {}  # the place in `packed` of the last job that is alike in all but the axis
        for piece in pieces:
            rest = _along(piece, axis, ())
            if rest in latest and not self.problems(piece)[0].is_user_code:
                other = packed[latest[rest]]
                joined = _along(other, axis, getattr(other, axis) + getattr(piece, axis))
                if self._fits(joined, budget):
                    packed[latest[rest]] = joined
                    continue
            latest[rest] = len(packed)
            packed.append(piece)
        return packed

    def _fits(self, job: Shard, budget: float) -> bool:
        return self.seconds(job) <= budget and values_in(job) <= MAX_VALUES and len(job.name) <= MAX_NAME


def _cell_seconds(sampler: SamplerName, problem: Problem, d: int, n: int, repetitions: int) -> float:
    calls = math.ceil(n * repetitions * d / BLOCK)
    each = problem.repetition_seconds(sampler, d, n)
    return repetitions * each + calls * problem.call_seconds(d)


def _along(shard: Shard, axis: str, values: tuple) -> Shard:
    return shard._replace(**{axis: values})  # type: ignore[arg-type]
