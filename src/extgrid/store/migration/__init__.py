"""Bringing raw files of format 1 into use.

Such a file is plain NetCDF, with no label and no checksum of the whole. It is adopted if its path shows that it was
made from today's inputs, if today's code computes what the code of that time did, and if it reads soundly. Its
sealed copy then serves like any other raw file. The original is left as it is.
"""

import shutil
from collections.abc import Sequence
from pathlib import Path

from extgrid.catalogue.problems import Problem
from extgrid.files import replacing
from extgrid.settings.study import Study
from extgrid.store import integrity, invalidation
from extgrid.store.invalidation import Cause
from extgrid.store.inventory import RawFile, Stock, overlap
from extgrid.store.metadata import Label, Labeller
from extgrid.store.migration import v1_fingerprints
from extgrid.store.migration.inspection import Verdict, inspect
from extgrid.store.shards import Cell, Shard, raw_folder, shards_in


class Migration:
    def __init__(self, study: Study, folder: Path, labeller: Labeller) -> None:
        self.study, self.folder, self.labeller = study, folder, labeller
        self.old_folder = raw_folder(folder.parent.parent, study.seed, version=1)

    def offer(self, stock: Stock) -> list[RawFile]:
        """Add to the stock the old files that bear on its gaps, and return those that are to be kept."""
        candidates = []
        for shard, path in shards_in(self.old_folder):
            cells = stock.cells_named(shard)
            adopted_before = shard.file(self.folder).exists() and shard.file(self.folder) not in stock.useless
            if not adopted_before and any(overlap(gap, shard.repetitions) for c in cells for gap in stock.gaps(c)):
                file, objections = self._judge(shard, path, cells)
                if all(objections.values()):
                    stock.add(file, objections)
                else:
                    candidates.append((file, objections))

        verdicts = inspect([(file.path, file.shard) for file, _ in candidates], self.study.seed, self.study.variables)
        for (file, objections), verdict in zip(candidates, verdicts, strict=True):
            fault = invalidation.only_zeros(file.path) if verdict is Verdict.ZEROS else invalidation.damaged(file.path)
            stock.add(file, objections if verdict is Verdict.SOUND else {cell: [fault] for cell in objections})
        return [file for file, _ in candidates if file.path in stock.supplies]

    def _judge(self, shard: Shard, path: Path, cells: Sequence[Cell]) -> tuple[RawFile, dict[Cell, list[Cause]]]:
        problems = v1_fingerprints.problems_of(self.study, shard, path)
        if not problems or v1_fingerprints.may_be_stale(problems, shard):
            doubt = invalidation.maybe_cached if problems else invalidation.unmatched
            return RawFile.at(shard, path, None), {cell: [doubt(cell.integrand)] for cell in cells}
        label = self._label(shard, problems)
        objections = self.labeller.objections_to(label, cells)
        return RawFile.at(shard, path, label), objections

    def _label(self, shard: Shard, problems: Sequence[Problem]) -> Label:
        """Today's label, without the fingerprints of whatever is computed differently than it was."""
        label, prober = self.labeller.label(shard, problems), self.labeller.prober
        for problem in problems:
            for d, n in shard.designs:
                of_sampler, of_problem, *_ = self.labeller.probes(problem, Cell(shard.sampler, problem.name, d, n))
                if not v1_fingerprints.sampler_is_unchanged(prober, shard.sampler, d):
                    label.fingerprints.pop(of_sampler.key, None)
                if not v1_fingerprints.problem_is_unchanged(prober, problem, d):
                    label.fingerprints.pop(of_problem.key, None)
        return label


def keep(adopted: Sequence[RawFile], folder: Path, seed: int) -> None:
    """Write the sealed copies."""
    for shard, path, _, label in adopted:
        assert label is not None
        with replacing(shard.file(folder)) as temporary:
            shutil.copyfile(path, temporary)
            integrity.seal(temporary, shard.sealed_name(seed), label._asdict())
