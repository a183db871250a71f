"""Bringing raw files of format 1 into use.

Such a file is plain NetCDF, with no metadata and no checksum of the whole. It is used if its path shows that it was
made from today's inputs, if today's code computes what the code of that time did, and if it can be read. A copy with
metadata and a checksum then serves like any other raw file. The original is left as it is.
"""

from collections.abc import Sequence
from pathlib import Path

from extgrid.catalogue.problems import Problem
from extgrid.settings.study import Study
from extgrid.store import invalidation
from extgrid.store.invalidation import Reason
from extgrid.store.inventory import Inventory, RawFile
from extgrid.store.metadata import Metadata, new_raw_file
from extgrid.store.migration import v1_fingerprints
from extgrid.store.migration.inspection import Condition, inspect
from extgrid.store.shards import Cell, Shard, raw_folder, shards_in
from extgrid.store.validity import Validator


class Migration:
    def __init__(self, study: Study, folder: Path, validator: Validator) -> None:
        self.study, self.folder, self.validator = study, folder, validator
        self.old_folder = raw_folder(folder.parent.parent, study.seed, version=1)

    def add_old_files(self, inventory: Inventory) -> None:
        """Add the files of format 1 that could fill a gap in the inventory."""
        candidates = []
        for shard, path in shards_in(self.old_folder):
            cells, copy = inventory.cells_in(shard), shard.file(self.folder)
            is_migrated = copy.exists() and copy not in inventory.damaged
            gaps = (gap for cell in cells for gap in inventory.gaps(cell))
            if not is_migrated and any(_overlap(gap, shard.repetitions) for gap in gaps):
                file, reasons = self._check(shard, path, cells)
                if all(reasons.values()):
                    inventory.add(file, reasons)
                else:
                    candidates.append((file, reasons))

        files = [(file.path, file.shard) for file, _ in candidates]
        conditions = inspect(files, self.study.seed, self.study.variables)
        for (file, reasons), condition in zip(candidates, conditions, strict=True):
            if condition is Condition.SOUND:
                inventory.add(file, reasons)
                inventory.to_migrate.append(file)
            else:
                fault = invalidation.only_zeros if condition is Condition.ZEROS else invalidation.damaged
                inventory.add(file, {cell: [fault(file.path)] for cell in reasons})

    def _check(self, shard: Shard, path: Path, cells: Sequence[Cell]) -> tuple[RawFile, dict[Cell, list[Reason]]]:
        problems = v1_fingerprints.problems_of(self.study, shard, path)
        if not problems or v1_fingerprints.may_be_stale(problems, shard):
            reason = invalidation.maybe_cached if problems else invalidation.unmatched
            return RawFile.at(shard, path, None), {cell: [reason(cell.integrand)] for cell in cells}
        metadata = self._metadata(shard, problems)
        return RawFile.at(shard, path, metadata), self.validator.reasons_by_cell(metadata, cells)

    def _metadata(self, shard: Shard, problems: Sequence[Problem]) -> Metadata:
        """Today's metadata, without the fingerprints of whatever is computed differently than it was."""
        metadata, prober = self.validator.metadata(shard, problems), self.validator.prober
        for problem in problems:
            for d, n in shard.designs:
                of_sampler, of_problem, *_ = self.validator.probes(problem, shard.sampler, d, n)
                if not v1_fingerprints.sampler_is_unchanged(prober, shard.sampler, d):
                    metadata.fingerprints.pop(of_sampler.key, None)
                if not v1_fingerprints.problem_is_unchanged(prober, problem, d):
                    metadata.fingerprints.pop(of_problem.key, None)
        return metadata._replace(algorithms=None)


def migrate(files: Sequence[RawFile], folder: Path, seed: int) -> None:
    """Write the copies in today's format."""
    for shard, path, _, metadata in files:
        assert metadata is not None
        with new_raw_file(folder, shard, seed, metadata) as temporary:
            temporary.write_bytes(path.read_bytes())


def _overlap(a: range, b: range) -> bool:
    return max(a.start, b.start) < min(a.stop, b.stop)
