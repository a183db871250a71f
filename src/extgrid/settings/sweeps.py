"""The keys that give a sweep's rows: `parameters` as a list, and `parameter_table`."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from extgrid.settings import parameters
from extgrid.settings.forms import Form, any_of, list_of
from extgrid.settings.parameter_tables import read_parameter_table
from extgrid.settings.values import listed, storable

TABLE = "parameter_table"


def _mapping_or_rows(given: Any) -> Any:
    return parameters.rows_of_data(given) if isinstance(given, list | tuple) else parameters.named_data(given)


def _table_rows(given: Any) -> Any:
    if not (given is None or isinstance(given, list | tuple)):
        raise ValueError("expected the path of one CSV or TSV file, such as cases.csv")
    return None if given is None else parameters.rows_of_data(given)


_ROWS = list_of({"type": "object"}, minItems=1)
Parameters = Annotated[Any, Form(_mapping_or_rows, any_of({"type": ["object", "null"]}, _ROWS))]
TableRows = Annotated[Any, Form(_table_rows, any_of({"type": ["string", "null"]}, _ROWS))]


def with_tables_read(settings: Mapping[str, Any], home: Path) -> dict[str, Any]:
    """Replace the path in each `parameter_table` by the file's rows, so that a checked study needs the file no more."""
    folder, read = home / str(settings.get("folder", ".")), dict(settings)
    for key in settings.keys() & {"integrands", "models"}:
        try:
            read[key] = [_with_table_read(entry, folder) for entry in listed(settings[key])]
        except ValueError as error:
            raise ValueError(f"{key}: {TABLE}: {error}") from None
    return read


def _with_table_read(entry: Any, folder: Path) -> Any:
    if not (isinstance(entry, Mapping) and isinstance(entry.get(TABLE), str | os.PathLike)):
        return entry
    return {**entry, TABLE: read_parameter_table(folder / storable(os.fspath(entry[TABLE])))}
