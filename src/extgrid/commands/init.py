"""`extgrid init`."""

import argparse
import shlex
from pathlib import Path
from typing import Any

from extgrid.errors import StudyError
from extgrid.files import write_text
from extgrid.runner import terminal
from extgrid.runner.paths import HOME

SCHEMA = HOME / "config" / "study.schema.json"
TEMPLATE, SIMULATOR_TEMPLATE = HOME / "workflow" / "template", HOME / "workflow" / "simulator-template"


def define(commands: Any) -> None:
    parser = commands.add_parser("init", help="write a study and an example integrand to start from")
    parser.add_argument(
        "directory",
        nargs="?",
        type=Path,
        default=Path(),
        metavar="DIR",
        help="the folder to write to (default: the current one)",
    )
    parser.add_argument(
        "--simulator",
        action="store_true",
        help="write an example that calls an external program and estimates statistics of its output",
    )
    parser.set_defaults(command=_init)


def init(directory: Path, *, simulator: bool = False) -> list[Path]:
    """Write a study and an integrand to start from, and the study's JSON schema. Return the files that were written."""
    originals = sorted((SIMULATOR_TEMPLATE if simulator else TEMPLATE).glob("*.*"))
    schema = directory / SCHEMA.name
    if not (schema.is_file() and schema.read_bytes() == SCHEMA.read_bytes()):
        originals.append(SCHEMA)
    files = [directory / original.name for original in originals]
    for file in files:
        if file.exists():
            raise StudyError(f"{file} already exists, so nothing was written; choose another folder")
    for original, file in zip(originals, files, strict=True):
        write_text(file, original.read_text(encoding="utf-8"))
    return files


def _init(options: argparse.Namespace) -> int:
    *files, last = init(options.directory, simulator=options.simulator)
    enter = "" if options.directory == Path() else f"  cd {shlex.quote(str(options.directory))}\n"
    terminal.say(f"Wrote {', '.join(map(str, files))} and {last}. Next:\n{enter}  extgrid run study.yaml")
    return 0
