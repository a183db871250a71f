"""Reusing the raw files of a study that was run from another folder.

results/ is created in the working directory, so one study can end up with two results folders.
"""

import contextlib
import json
import os
import shutil
from pathlib import Path
from typing import Any

from extgrid.files import replacing
from extgrid.runner import terminal
from extgrid.runner.paths import PRIVATE_FOLDER


def link_raw_files(settings: dict[str, Any], study_file: Path, is_dry_run: bool) -> None:
    """If the study has no results here, but has some beside its file or one folder up, link to their raw files."""
    results, home = Path("results", settings["name"]), study_file.resolve().parent
    for folder in [] if results.exists() else [home, home.parent]:
        if (folder / results / "raw").is_dir() and _has_run(settings, folder):
            there = os.path.relpath(folder)
            terminal.warn(
                f"note: this study has results in {Path(there, results)}. A run here creates a second results folder "
                f"that reuses their raw files; to continue in the existing one, pass --directory {there}"
            )
            for file in [] if is_dry_run else (folder / results / "raw").rglob("*.nc"):
                _link(file, file.relative_to(folder))
            return


def _has_run(settings: dict[str, Any], folder: Path) -> bool:
    """Return whether this study was run in a folder, judging by the copy of the settings that each run leaves."""
    for file in (folder / PRIVATE_FOLDER).glob("*.json"):
        with contextlib.suppress(OSError, ValueError, KeyError):
            then = json.loads(file.read_bytes())
            if (then["name"], then["folder"]) == (settings["name"], settings["folder"]):
                return True
    return False


def _link(file: Path, target: Path) -> None:
    """Hard-link a raw file, or else copy it. Sharing it is safe, since raw files are never modified in place."""
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        target.hardlink_to(file)
    except OSError:
        with replacing(target) as temporary:
            shutil.copyfile(file, temporary)
