"""`extgrid theorems`."""

import argparse
from typing import Any

from extgrid.commands.run import add_workflow_options, run_with
from extgrid.runner.paths import HOME


def define(commands: Any) -> None:
    parser = commands.add_parser("theorems", help="run the shipped studies and check the paper's theorems")
    add_workflow_options(parser)
    parser.set_defaults(command=_theorems)


def _theorems(options: argparse.Namespace) -> int:
    from extgrid.report import theorems

    if not all(run_with(options, HOME / "config" / name) for name in theorems.STUDIES):
        return 1
    page, agreed = theorems.write(options.directory / "results")
    print(f"\n{page.read_text(encoding='utf-8')}\nThis table is in {page.resolve()}")
    return 0 if agreed else 1
