"""Copying the user's code and data into a results folder, so that its study.yaml can be run from that folder alone."""

import os
import shutil
from pathlib import Path, PurePath
from typing import Any

from extgrid.errors import EDITED, StudyError
from extgrid.files import hash_of, replacing, write_text
from extgrid.settings.study import Study
from extgrid.store import digests
from extgrid.store.layout import Layout
from extgrid.store.merge_record import loaded_paths
from extgrid.user_code.references import file_of, is_installed, is_python, search_path, split_reference

SOURCE = "source"
MANIFEST = "source.sha256"  # as `sha256sum --check` reads it
LARGEST_FILE, LARGEST_SUM = 5 * 2**20, 50 * 2**20  # bytes of data that are copied; code always is

_CODE_KEYS = ("function", "boundary", "integral", "engine", "points", "exact")


def take_snapshot(layout: Layout, digest: str) -> dict[str, Any]:
    """Copy the files of the study with this digest, and return its settings as they read from the results folder."""
    study, home, source = layout.study, Path(layout.study.folder).resolve(), (layout.results / SOURCE).resolve()
    if home.is_relative_to(source):  # the study.yaml in the results folder is being run
        return study.as_run() | {"folder": os.path.relpath(home, source.parent)}
    places = _places(study, home) | {file: file for file in loaded_paths(layout)}
    root = Path(os.path.commonpath([home, *(place.parent for place in places.values())]))
    _copy({file: SOURCE / place.relative_to(root) for file, place in places.items()}, layout.results)
    if not places:
        return study.as_run() | {"folder": "."}
    if digests.study_digest(study) != digest:
        raise StudyError(EDITED)

    settings = _with_relative_paths(study.as_run(), home) | {"folder": str(SOURCE / home.relative_to(root))}
    (layout.results / settings["folder"]).mkdir(parents=True, exist_ok=True)
    working = study.working_path.resolve()
    working = working if working.is_relative_to(root) else home
    (source / working.relative_to(root)).mkdir(parents=True, exist_ok=True)
    return settings | {"working_folder": os.path.relpath(working, home)}


def _places(study: Study, home: Path) -> dict[Path, Path]:
    """Return where each file must be, relative to the others, for a copy of the study to run.

    That is usually where it is now. But a module that was found through Python's path moves into the study's folder,
    because whoever runs the copy will have another path.
    """
    all_files = digests.user_files(study)
    named = {path for files in all_files for path in files._replace(folder=home).named_paths()}
    targets = {split_reference(reference)[0] for files in all_files for reference in files.references}
    always_searched = [home, *(file_of(target, home).parent for target in targets if is_python(target))]
    searched = [*always_searched, *(Path(entry).resolve() for entry in search_path("", home))]
    places = {}
    for file in (file for file in digests.user_paths(study) if not is_installed(file)):
        holders = [folder for folder in searched if file.is_relative_to(folder)]
        found_in = max(holders, key=lambda folder: len(folder.parts), default=home)
        stays = file in named or found_in in always_searched
        places[file] = Path(os.path.normpath(file)) if stays else home / file.relative_to(found_in)
    return places


def _copy(targets: dict[Path, Path], results: Path) -> None:
    """Copy the smallest files first, up to the size limit. The copies of an earlier study are removed."""
    manifest, room, lines = results / MANIFEST, LARGEST_SUM, []
    for earlier in _listed(manifest):
        (results / earlier).unlink(missing_ok=True)
    for file in sorted(targets, key=lambda file: file.stat().st_size):
        size = file.stat().st_size
        if is_python(file.name) or size <= min(LARGEST_FILE, room):
            room -= size
            with replacing(results / targets[file]) as temporary:
                shutil.copyfile(file, temporary)
        lines.append(f"{hash_of(file)}  {targets[file]}\n")
    if lines or manifest.exists():
        write_text(manifest, "".join(sorted(lines, key=lambda line: line.partition("  ")[2])))


def _listed(manifest: Path) -> list[PurePath]:
    lines = manifest.read_text(encoding="utf-8", errors="replace").splitlines() if manifest.exists() else []
    paths = [PurePath(line.partition("  ")[2]) for line in lines]
    return [path for path in paths if path.parts[:1] == (SOURCE,) and len(path.parts) > 1 and ".." not in path.parts]


def _with_relative_paths(settings: dict[str, Any], home: Path) -> dict[str, Any]:
    lists = (value for value in settings.values() if isinstance(value, list))
    for entry in (entry for entries in lists for entry in entries if isinstance(entry, dict)):
        for key in entry.keys() & _CODE_KEYS:
            entry[key] = _with_relative_references(entry[key], home)
        if "depends" in entry:
            entry["depends"] = [_relative(home / name, home) for name in entry["depends"]]
    return settings


def _relative(file: Path, home: Path) -> str:
    return str(file) if is_installed(file) else os.path.relpath(file, home)


def _with_relative_references(value: Any, home: Path) -> Any:
    """Return the same value, with a relative path in each file.py:name."""
    if isinstance(value, list):
        return [_with_relative_references(item, home) for item in value]
    if isinstance(value, dict):
        return {key: _with_relative_references(item, home) for key, item in value.items()}
    target, _, name = value.rpartition(":") if isinstance(value, str) else ("", "", "")
    return f"{os.path.relpath(file_of(target.strip(), home), home)}:{name}" if is_python(target.strip()) else value
