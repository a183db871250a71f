"""Copying the user's code and data into a results folder, so that its study.yaml runs from a copy of that alone."""

import os
import shutil
import sys
from pathlib import Path, PurePath
from typing import Any

from extgrid.errors import StudyError
from extgrid.files import hash_of, replacing, write_text
from extgrid.planning.plan_file import EDITED
from extgrid.store import digests
from extgrid.store.layout import Layout
from extgrid.user_code.references import file_of, is_installed, is_python

SOURCE = "source"
MANIFEST = "source.sha256"  # as `sha256sum --check` reads it
LARGEST_FILE, LARGEST_SUM = 5 * 2**20, 50 * 2**20  # bytes of data that are copied; code always is

_CODE_KEYS = ("function", "boundary", "integral", "engine", "points", "exact")


def bundle(layout: Layout, digest: str) -> dict[str, Any]:
    """Copy the files of the study with this digest, and return its settings as they read from the results folder."""
    study, home, source = layout.study, Path(layout.study.folder).resolve(), (layout.results / SOURCE).resolve()
    if home.is_relative_to(source):  # the folder's own study.yaml is being run
        return study.as_run() | {"folder": os.path.relpath(home, source.parent)}
    places = _places([file for file in digests.user_paths(study) if not is_installed(file)], layout)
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


def _places(files: list[Path], layout: Layout) -> dict[Path, Path]:
    """Each file keeps its place beside the others, unless it is a module that only this Python's path would find."""
    home = Path(layout.study.folder).resolve()
    beside = [home, *(file_of(target, home).parent for target in _targets(layout.study.as_run()))]
    elsewhere = sorted((Path(entry).resolve() for entry in [".", *sys.path]), key=lambda folder: -len(folder.parts))
    named = {home / name for name in _data(layout.study.as_run())}
    places = {}
    for file in files:
        places[file] = Path(os.path.normpath(file))
        roots = [folder for folder in [*beside, *elsewhere] if file.is_relative_to(folder)]
        deepest = max(roots, key=lambda folder: len(folder.parts), default=home)
        if file not in named and deepest not in beside:
            places[file] = home / file.relative_to(deepest)
    return places


def _copy(targets: dict[Path, Path], results: Path) -> None:
    """The smallest first, while there is room. Files of an earlier study are removed."""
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


def _entries(settings: dict[str, Any]) -> list[dict[str, Any]]:
    lists = (value for value in settings.values() if isinstance(value, list))
    return [entry for entries in lists for entry in entries if isinstance(entry, dict)]


def _data(settings: dict[str, Any]) -> list[str]:
    return [name for entry in _entries(settings) for name in entry.get("depends", [])]


def _targets(settings: dict[str, Any]) -> list[str]:
    """The Python files that the study names."""
    found: list[str] = []

    def note(target: str) -> str:
        found.append(target)
        return target

    for entry in _entries(settings):
        _rewritten([entry.get(key) for key in _CODE_KEYS], note)
    return found


def _with_relative_paths(settings: dict[str, Any], home: Path) -> dict[str, Any]:
    for entry in _entries(settings):
        for key in entry.keys() & _CODE_KEYS:
            entry[key] = _rewritten(entry[key], lambda target: os.path.relpath(file_of(target, home), home))
        if "depends" in entry:
            entry["depends"] = [_relative(home / name, home) for name in entry["depends"]]
    return settings


def _relative(file: Path, home: Path) -> str:
    return str(file) if is_installed(file) else os.path.relpath(file, home)


def _rewritten(value: Any, new_target: Any) -> Any:
    """The same, with another path in each file.py:name."""
    if isinstance(value, list):
        return [_rewritten(item, new_target) for item in value]
    if isinstance(value, dict):
        return {key: _rewritten(item, new_target) for key, item in value.items()}
    target, _, name = value.rpartition(":") if isinstance(value, str) else ("", "", "")
    return f"{new_target(target.strip())}:{name}" if is_python(target.strip()) else value
