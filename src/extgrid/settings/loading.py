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
        home = file.parent if {"integrands", "models"} & set(keys) or _has_own_sampler(keys) else home
    return checked(settings | dict(overrides or {}), home, str(files[-1]))


def checked(settings: Mapping[str, Any], home: Path, source: str) -> Study:
    """Make a study of keys whose paths start at `home`. Messages call them by their `source`."""
    try:
        study = Study.model_validate(settings)
    except ValidationError as error:
        faults = [_describe(fault) for fault in error.errors()[:10]]
        raise StudyError(f"{source}: " + "\n  ".join(faults)) from None
    for problem in study.problems.values():
        for d in study.dimensions_of(problem):
            try:
                problem.check(d)
            except ValueError as error:
                raise StudyError(f"{source}: integrands: {problem.name}, in dimension {d}: {error}") from None
    folder = os.path.relpath((home / study.folder).resolve()) if study.uses_user_files else "."
    return Study.model_validate(study.as_run() | {"folder": folder})


def _has_own_sampler(keys: Mapping[str, Any]) -> bool:
    return any(
        isinstance(entry, Mapping) and {"engine", "points"} & set(entry) for entry in values.listed(keys.get("methods"))
    )


def _describe(fault: Any) -> str:
    place = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in fault["loc"]).lstrip(".")
    messages = {"missing": "missing; this key is needed", "too_short": "needs at least one value"}
    messages["too_long"] = f"the limit is {fault.get('ctx', {}).get('max_length')} values"
    message = messages.get(fault["type"], fault["msg"].removeprefix("Value error, "))
    return f"{place}: {message}" if place else message
