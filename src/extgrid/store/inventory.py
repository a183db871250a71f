"""Which of a study's estimates the raw files on disk can supply, and why other files cannot."""

import functools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from extgrid.catalogue.problems import Problem
from extgrid.catalogue.samplers import SamplerName
from extgrid.settings.study import Study
from extgrid.store import invalidation
from extgrid.store.coverage import Cover, Source, cover, group_repetitions, intersection, union
from extgrid.store.gaps import Gap, missing_estimates, missing_points
from extgrid.store.integrity import DamageError
from extgrid.store.invalidation import Reason
from extgrid.store.metadata import UNKNOWN
from extgrid.store.raw_files import RawFile, StoredShard, read_format_2, read_index
from extgrid.store.series import Series, all_series, sizes_of
from extgrid.store.shards import Cell, Shard, shards_in, slug
from extgrid.store.validity import Validator


class Covers(NamedTuple):
    """How some repetitions of a series are covered, at each of its sizes."""

    repetitions: range
    by_size: list[Cover]
    generation: int


class _Wanted(NamedTuple):
    sizes: tuple[int, ...]
    repetitions: range
    block_size: int | None  # None if the estimates are not sums over points
    retries_failures: bool


class _Invalid(NamedTuple):
    stored: StoredShard
    n: int  # the sample size at which its validity was checked
    reasons: list[Reason]


