"""`extgrid init`."""

import argparse
import shlex
from pathlib import Path
from typing import Any

from extgrid.errors import StudyError
from extgrid.files import write_text
from extgrid.runner.paths import HOME


def define(commands: Any) -> None:
    parser = commands.add_parser("init", help="write a study and an example integrand to start from")
    parser.add_argument("directory", nargs="?", type=Path, default=Path(), metavar="DIR", help="default: here")
    parser.set_defaults(command=_init)


def init(directory: Path) -> list[Path]:
    """Write a study and an integrand to start from."""
    templates = sorted((HOME / "workflow" / "template").glob("*.*"))
    files = [directory / template.name for template in templates]
    for file in files:
        if file.exists():
            raise StudyError(f"{file} is already there, so nothing was written; name another folder")
    for template, file in zip(templates, files, strict=True):
        write_text(file, template.read_text(encoding="utf-8"))
    return files


def _init(options: argparse.Namespace) -> int:
    files = init(options.directory)
    enter = "" if options.directory == Path() else f"  cd {shlex.quote(str(options.directory))}\n"
    print(f"Wrote {' and '.join(map(str, files))}. Next:\n{enter}  extgrid run study.yaml")
    return 0
