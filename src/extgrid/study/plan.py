"""Which raw files a study needs: those on disk that still hold, and new jobs for all that they leave out.

No number depends on how the work is split, so the split is free to follow cost. Because finished files are
looked at first, a larger grid samples only what is new, and a smaller one samples nothing.
"""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from extgrid.study import StudyError
from extgrid.study.digests import series_digest
from extgrid.study.samplers import SamplerName
from extgrid.study.settings import Study
from extgrid.study.shards import Shard, is_whole, slug, values_in, write_sizes

MAX_JOBS = 100_000
MAX_VALUES = 2**21  # in one raw file, which a job and the merge hold whole
MAX_NAME = 240  # Slurm's plugin makes one folder name of a job's whole path
MAX_SIZES_NAME = 110
FILE_BYTES = 20_000  # of a raw file's own structure

SHORTEST, LONGEST = 5.0, 600.0  # seconds: a job takes about two to start
JOBS_WANTED = 64

Cell = tuple[SamplerName, str, str, int, int]  # with the integrand's slug and digest, then d and n


@dataclass
class Plan:
    """Raw files that together hold every estimate of a study."""

    finished: list[Shard] = field(default_factory=list)
    jobs: list[Shard] = field(default_factory=list)
    damaged: list[Path] = field(default_factory=list)  # cut short; the jobs make up for them