class Inventory:
    def __init__(self, study: Study) -> None:
        self.study = study
        self.damaged: list[Path] = []
        self.to_migrate: list[StoredShard] = []  # valid files that are still in format 1
        self._sources: dict[Series, list[Source]] = defaultdict(list)
        self._invalid: dict[Series, list[_Invalid]] = defaultdict(list)
        self._functions_by_slug: dict[str, list[Problem]] = defaultdict(list)
        for problem in study.problems.values():
            if problem.column == 0:
                self._functions_by_slug[slug(problem.identity)].append(problem)
        # The integrands of a sweep mostly have the same sources, so these are worked out once for all of them.
        self._covers, self._gaps = functools.cache(_covers), functools.cache(self._find_gaps)
        self._sizes = functools.cache(functools.partial(sizes_of, study))
        self.block_size = functools.cache(lambda sampler, d: sampler.build(d).block_size)

    # Adding files. Every byte of each file is checked, and no HDF5 is parsed.

    def scan(self, files: Iterable[Path], validator: Validator) -> None:
        """Add files of format 3."""
        for path in files:
            try:
                for stored in read_index(path, self.study):
                    self.add(stored, validator.reasons_by_cell(stored, self.cells_in(stored.shard)))
            except DamageError:
                self.damaged.append(path)

    def scan_format_2(self, folder: Path, validator: Validator) -> None:
        for shard, path in shards_in(folder):
            if not (cells := self.cells_in(shard)):
                continue
            shard = shard._replace(sampler=cells[0].sampler)  # the study's, which has a user's record
            try:
                stored = read_format_2(path, shard, self.study.seed)
            except DamageError:
                self.add(
                    StoredShard(shard, UNKNOWN, RawFile.at(path)), {c: [invalidation.damaged(path)] for c in cells}
                )
            else:
                self.add(stored, validator.reasons_by_cell(stored, cells))

    def add(self, stored: StoredShard, reasons_by_cell: Mapping[Cell, list[Reason]]) -> None:
        """Record a shard as a source for its valid combinations, and keep the reasons why the others are invalid."""
        valid_sizes, failures = defaultdict(list), defaultdict(list)
        for cell, reasons in reasons_by_cell.items():
            if reasons:
                self._invalid[series_of(cell)].append(_Invalid(stored, cell.n, reasons))
            else:
                valid_sizes[series_of(cell)].append(cell.n)
        for failure in stored.metadata.failures:
            failures[failure.integrand].append(failure)
        for series, sizes in valid_sizes.items():
            identity = self.study.problems[series.integrand].identity
            finished = () if stored.shard.points else tuple(sizes)
            self._sources[series].append(Source(stored, finished, tuple(failures.get(identity, ()))))

    def cells_in(self, shard: Shard) -> list[Cell]:
        """Return the combinations in a shard that the study could use. A range of points counts at its largest n."""
        sampler = self.study.samplers_by_path.get(shard.sampler.path)
        if sampler is None or shard.repetitions.start >= self.study.repetitions:
            return []
        sizes = shard.sizes[-1:] if shard.points else shard.sizes
        sizes = sizes if sampler.extensible else tuple(n for n in sizes if n in self.study.sizes)
        return [
            Cell(sampler, f.name, d, n, shard.design)
            for spelled in dict.fromkeys(shard.slugs)
            for f in self._functions_by_slug.get(spelled, [])
            for d in shard.dimensions
            if d in self.study.dimensions_of(f) and shard.design < f.designs(d)
            for n in sizes
        ]

    # Queries

    def covers(self, series: Series) -> list[Covers]:
        return self._covers(self._sources_of(series), self._wanted(series))

    def gaps(self, series: Series, sizes: tuple[int, ...] | None = None) -> list[Gap]:
        """Return the work that a series lacks at the given sample sizes, or else at the study's."""
        return self._gaps(self._sources_of(series), self._wanted(series, sizes))

    def missing(self) -> Iterator[tuple[Series, Gap]]:
        return ((series, gap) for series in all_series(self.study) for gap in self.gaps(series))

    def is_complete(self) -> bool:
        return next(self.missing(), None) is None

    def valid_shards(self, sampler: SamplerName, integrand: str, d: int) -> list[StoredShard]:
        """Return a function's valid shards in the sampler's design, at any of the study's sample sizes."""
        series = dict.fromkeys(series_of(Cell(sampler, integrand, d, n)) for n in self.study.sizes)
        return [source.stored for one in series for source in self._sources.get(one, [])]

    def used_shards(self) -> list[StoredShard]:
        """Return the shards that supply some part of an estimate."""
        distinct = {id(covers): covers for covers in map(self.covers, all_series(self.study))}
        at_each_size = (one for covers in distinct.values() for group in covers for one in group.by_size)
        return list(dict.fromkeys(segment.stored for one in at_each_size for segment in one.segments))

    def used_files(self) -> set[Path]:
        return {stored.file.path for stored in self.used_shards()}

    def latest_invalid(self, series: Series, gap: Gap) -> Iterator[tuple[StoredShard, Cell, list[Reason]]]:
        """Yield the shards that last filled part of a gap, each with a combination and the reasons it is invalid."""
        by_version: dict[str, list[_Invalid]] = defaultdict(list)
        for entry in sorted(self._invalid.get(series, []), key=lambda entry: -entry.stored.file.written):
            if _would_fill(entry, gap):
                by_version[entry.stored.shard.digest].append(entry)
        explained: list[range] = []
        for entries in by_version.values():
            spans = [intersection(entry.stored.shard.repetitions, gap.repetitions) for entry in entries]
            if explained != (explained := union([*explained, *spans])):
                for stored, n, reasons in entries:
                    yield stored, Cell(series.sampler, series.integrand, series.d, n, series.design), reasons

    def _sources_of(self, series: Series) -> tuple[Source, ...]:
        return tuple(self._sources.get(series, ()))

    def _wanted(self, series: Series, sizes: tuple[int, ...] | None = None) -> _Wanted:
        sampler, problem = series.sampler, self.study.problems[series.integrand]
        return _Wanted(
            sizes=sizes or self._sizes(sampler, series.d, series.n),
            repetitions=range(self.study.repetitions_of(sampler)),
            block_size=self.block_size(sampler, series.d) if problem.sums_points(sampler) else None,
            retries_failures=problem.replacement is None,
        )

    def _find_gaps(self, sources: Sequence[Source], wanted: _Wanted) -> list[Gap]:
        repetitions_by_gap = defaultdict(list)
        for repetitions, by_size, generation in self._covers(sources, wanted):
            if wanted.block_size:
                gaps = list(missing_points(by_size, wanted.block_size, wanted.retries_failures))
            else:
                gaps = missing_estimates(by_size)
            for gap in gaps:
                repetitions_by_gap[gap._replace(generation=generation)].append(repetitions)
        return [gap._replace(repetitions=run) for gap, some in repetitions_by_gap.items() for run in union(some)]


def series_of(cell: Cell) -> Series:
    return Series(cell.sampler, cell.integrand, cell.d, None if cell.sampler.extensible else cell.n, cell.design)


def _covers(sources: Sequence[Source], wanted: _Wanted) -> list[Covers]:
    runs = []
    for repetitions, some in group_repetitions(sources, wanted.repetitions):
        by_size = [cover(some, n, can_extend=wanted.block_size is not None) for n in wanted.sizes]
        runs.append(Covers(repetitions, by_size, generation=some[0].stored.shard.generation if some else 0))
    return runs


def _would_fill(entry: _Invalid, gap: Gap) -> bool:
    shard = entry.stored.shard
    if not intersection(shard.repetitions, gap.repetitions):
        return False
    if not gap.points:
        return entry.n in gap.sizes
    return bool(intersection(shard.points or range(entry.n), gap.points))
