"""Which of a study's estimates the raw files on disk can supply, and why other files cannot."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from extgrid.settings.study import Study
from extgrid.store import invalidation
from extgrid.store.integrity import DamageError
from extgrid.store.invalidation import Reason
from extgrid.store.metadata import Metadata, read_raw_file
from extgrid.store.shards import Cell, Shard, shards_in, slug
from extgrid.store.validity import Validator


class RawFile(NamedTuple):
    shard: Shard
    path: Path
    written: int  # nanoseconds
    metadata: Metadata | None  # None if it is damaged

    @classmethod
    def at(cls, shard: Shard, path: Path, metadata: Metadata | None) -> "RawFile":
        return cls(shard, path, path.stat().st_mtime_ns, metadata)


class Inventory:
    def __init__(self, study: Study) -> None:
        self.study = study
        self.damaged: list[Path] = []
        self.to_migrate: list[RawFile] = []  # valid files that are still in format 1
        self._valid: list[tuple[RawFile, list[Cell]]] = []
        self._repetitions: dict[Cell, list[range]] = defaultdict(list)
        self._invalid: dict[Cell, list[tuple[RawFile, list[Reason]]]] = defaultdict(list)
        self._sizes, self._problems_by_slug = set(study.sizes), defaultdict(list)
        for problem in study.problems.values():
            self._problems_by_slug[slug(problem.identity)].append(problem)

    def scan(self, folder: Path, validator: Validator) -> None:
        """Check every byte of each file that the study could use. No HDF5 is parsed."""
        for shard, path in shards_in(folder):
            if not (cells := self.cells_in(shard)):
                continue
            shard = shard._replace(sampler=cells[0].sampler)  # the study's own, which knows a user's sampler
            try:
                metadata = read_raw_file(folder, shard, self.study.seed)[1]
            except DamageError:
                self.damaged.append(path)
                self.add(RawFile.at(shard, path, None), {cell: [invalidation.damaged(path)] for cell in cells})
            else:
                self.add(RawFile.at(shard, path, metadata), validator.reasons_by_cell(metadata, cells))

    def add(self, file: RawFile, reasons_by_cell: Mapping[Cell, list[Reason]]) -> None:
        """Take from a file the cells that there is no reason to sample again."""
        if valid := [cell for cell, reasons in reasons_by_cell.items() if not reasons]:
            self._valid.append((file, valid))
        for cell, reasons in reasons_by_cell.items():
            if reasons:
                self._invalid[cell].append((file, reasons))
            else:
                self._repetitions[cell].append(file.shard.repetitions)

    @property
    def valid_files(self) -> list[tuple[RawFile, list[Cell]]]:
        """Each with the cells that it supplies, the oldest first."""
        return sorted(self._valid, key=lambda entry: (entry[0].written, entry[0].path))

    def cells_in(self, shard: Shard) -> list[Cell]:
        """The study's cells that a file would hold, to judge by its path."""
        sampler = self.study.samplers_by_path.get(shard.sampler.path)
        if sampler is None or shard.repetitions.start >= self.study.repetitions:
            return []
        problems = [problem for spelled in shard.slugs for problem in self._problems_by_slug.get(spelled, [])]
        designs = [(d, n) for d, n in shard.designs if n in self._sizes]
        return [Cell(sampler, f.name, d, n) for f in problems for d, n in designs if d in self.study.dimensions_of(f)]

    def missing(self) -> Iterator[tuple[Cell, range]]:
        """Every gap in the study. The first output of a function stands for all, since they are sampled together."""
        study = self.study
        for sampler, problem in itertools.product(study.samplers, study.problems.values()):
            designs = itertools.product(study.dimensions_of(problem), study.sizes) if problem.column == 0 else []
            for cell in (Cell(sampler, problem.name, d, n) for d, n in designs if sampler.exists(d, n)):
                yield from ((cell, gap) for gap in self.gaps(cell))

    def is_complete(self) -> bool:
        return next(self.missing(), None) is None

    def gaps(self, cell: Cell) -> Iterator[range]:
        """The repetitions of a cell that no file supplies."""
        done, wanted = 0, self.study.repetitions_of(cell.sampler)
        for held in sorted(self._repetitions.get(cell, []), key=lambda repetitions: repetitions.start):
            if done < min(held.start, wanted):
                yield range(done, min(held.start, wanted))
            done = max(done, held.stop)
        if done < wanted:
            yield range(done, wanted)

    def latest_invalid(self, cell: Cell, gap: range) -> Iterator[tuple[RawFile, list[Reason]]]:
        """The files that last filled some part of a gap, each with the reasons why it no longer does."""
        if cell not in self._invalid:
            return
        unexplained = set(gap)
        for file, reasons in sorted(self._invalid[cell], key=lambda entry: -entry[0].written):
            if not unexplained.isdisjoint(file.shard.repetitions):
                unexplained.difference_update(file.shard.repetitions)
                yield file, reasons
