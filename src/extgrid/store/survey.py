"""Scanning all of a study's raw files, in every format."""

from pathlib import Path

from extgrid.settings.study import Study
from extgrid.store.inventory import Inventory
from extgrid.store.migration import Migration
from extgrid.store.raw_files import raw_files_in
from extgrid.store.shards import raw_folder
from extgrid.store.validity import Validator


def take_inventory(study: Study, folder: Path) -> Inventory:
    """Scan a study's raw files without changing them. `folder` contains those of the current format."""
    inventory, validator, results = Inventory(study), Validator(study, folder), folder.parent.parent
    inventory.scan(raw_files_in(folder), validator)
    inventory.scan_format_2(raw_folder(results, study.seed, version=2), validator)
    validator.save_confirmed()
    Migration(study, results, validator).add_old_files(inventory)
    return inventory
