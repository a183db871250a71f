"""`extgrid schema`."""

import argparse
from typing import Any


def define(commands: Any) -> None:
    parser = commands.add_parser("schema", help="print the JSON schema of a study, for editors")
    parser.set_defaults(command=_schema)


def _schema(_options: argparse.Namespace) -> int:
    from extgrid.settings.schema import schema_text

    print(schema_text(), end="")
    return 0
