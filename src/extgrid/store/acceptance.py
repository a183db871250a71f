"""Keeping stored numbers after an edit that the user declares harmless. The results record that they did so."""

import datetime
import re
from pathlib import Path

from extgrid.settings.study import Study
from extgrid.store.digests import digest
from extgrid.store.inventory import Inventory, RawFile
from extgrid.store.metadata import Inputs, Metadata, new_raw_file, read_raw_file
from extgrid.store.survey import take_inventory
from extgrid.store.validity import Validator
from extgrid.user_code.sources import digest_of


def acceptable_files(study: Study, folder: Path) -> list[tuple[RawFile, Metadata]]:
    """The raw files that only edits to the user's files keep out of use, each with metadata that accepts them."""
    inventory, validator = take_inventory(study, folder), Validator(study, folder)
    found: dict[Path, tuple[RawFile, Metadata]] = {}
    for cell, gap in inventory.missing():
        for file, reasons in inventory.latest_invalid(cell, gap):
            if file.path in found or not file.path.is_relative_to(folder):  # format 1 does not say what changed
                continue
            metadata = _with_todays_files(file, inventory)
            if metadata and not validator.reasons(metadata, cell):
                edits = dict.fromkeys(reason.text for reason in reasons)
                record = [f"{edit} (accepted on {datetime.date.today()})" for edit in edits]
                found[file.path] = file, metadata._replace(accepted=[*metadata.accepted, *record])
    return list(found.values())


def accept(file: RawFile, metadata: Metadata, folder: Path, seed: int) -> None:
    """Write a copy with the new metadata. The original stays, and is valid again if the edit is undone."""
    netcdf = read_raw_file(folder, file.shard, seed)[0]
    copy = file.shard._replace(
        digest=digest(file.shard.digest, metadata.inputs, metadata.sampler_inputs, metadata.loaded)
    )
    with new_raw_file(folder, copy, seed, metadata) as temporary:
        temporary.write_bytes(netcdf)


def _with_todays_files(file: RawFile, inventory: Inventory) -> Metadata | None:
    """The file's metadata with today's digests of the user's files, or None if a setting differs too."""
    if file.metadata is None:
        return None
    study, stored, method = inventory.study, file.metadata, file.shard.sampler.record
    problems = (study.problems[cell.integrand] for cell in inventory.cells_in(file.shard))
    inputs = {f.identity: f.inputs(method.needs_boundary) for f in problems if f.identity in stored.inputs}
    pairs = [(method.inputs(), stored.sampler_inputs), *((inputs[name], stored.inputs[name]) for name in inputs)]
    if any(_settings(today) != _settings(then) for today, then in pairs):
        return None
    loaded = stored.loaded and [
        code._replace(digest=digest_of(place))
        for code in stored.loaded
        for place in code.places(Path(study.folder))[:1]
    ]
    return stored._replace(inputs={**stored.inputs, **inputs}, sampler_inputs=method.inputs(), loaded=loaded)


def _settings(inputs: Inputs) -> list[str]:
    """The inputs that are keys of the study. All others are files, which stand there as their SHA-256."""
    return [text for _, text in inputs if not re.fullmatch("[0-9a-f]{64}", text)]
