"""Keeping stored numbers after an edit that the user declares harmless. The results record that they did so."""

import datetime
import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

from extgrid.catalogue.problems import Problem
from extgrid.settings.study import Study
from extgrid.store.digests import digest
from extgrid.store.metadata import Inputs, Metadata
from extgrid.store.raw_files import NumberReader, RawFile, ShardData, StoredShard, new_path, write_raw_file
from extgrid.store.survey import take_inventory
from extgrid.store.validity import Validator
from extgrid.user_code.sources import digest_of


def acceptable_shards(study: Study, folder: Path) -> dict[StoredShard, Metadata]:
    """Return the shards that are invalid only because the user's files were edited, with updated metadata."""
    inventory, validator = take_inventory(study, folder), Validator(study, folder)
    found: dict[StoredShard, Metadata] = {}
    for series, gap in inventory.missing():
        for stored, cell, reasons in inventory.latest_invalid(series, gap):
            if stored in found or not stored.file.checksum:  # format 1 has no checksum and no metadata
                continue
            metadata = _with_todays_files(stored, study.problems[cell.integrand], study)
            if metadata and not validator.reasons(stored.shard, metadata, cell):
                edits = dict.fromkeys(reason.text for reason in reasons)
                record = [f"{edit} (accepted on {datetime.date.today()})" for edit in edits]
                found[stored] = metadata._replace(accepted=[*metadata.accepted, *record])
    return found


def accept(shards: Mapping[StoredShard, Metadata], study: Study, folder: Path) -> None:
    """Write copies with the new metadata. The originals stay, and are valid again if the edit is undone."""
    by_file: dict[RawFile, list[StoredShard]] = defaultdict(list)
    for stored in shards:
        by_file[stored.file].append(stored)
    reader = NumberReader(study)
    for file in sorted(by_file, key=lambda file: file.written):
        contents = [_copy(stored, shards[stored], reader) for stored in by_file[file]]
        write_raw_file(new_path(folder / "accepted", "copy"), study, contents)


def _copy(stored: StoredShard, metadata: Metadata, reader: NumberReader) -> ShardData:
    inputs = metadata.inputs[metadata.integrands[0]]
    version = digest(stored.shard.digest, inputs, metadata.sampler_inputs, metadata.loaded)
    return ShardData(stored.shard._replace(digest=version), metadata, reader.numbers(stored))


def _with_todays_files(stored: StoredShard, problem: Problem, study: Study) -> Metadata | None:
    """Return the metadata with the current digests of the user's files, or None if a setting differs too.

    All problems of a shard have the same inputs, so `problem` may be any of them.
    """
    then, method = stored.metadata, stored.shard.sampler.record
    inputs = problem.inputs(method.needs_boundary)
    pairs = [(method.inputs(), then.sampler_inputs), (inputs, then.inputs[problem.identity])]
    if any(_settings(today) != _settings(earlier) for today, earlier in pairs):
        return None
    loaded = then.loaded and [
        code._replace(digest=digest_of(place)) for code in then.loaded for place in code.places(Path(study.folder))[:1]
    ]
    return then._replace(inputs=dict.fromkeys(then.inputs, inputs), sampler_inputs=method.inputs(), loaded=loaded)


def _settings(inputs: Inputs) -> list[str]:
    """Return the inputs that are keys of the study. The others are files, which appear as their SHA-256."""
    return [text for _, text in inputs if not re.fullmatch("[0-9a-f]{64}", text)]
