"""Loading records from other packages, through their entry points.

An entry point has the name that a study uses, and points to a module that calls `register` as it is imported. Nothing
is scanned or imported until a study names something unknown, so that other studies pay nothing for plug-ins.
"""

import importlib.metadata
from collections.abc import Container

from extgrid.errors import StudyError

GROUP = "extgrid.plugins"


def offered_names() -> list[str]:
    """Return the names that installed packages offer, without importing any of them."""
    return sorted(importlib.metadata.entry_points(group=GROUP).names)


def load(kind: str, name: str, registry: Container[str]) -> None:
    """Import the plug-ins that offer `name`, if there are any.

    Raises
    ------
    StudyError
        If one cannot be imported, or if they do not put that name in `registry`, which contains records of this `kind`.
    """
    entry_points = importlib.metadata.entry_points(group=GROUP, name=name)
    for entry_point in entry_points:
        try:
            entry_point.load()
        except (Exception, SystemExit) as error:
            raise StudyError(
                f"{_described(entry_point)} failed to load: {type(error).__name__}: {error}. Fix or reinstall "
                f'that package; `python -c "import {entry_point.module}"` shows where it fails'
            ) from error
    if entry_points and name not in registry:
        raise StudyError(
            f"{' and '.join(map(_described, entry_points))} registered no {kind} of that name. Check that it "
            "belongs under this key, and that the module passes a record of that name to `register`"
        )


def _described(entry_point: importlib.metadata.EntryPoint) -> str:
    package = f" of the package {entry_point.dist.name}" if entry_point.dist else ""
    return f"the plug-in `{entry_point.name} = {entry_point.value}`{package}"
