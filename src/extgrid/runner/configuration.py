"""How Snakemake's configuration becomes a study."""

import contextlib
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from extgrid.errors import StudyError
from extgrid.runner.paths import PAPER, PRIVATE_FOLDER
from extgrid.runner.snakemake_options import SnakemakeOptions
from extgrid.settings.loading import checked, load_study
from extgrid.settings.study import Study


def study_of_module(config: Mapping[str, Any]) -> Study:
    """Return the study in a `module` statement. Its paths are relative to Snakemake's working directory."""
    if not config:
        raise StudyError(
            "the module has no config. Give it the keys of a study, as in `config: {'name': 'mine', 'dimensions': 2, "
            "…}`"
        )
    return checked(config, Path(), f"the config of the module for {config.get('name', 'a study')}")


def study_of_command_line(config: Mapping[str, Any], files: Sequence[Path], options: SnakemakeOptions) -> Study:
    """Return the study in the files of --configfile, or else the paper's, with the keys that --config replaces.

    The files are read again, because Snakemake reads 010 as 8, and keeps the last of two equal keys without a warning.
    Their paths are relative to the file's folder.
    """
    if config and not files and not options.has("--config"):  # only a `module` statement can have given these keys
        return study_of_module(config)
    from_files = _as_snakemake_reads(files)
    overrides = {key: value for key, value in config.items() if key not in from_files or from_files[key] != value}
    overrides |= {key: value for key, value in options.config.items() if key in config}  # Snakemake merges mappings
    paths = [Path(file) for file in files] or [PAPER]
    # `extgrid run` passes its own copy of the study, which it has just checked.
    is_checked = not overrides and all(path.parent.match(str(PRIVATE_FOLDER)) for path in paths)
    return load_study(paths, overrides, check_problems=not is_checked)


def _as_snakemake_reads(files: Sequence[Path]) -> dict[str, Any]:
    from snakemake.utils import update_config

    merged: dict[str, Any] = {}
    for file in files:
        with contextlib.suppress(OSError, ValueError, AttributeError, yaml.YAMLError):  # `load_study` will say why
            update_config(merged, _json_or_yaml(Path(file).read_bytes()))
    return merged


def _json_or_yaml(text: bytes) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return yaml.safe_load(text)
