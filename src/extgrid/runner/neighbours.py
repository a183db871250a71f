"""results/ goes where a command is run, so one study can come to have two. The second starts from the first's work."""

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
    """If this study has no results here, but has beside its file or one folder up, link their raw files in."""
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
    """Each run leaves a copy of its settings, which tells this study from another of the same name."""
    for file in (folder / PRIVATE_FOLDER).glob("*.json"):
        with contextlib.suppress(OSError, ValueError, KeyError):
            then = json.loads(file.read_bytes())
            if (then["name"], then["folder"]) == (settings["name"], settings["folder"]):
                return True
    return False


def _link(file: Path, target: Path) -> None:
    """Raw files are replaced and never altered, so two folders can share one."""
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        target.hardlink_to(file)
    except OSError:
        with replacing(target) as temporary:
            shutil.copyfile(file, temporary)
