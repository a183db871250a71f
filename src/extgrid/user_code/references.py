"""References to a user's code, written file.py:name or package.module:name, and where Python looks for it."""

import functools
import json
import os
import site
import sys
import sysconfig
from pathlib import Path

from extgrid.errors import StudyError

# `run_study` puts its caller's sys.path here, as JSON, so that jobs find the modules that the caller would.
CALLERS_PATH = "EXTGRID_CALLERS_PATH"


def split_reference(reference: str) -> tuple[str, str]:
    """Return the file or module, and the name within it."""
    target, _, name = (part.strip() for part in reference.rpartition(":"))
    if not target or not all(part.isidentifier() for part in name.split(".")):
        raise StudyError(f"{reference!r} must be written file.py:function or package.module:function")
    return target, name


def is_python(name: str) -> bool:
    return name.lower().endswith(".py")


def path_of(target: str, folder: Path) -> Path:
    """Return the path of a file that a study names, with any symbolic links left in it."""
    return folder / Path(target.replace("\\", "/")).expanduser()


def file_of(target: str, folder: Path) -> Path:
    return path_of(target, folder).resolve()


def search_path(target: str, folder: Path) -> list[str]:
    """Return the sys.path that a file or module of the user's starts with."""
    beside = [file_of(target, folder).parent] if is_python(target) else []
    callers = json.loads(os.environ.get(CALLERS_PATH, "[]"))
    return list(dict.fromkeys([*map(str, [*beside, folder.resolve(), Path.cwd()]), *callers, *sys.path]))


def is_installed(file: Path) -> bool:
    """Return whether a file belongs to Python or to a library, and not to the user."""
    file = file.resolve()
    in_other_environment = {"site-packages", "dist-packages"} & set(file.parts)  # as with a cluster's modules
    return bool(in_other_environment) or any(file.is_relative_to(home) for home in _library_folders())


@functools.cache
def _library_folders() -> list[Path]:
    homes = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return [Path(home).resolve() for home in homes] + [Path(__file__).resolve().parents[1]]