class Planner:
    def __init__(self, study: Study, folder: Path) -> None:
        self.study, self.folder = study, folder
        self.digests = {
            (sampler, name): series_digest(study, sampler, name)
            for sampler in study.samplers
            for name in study.integrand_names
        }
        self._names = {(sampler, slug(name), digest): name for (sampler, name), digest in self.digests.items()}

    def integrands(self, shard: Shard) -> list[str | None]:
        """A raw file's integrands by their names in the study; None for those that are stale or not in it."""
        return [self._names.get((shard.sampler, spelled, shard.digest)) for spelled in shard.slugs]

    def plan(self, job_seconds: float | None = None) -> Plan:
        plan = Plan()
        on_disk, used = self._survey(plan.damaged), set()
        wanted: dict[Shard, list[int]] = defaultdict(list)  # sizes that lack the same repetitions
        for ((sampler, name), digest), d in itertools.product(self.digests.items(), self.study.dimensions):
            spelled, repetitions = slug(name), self.study.repetitions_of(sampler)
            for n in self.study.sizes:
                if sampler.exists(d, n):
                    found, gaps = _cover(on_disk.get((sampler, spelled, digest, d, n), []), repetitions)
                    used.update(found)
                    for gap in gaps:
                        wanted[Shard(sampler, (spelled,), digest, (d,), (), gap)].append(n)
        plan.finished = sorted(used, key=lambda shard: shard.name)

        series = [shard._replace(sizes=tuple(sizes)) for shard, sizes in wanted.items()]
        total = sum(map(self.seconds, series))
        budget = self.study.job_seconds or job_seconds or min(max(total / JOBS_WANTED, SHORTEST), LONGEST)
        pieces = list(
            itertools.islice((piece for shard in series for piece in self._split(shard, budget)), MAX_JOBS + 1)
        )
        if len(pieces) > MAX_JOBS:
            raise StudyError(
                f"the study needs about {total / 3600:,.0f} hours of one core, in more than the limit of {MAX_JOBS:,} "
                "jobs; raise job_seconds, or make the grid smaller"
            )
        plan.jobs = self._pack(self._pack(pieces, "dimensions", budget), "slugs", budget)
        return plan

    def evaluations(self, shard: Shard) -> int:
        """Points that a job evaluates."""
        return sum(self._evaluated_sizes(shard)) * values_in(shard) // len(shard.sizes)

    def seconds(self, shard: Shard) -> float:
        """Roughly how long a job takes, start-up aside."""
        cells = itertools.product(self.integrands(shard), shard.dimensions, self._evaluated_sizes(shard))
        return len(shard.repetitions) * sum(
            shard.sampler.seconds(d, n) + self._measuring(name, d, n) for name, d, n in cells
        )

    def megabytes(self, shard: Shard) -> int:
        """What to ask a scheduler for. Only a design that is held whole adds to the libraries' own needs."""
        whole = self.study.measure == "discrepancy" or shard.sampler.method == "latin-hypercube"
        return 600 + whole * (200 + 48 * shard.sizes[-1] * shard.dimensions[-1] // 10**6)

    def disk_bytes(self, plan: Plan) -> int:
        """The new raw files and estimates.nc."""
        study, width = self.study, 8 * len(self.study.variables)
        cells = len(self.digests) * len(study.dimensions) * len(study.sizes)
        return width * (cells * study.repetitions + sum(map(values_in, plan.jobs))) + FILE_BYTES * len(plan.jobs)

    def _shares_points(self, sampler: SamplerName) -> bool:
        """Whether the smaller designs come free with the largest."""
        return sampler.extensible and self.study.measure == "error"

    def _evaluated_sizes(self, shard: Shard) -> tuple[int, ...]:
        return shard.sizes[-1:] if self._shares_points(shard.sampler) else shard.sizes

    def _measuring(self, name: str | None, d: int, n: int) -> float:
        if self.study.measure == "discrepancy":
            return 2e-4 + 1.5e-9 * min(self.study.discrepancy_work, (n + 256) * 4 * float(n) ** min((d - 1) / 1.5, 4))
        entry = self.study.entries[name or ""]
        return n * (entry.seconds if entry.function else 1e-9 * (3 + d))

    def _survey(self, damaged: list[Path]) -> dict[Cell, list[Shard]]:
        """Index the whole raw files whose digests are today's. Stale ones are never opened."""
        cells: dict[Cell, list[Shard]] = defaultdict(list)
        for file in self.folder.glob("*/*/d*/n*/r*.nc"):
            try:
                shard = Shard.parse(file.relative_to(self.folder).as_posix().removesuffix(".nc"))
            except ValueError:
                continue
            if not any(self.integrands(shard)):
                continue
            if not is_whole(file):
                damaged.append(file)
                continue
            for spelled, d, n in itertools.product(shard.slugs, shard.dimensions, shard.sizes):
                cells[shard.sampler, spelled, shard.digest, d, n].append(shard)
        return cells

    def _split(self, series: Shard, budget: float) -> Iterator[Shard]:
        """Let small sizes share a job, and split large ones by repetitions."""
        shared = self._shares_points(series.sampler)
        groups: list[tuple[int, ...]] = [()]
        for n in series.sizes:
            grown = series._replace(sizes=(*groups[-1], n))
            if not groups[-1] or (
                len(_sizes_name(grown.sizes)) <= MAX_SIZES_NAME and (shared or self.seconds(grown) <= budget)
            ):
                groups[-1] = grown.sizes
            else:
                groups.append((n,))
        for sizes in groups:
            whole, count = series._replace(sizes=sizes), len(series.repetitions)
            parts = min(math.ceil(max(self.seconds(whole) / budget, values_in(whole) / MAX_VALUES)), count)
            for k in range(parts):
                yield whole._replace(repetitions=series.repetitions[count * k // parts : count * (k + 1) // parts])

    def _pack(self, pieces: list[Shard], axis: str, budget: float) -> list[Shard]:
        """Join short jobs that differ only along one axis. A user's function may be slow, so its jobs stay apart."""
        packed: list[Shard] = []
        latest: dict[Shard, int] = {}
        for piece in pieces:
            entry = self.study.entries.get(self.integrands(piece)[0] or "")
            rest = piece._replace(**{axis: ()})  # type: ignore[arg-type]
            if rest in latest and not (entry and entry.function):
                other = packed[latest[rest]]
                joined = other._replace(**{axis: getattr(other, axis) + getattr(piece, axis)})
                if self.seconds(joined) <= budget and values_in(joined) <= MAX_VALUES and len(joined.name) <= MAX_NAME:
                    packed[latest[rest]] = joined
                    continue
            latest[rest] = len(packed)
            packed.append(piece)
        return packed


_sizes_name = functools.lru_cache(4096)(write_sizes)


def _cover(shards: list[Shard], repetitions: int) -> tuple[list[Shard], list[range]]:
    """Choose files that hold a cell's repetitions, and return them with the gaps that they leave."""
    chosen, gaps, done = [], [], 0
    for shard in sorted(shards, key=lambda s: (s.repetitions.start, -s.repetitions.stop, s[:-1])):
        if done < repetitions and shard.repetitions.start < repetitions and shard.repetitions.stop > done:
            if shard.repetitions.start > done:
                gaps.append(range(done, shard.repetitions.start))
            chosen.append(shard)
            done = shard.repetitions.stop
    return chosen, gaps + ([range(done, repetitions)] if done < repetitions else [])
