"""What the raw files on disk can supply to a study, and why others cannot."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from extgrid.settings.study import Study
from extgrid.store import integrity, invalidation
from extgrid.store.invalidation import Cause
from extgrid.store.metadata import Label, Labeller
from extgrid.store.shards import Cell, Shard, shards_in, slug

SET_ASIDE = ".aside"  # the ending of a useless file that stood where a job must write


class RawFile(NamedTuple):
    shard: Shard
    path: Path
    written: int  # nanoseconds
    label: Label | None  # None if it is damaged

    @classmethod
    def at(cls, shard: Shard, path: Path, label: Label | None) -> "RawFile":
        return cls(shard, path, path.stat().st_mtime_ns, label)


class Stock:
    def __init__(self, study: Study) -> None:
        self.study = study
        self.supplies: dict[Path, tuple[RawFile, list[Cell]]] = {}
        self.useless: list[Path] = []  # damaged or set aside
        self._held: dict[Cell, list[range]] = defaultdict(list)
        self._refused: dict[Cell, list[tuple[RawFile, list[Cause]]]] = defaultdict(list)
        self._sizes, self._names = set(study.sizes), defaultdict(list)
        for problem in study.problems.values():
            self._names[slug(problem.identity)].append(problem)

    def survey(self, folder: Path, labeller: Labeller) -> None:
        """Check every byte of each file that the study could use. No HDF5 is parsed."""
        for shard, path in itertools.chain(shards_in(folder), shards_in(folder, SET_ASIDE)):
            if cells := self.cells_named(shard):
                shard = shard._replace(sampler=cells[0].sampler)
                self._examine(shard, path, cells, labeller)
        labeller.remember()

    def add(self, file: RawFile, objections: Mapping[Cell, list[Cause]]) -> None:
        """Take from a file the cells to which there is no objection."""
        if sound := [cell for cell, objection in objections.items() if not objection]:
            self.supplies[file.path] = file, sound
        for cell, objection in objections.items():
            if objection:
                self._refused[cell].append((file, objection))
            else:
                self._held[cell].append(file.shard.repetitions)

    def cells_named(self, shard: Shard) -> list[Cell]:
        """The study's cells that a file would hold, to judge by its path."""
        sampler = self.study.samplers_by_path.get(shard.sampler.path)
        if sampler is None or shard.repetitions.start >= self.study.repetitions:
            return []
        problems = [problem for spelled in shard.slugs for problem in self._names.get(spelled, [])]
        designs = [(d, n) for d, n in shard.designs if n in self._sizes]
        return [Cell(sampler, f.name, d, n) for f in problems for d, n in designs if d in self.study.dimensions_of(f)]

    def gaps(self, cell: Cell) -> Iterator[range]:
        """The repetitions of a cell that no file supplies."""
        done, wanted = 0, self.study.repetitions_of(cell.sampler)
        for held in sorted(self._held.get(cell, []), key=lambda repetitions: repetitions.start):
            if done < min(held.start, wanted):
                yield range(done, min(held.start, wanted))
            done = max(done, held.stop)
        if done < wanted:
            yield range(done, wanted)

    def causes_of(self, cell: Cell, gap: range) -> list[Cause]:
        """Why the files that once filled a gap no longer do. Each repetition's latest file speaks for it."""
        found: list[Cause] = []
        explained = bytearray(gap.stop) if cell in self._refused else bytearray()
        for file, objection in sorted(self._refused.get(cell, []), key=lambda refusal: -refusal[0].written):
            shared = overlap(file.shard.repetitions, gap)
            if shared and 0 in explained[shared.start : shared.stop]:
                explained[shared.start : shared.stop] = b"\1" * len(shared)
                found += objection
        return found

    def _examine(self, shard: Shard, path: Path, cells: list[Cell], labeller: Labeller) -> None:
        try:
            label = Label(**integrity.unseal(path, shard.sealed_name(self.study.seed))[1])
        except integrity.DamageError:
            self.useless.append(path)
            self.add(
                RawFile.at(shard, path, None), {cell: [invalidation.damaged(path.with_suffix(".nc"))] for cell in cells}
            )
            return
        objections = labeller.objections_to(label, cells)
        if path.suffix == SET_ASIDE:
            self.useless.append(path)
            objections = {cell: objection for cell, objection in objections.items() if objection}
        self.add(RawFile.at(shard, path, label), objections)


def overlap(a: range, b: range) -> range:
    return range(max(a.start, b.start), min(a.stop, b.stop))
