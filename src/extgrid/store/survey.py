"""Looking at all of a study's raw files, in every format."""

from pathlib import Path

from extgrid.settings.study import Study
from extgrid.store.inventory import Inventory
from extgrid.store.migration import Migration
from extgrid.store.validity import Validator


def take_inventory(study: Study, folder: Path) -> Inventory:
    """`folder` is that of the raw files of today's format. No raw file is changed."""
    inventory, validator = Inventory(study), Validator(study, folder)
    inventory.scan(folder, validator)
    validator.save_confirmed()
    Migration(study, folder, validator).add_old_files(inventory)
    return inventory
