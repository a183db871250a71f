"""Cutting work into jobs, and what each will cost. No number depends on the cut, so it is free to follow cost."""

import itertools
import math
from collections.abc import Iterator, Sequence

from extgrid.catalogue.samplers import SamplerName
from extgrid.errors import StudyError
from extgrid.settings.study import Study
from extgrid.study.digests import series_digest
from extgrid.study.shards import Shard, slug, values_in, write_sizes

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
        series = itertools.product(study.samplers, study.subjects)
        self.digests = {(sampler, name): series_digest(study, sampler, name) for sampler, name in series}
        self._names = {(sampler, slug(name), digest): name for (sampler, name), digest in self.digests.items()}

    def integrands(self, job: Shard) -> list[str]:
        """A job's integrands by their names in the study. None is found if their code has changed since the plan."""
        keys = [(job.sampler, spelled, job.digest) for spelled in job.slugs]
        return [self._names[key] for key in keys] if all(key in self._names for key in keys) else []

    def jobs(self, series: Sequence[Shard], job_seconds: float | None) -> list[Shard]:
        """Split the long series, each of one integrand and dimension, and pack the short ones together."""
        total = sum(map(self.seconds, series))
        budget = self.study.job_seconds or job_seconds or min(max(total / JOBS_WANTED, SHORTEST), LONGEST)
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
        subjects = [self.study.subjects[name] for name in self.integrands(job)]
        designs = itertools.product(subjects, job.dimensions, self._evaluated_sizes(job))
        once = sum(job.sampler.seconds(d, n) + subject.seconds(d, n) for subject, d, n in designs)
        return once * len(job.repetitions)

    def megabytes(self, job: Shard) -> int:
        """What to ask a scheduler for."""
        streaming = SNAKEMAKE_MEMORY + SAMPLING_MEMORY + FUNCTION_MEMORY
        if self.study.measured.integrates and not job.sampler.record.holds_design:
            return streaming
        return streaming + DESIGN_MEMORY + COORDINATE_BYTES * job.sizes[-1] * job.dimensions[-1] // 10**6

    def disk_bytes(self, jobs: Sequence[Shard]) -> int:
        """The jobs' raw files, and estimates.nc."""
        study = self.study
        merged = len(self.digests) * len(study.dimensions) * len(study.sizes) * study.repetitions
        return 8 * len(study.variables) * (merged + sum(map(values_in, jobs))) + FILE_BYTES * len(jobs)

    def _shares_points(self, sampler: SamplerName) -> bool:
        """Whether the smaller designs come free with the largest."""
        return sampler.extensible and self.study.measured.integrates

    def _evaluated_sizes(self, job: Shard) -> tuple[int, ...]:
        return job.sizes[-1:] if self._shares_points(job.sampler) else job.sizes

    def _split(self, series: Shard, budget: float) -> Iterator[Shard]:
        """Let small sizes share a job, and split large ones by repetitions."""
        count = len(series.repetitions)
        for whole in self._by_sizes(series, budget):
            needed = max(self.seconds(whole) / budget, values_in(whole) / MAX_VALUES)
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
        """Join short jobs that differ only along one axis. A user's function may be slow, so its jobs stay apart."""
        packed: list[Shard] = []
        latest: dict[Shard, int] = {}  # the place in `packed` of the last job that is alike in all but the axis
        for piece in pieces:
            rest = _along(piece, axis, ())
            if rest in latest and not self.study.subjects[self.integrands(piece)[0]].own:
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


def _along(shard: Shard, axis: str, values: tuple) -> Shard:
    return shard._replace(**{axis: values})  # type: ignore[arg-type]
