"""Reading the rows of a sweep from a CSV or TSV file, as spreadsheets save it."""

import csv
import re
import reprlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from extgrid.errors import StudyError
from extgrid.settings.parameters import MAX_PARAMETERS, MAX_ROWS, MAX_VALUES, is_argument_name
from extgrid.settings.table_fields import LineError, typed_columns
from extgrid.settings.text_files import check_guess, decoded_lines, read_bytes

MAX_TABLE_BYTES = 32 * 2**20
DELIMITERS = ";,|\t"  # a tab comes last, because beside another one it is only a space

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # of .xlsx and .ods, and of .xls
_STATED_DELIMITER = re.compile(r' *"?sep=(.)"?[\s,;]*', re.IGNORECASE)  # a first line that Excel understands
_BLANK = re.compile(r'[\s,;|"]*')


class _Line(NamedTuple):
    number: int
    fields: list[str]


def read_parameter_table(path: Path) -> list[dict[str, Any]]:
    """Return each row as a mapping from the names in the header to numbers, truth values and texts."""
    texts = _texts(path)
    try:
        delimiter, start = _delimiter_and_start(texts)
        header, *rows = _lines(texts, delimiter, start)
        places = _named_columns(header)
        _check_size(header, rows, len(places))
        for row in rows:
            _check_row(row, header, places, delimiter)
        columns = {name: [row.fields[place] for row in rows] for name, place in places.items()}
        values = typed_columns(columns, [row.number for row in rows], delimiter)
    except LineError as error:
        raise StudyError(f"{path}, line {error.line}: {error}") from None
    return [dict(zip(places, row, strict=True)) for row in zip(*values, strict=True)]


def _texts(path: Path) -> list[str]:
    data = read_bytes(path, "table", MAX_TABLE_BYTES, if_unreadable="Its path is relative to the study's folder")
    texts, guessed = decoded_lines(data)
    if data.startswith(_WORKBOOK_SIGNATURES) or any("\0" in text for text in texts):
        raise StudyError(f"{path} is not a text file. In the spreadsheet, save it as CSV")
    if guessed:
        check_guess(texts, path)
    return texts


def _delimiter_and_start(texts: Sequence[str]) -> tuple[str, int]:
    """Return the delimiter and the index of the header line. No name contains a delimiter, so the header shows it."""
    filled = (index for index, text in enumerate(texts) if not _BLANK.fullmatch(text))
    start = next(filled, None)
    stated = None if start is None else _STATED_DELIMITER.fullmatch(texts[start])
    start = next(filled, None) if stated else start
    if start is None:
        raise LineError(1, "the table is empty. It needs a line of names, and then a line for each case")
    # A table of one column gets tabs, so that a decimal comma does not split its fields.
    return stated[1] if stated else next((mark for mark in DELIMITERS if mark in texts[start]), "\t"), start


def _lines(texts: Sequence[str], delimiter: str, start: int) -> Iterator[_Line]:
    """Yield the lines that are not blank, without the spaces around their fields."""
    number = start + 1
    try:
        for fields in csv.reader((f"{text}\n" for text in texts[start:]), delimiter=delimiter, skipinitialspace=True):
            if any("\n" in field for field in fields):
                raise csv.Error
            if any(stripped := [field.strip() for field in fields]):
                yield _Line(number, stripped)
            number += 1
    except (csv.Error, ValueError):
        raise LineError(number, "a quote is not closed, or a field contains a line break or is far too long") from None


def _named_columns(header: _Line) -> dict[str, int]:
    """Return the index of each column that has a name."""
    places: dict[str, int] = {}
    for place, name in enumerate(header.fields):
        if name in places:
            raise LineError(header.number, f"two columns are called {name}; rename or remove one")
        if name and not is_argument_name(name):
            raise LineError(
                header.number,
                f"{reprlib.repr(name)} cannot be the name of an argument in Python. The table must begin with the "
                "names of the parameters, as in strike,rate, with no title above them",
            )
        if name:
            places[name] = place
    return places


def _check_size(header: _Line, rows: Sequence[_Line], columns: int) -> None:
    if not rows:
        raise LineError(header.number, "there are names, but no rows under them")
    if len(rows) > MAX_ROWS or columns > MAX_PARAMETERS or len(rows) * columns > MAX_VALUES:
        raise LineError(
            header.number,
            f"the table has {len(rows):,} rows of {columns:,} columns, and the limits are {MAX_ROWS:,} rows, "
            f"{MAX_PARAMETERS} columns and {MAX_VALUES:,} values. Split the study",
        )


def _check_row(row: _Line, header: _Line, places: dict[str, int], delimiter: str) -> None:
    """Check that a row has a value in every named column, and in no other."""
    filled = [place for place, field in enumerate(row.fields) if field]
    if filled == list(places.values()):
        return
    if strays := [place for place in filled if place not in places.values()]:
        is_split = delimiter == "," and strays[0] >= len(header.fields)
        raise LineError(
            row.number,
            f"column {strays[0] + 1} contains {reprlib.repr(row.fields[strays[0]])}, but has no name on line "
            f"{header.number}. Name the column or remove it"
            + (". A field with a comma in it, even a decimal comma, needs quotes" if is_split else ""),
        )
    name = next(name for name, place in places.items() if place not in filled)
    raise LineError(row.number, f"there is no value for {name}. Every row needs one in each column")
