"""Bringing raw files of format 1 into use.

Such a file is plain NetCDF, with no metadata and no checksum of the whole. It is used if its path shows that it was
made from today's inputs, if today's code computes what the code of that time did, and if it can be read. A copy in
format 2, with metadata and a checksum, then serves like any other raw file. The original is left as it is.
"""

from collections.abc import Sequence
from pathlib import Path

from extgrid.catalogue.problems import Problem
from extgrid.files import replacing
from extgrid.settings.study import Study
from extgrid.store import integrity, invalidation
from extgrid.store.coverage import intersection
from extgrid.store.invalidation import Reason
from extgrid.store.inventory import Inventory, series_of
from extgrid.store.metadata import UNKNOWN, Metadata
from extgrid.store.migration import v1_fingerprints
from extgrid.store.migration.inspection import Condition, inspect
from extgrid.store.raw_files import RawFile, StoredShard
from extgrid.store.shards import Cell, Shard, raw_folder, shards_in
from extgrid.store.validity import Validator


class Migration:
    def __init__(self, study: Study, results: Path, validator: Validator) -> None:
        self.study, self.results, self.validator = study, results, validator
        self.old_folder = raw_folder(results, study.seed, version=1)

    def add_old_files(self, inventory: Inventory) -> None:
        """Add the files of format 1 that could fill a gap in the inventory."""
        candidates = []
        for shard, path in shards_in(self.old_folder):
            cells = inventory.cells_in(shard)
            gaps = (gap for cell in cells for gap in inventory.gaps(series_of(cell)))
            if any(intersection(gap.repetitions, shard.repetitions) for gap in gaps) and not self._has_copy(shard):
                stored, reasons = self._check(shard, path, cells)
                if all(reasons.values()):
                    inventory.add(stored, reasons)
                else:
                    candidates.append((stored, reasons))

        files = [(stored.file.path, stored.shard) for stored, _ in candidates]
        conditions = inspect(files, self.study.seed, self.study.variables)
        for (stored, reasons), condition in zip(candidates, conditions, strict=True):
            if condition is Condition.SOUND:
                inventory.add(stored, reasons)
                inventory.to_migrate.append(stored)
            else:
                reason = invalidation.only_zeros if condition is Condition.ZEROS else invalidation.damaged
                inventory.add(stored, {cell: [reason(stored.file.path)] for cell in reasons})

    def _has_copy(self, shard: Shard) -> bool:
        try:
            integrity.read(_path_of_copy(shard, self.results, self.study.seed), shard.full_name(self.study.seed))
        except (FileNotFoundError, integrity.DamageError):
            return False
        return True

    def _check(self, shard: Shard, path: Path, cells: Sequence[Cell]) -> tuple[StoredShard, dict[Cell, list[Reason]]]:
        problems = v1_fingerprints.problems_of(self.study, shard, path)
        if not problems or v1_fingerprints.may_be_stale(problems, shard):
            reason = invalidation.maybe_cached if problems else invalidation.unmatched
            return StoredShard(shard, UNKNOWN, RawFile.at(path)), {cell: [reason(cell.integrand)] for cell in cells}
        stored = StoredShard(shard, self._metadata(shard, problems), RawFile.at(path))
        return stored, self.validator.reasons_by_cell(stored, cells)

    def _metadata(self, shard: Shard, problems: Sequence[Problem]) -> Metadata:
        """Return today's metadata, without the fingerprints of whatever is computed differently than it was."""
        metadata, prober = self.validator.metadata(shard, problems), self.validator.prober
        for problem in problems:
            for d, n in shard.designs:
                of_sampler, of_problem, *_ = self.validator.probes(problem, shard.sampler, d, n)
                if not v1_fingerprints.sampler_is_unchanged(prober, shard.sampler, d):
                    metadata.fingerprints.pop(of_sampler.key, None)
                if not v1_fingerprints.problem_is_unchanged(prober, problem, d):
                    metadata.fingerprints.pop(of_problem.key, None)
        return metadata._replace(algorithms=None)


def migrate(shards: Sequence[StoredShard], results: Path, seed: int) -> None:
    """Write the copies in format 2."""
    for stored in shards:
        with replacing(_path_of_copy(stored.shard, results, seed)) as temporary:
            temporary.write_bytes(stored.file.path.read_bytes())
            integrity.append(temporary, stored.shard.full_name(seed), stored.metadata._asdict())


def _path_of_copy(shard: Shard, results: Path, seed: int) -> Path:
    return shard.file(raw_folder(results, seed, version=2))
