"""Making a checked study from files or from a mapping. Of the user's code and data, only parameter tables are read."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from extgrid.errors import StudyError
from extgrid.settings import values
from extgrid.settings.methods import CODE_KEYS
from extgrid.settings.reading import read_study_file
from extgrid.settings.simulator_checks import check_kept_evaluations
from extgrid.settings.study import Study

SHOWN_ERRORS = 10


def load_study(
    files: Sequence[Path], overrides: Mapping[str, Any] | None = None, *, check_problems: bool = True
) -> Study:
    """Read and check a study. Later files, and then `overrides`, replace whole keys of earlier ones.

    The study's `folder` comes back relative to the working directory. Checking the problems is slow, because it
    builds each one's domain or model.
    """
    settings: dict[str, Any] = {"name": values.name_from(files[-1].stem)}
    home = files[-1].parent
    for file in files:
        settings |= (keys := read_study_file(file))
        home = file.parent if _may_name_user_files(keys) else home
    source = str(files[-1])
    study = _validated(settings | _plain(overrides or {}, source), home, source)
    if check_problems:
        _check_problems(study, source)
    return study


def checked(settings: Mapping[str, Any], home: Path, source: str) -> Study:
    """Check a study that is given as Python values, which may include arrays, ranges, tuples and paths.

    Its paths are relative to `home`, and its `folder` comes back relative to the working directory. Error messages
    begin with `source`.
    """
    study = _validated(_plain(settings, source), home, source)
    _check_problems(study, source)
    return study


def _plain(settings: Mapping[str, Any], source: str) -> dict[str, Any]:
    try:
        return values.plain_data(settings)
    except ValueError as error:
        raise StudyError(f"{source}: {error}") from None


def _validated(settings: Mapping[str, Any], home: Path, source: str) -> Study:
    try:
        study = Study.model_validate(settings, context={"home": home})
    except ValidationError as error:
        messages = [_describe(details) for details in error.errors()[:SHOWN_ERRORS]]
        raise StudyError(f"{source}: " + "\n  ".join(messages)) from None
    return study.with_folder(os.path.relpath((home / study.folder).resolve()) if study.uses_user_files else ".")


def _check_problems(study: Study, source: str) -> None:
    """Check each problem by building its domain or model. `Study` omits this slow step, since jobs reread studies."""
    for problem in study.problems.values():
        for d in study.dimensions_of(problem):
            try:
                problem.check(d)
                check_kept_evaluations(problem, d)
                for sampler in study.samplers:
                    problem.check_sampler(sampler, d)
            except ValueError as error:
                key = "models" if study.models else "integrands"
                raise StudyError(f"{source}: {key}: {problem.name}, in dimension {d}: {error}") from None


def _may_name_user_files(keys: Mapping[str, Any]) -> bool:
    methods = (entry for entry in values.listed(keys.get("methods")) if isinstance(entry, Mapping))
    return "integrands" in keys or "models" in keys or any(key in entry for entry in methods for key in CODE_KEYS)


def _describe(details: Any) -> str:
    place = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in details["loc"]).lstrip(".")
    messages = {"missing": "missing; this key is required", "too_short": "needs at least one value"}
    messages["too_long"] = f"the limit is {details.get('ctx', {}).get('max_length')} values"
    message = messages.get(details["type"], details["msg"].removeprefix("Value error, "))
    return f"{place}: {message}" if place else message
