"""From files to a checked study."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from extgrid.errors import StudyError
from extgrid.settings import values
from extgrid.settings.reading import read_study_file
from extgrid.settings.study import Study


def load_study(files: Sequence[Path], overrides: Mapping[str, Any] | None = None) -> Study:
    """Read and check a study. Later files, and then `overrides`, replace whole keys of earlier ones.

    The study's `folder` comes back relative to the working directory.
    """
    settings: dict[str, Any] = {"name": values.name_from(files[-1].stem)}
    home = files[-1].parent
    for file in files:
        settings |= (keys := read_study_file(file))
        home = file.parent if "integrands" in keys else home
    try:
        study = Study.model_validate(settings | dict(overrides or {}))
    except ValidationError as error:
        faults = [_describe(fault) for fault in error.errors()[:10]]
        raise StudyError(f"{files[-1]}: " + "\n  ".join(faults)) from None
    folder = os.path.relpath((home / study.folder).resolve()) if study.uses_own_files else "."
    return Study.model_validate(study.as_run() | {"folder": folder})


def _describe(fault: Any) -> str:
    place = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in fault["loc"]).lstrip(".")
    messages = {"missing": "missing; this key is needed", "too_short": "needs at least one value"}
    message = messages.get(fault["type"], fault["msg"].removeprefix("Value error, "))
    return f"{place}: {message}" if place else message
