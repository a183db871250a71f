"""What the merge records beside estimates.nc, so that a later run can tell whether that file is still up to date."""

import json
from pathlib import Path
from typing import NamedTuple

from extgrid.errors import StudyError
from extgrid.files import write_text
from extgrid.store import checksums
from extgrid.store.digests import study_digest
from extgrid.store.evaluations import evaluation_files
from extgrid.store.inventory import Inventory
from extgrid.store.layout import Layout
from extgrid.store.survey import take_inventory
from extgrid.user_code.files import LoadedFile

MERGE_RECORD = Path(".state", "merged")


class MergeRecord(NamedTuple):
    plan_id: str
    study_digest: str
    loaded: list[LoadedFile]  # by the jobs and by the user's functions for exact values
    has_gaps: bool  # where jobs failed

    def write(self, results: Path) -> None:
        write_text(results / MERGE_RECORD, json.dumps(self._asdict()))

    @classmethod
    def read(cls, results: Path) -> "MergeRecord | None":
        try:
            fields = json.loads((results / MERGE_RECORD).read_bytes())
            return cls(**fields | {"loaded": [LoadedFile(*file) for file in fields["loaded"]]})
        except (OSError, ValueError, KeyError, TypeError):
            return None


def loaded_paths(layout: Layout) -> list[Path]:
    """Return the files of code that the last results depend on, but that no import statement leads to."""
    record, folder = MergeRecord.read(layout.results), Path(layout.study.folder)
    return [place for file in record.loaded for place in file.places(folder)[:1]] if record else []


def inventory_if_merged(layout: Layout, plan_id: str) -> Inventory | None:
    """Return the study's inventory if estimates.nc is intact and was merged under this plan, and otherwise None.

    This compares the contents of files, so it is right even if their times are misleading or Snakemake's records are
    gone.
    """
    study, record = layout.study, MergeRecord.read(layout.results)
    if record is None or record.plan_id != plan_id:
        return None
    try:
        is_same_study = record.study_digest == study_digest(study)
    except StudyError:  # one of the user's files is invalid, or does not exist yet
        return None
    if not (is_same_study and all(file.is_unchanged(Path(study.folder)) for file in record.loaded)):
        return None
    if not checksums.estimates_are_whole(layout.results):
        return None
    if not all(file.path(layout.results).exists() for file in evaluation_files(study)):
        return None
    inventory = take_inventory(study, layout.raw)
    return inventory if inventory.is_complete() and not inventory.to_migrate else None
