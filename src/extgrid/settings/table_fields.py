"""Converting the fields of a table of parameters to numbers and truth values. Ambiguous fields are rejected."""

import re
import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

from extgrid.settings.parameters import typed

# Spreadsheets save truth values in their own language.
_WORDS: dict[str, Any] = (
    dict.fromkeys(["WAHR", "VRAI", "VERDADERO", "VERDADEIRO", "VERO", "WAAR"], True)
    | dict.fromkeys(["FALSCH", "FAUX", "FALSO", "ONWAAR"], False)
    | dict.fromkeys(["null", "Null", "NULL"], None)
)
_TYPESET = str.maketrans("−－＋．０１２３４５６７８９", "--+.0123456789")
_WITH_MARK = re.compile(r"[+\-−]?\d*([.,])\d+([eE][+-]?\d+)?", re.ASCII)  # its group is the point or the comma
_MAY_BE_THOUSANDS = re.compile(r"[+\-−]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_ORNAMENT = r"[-+−(\s$€£¥%)]*"
_FORMATTED_NUMBER = re.compile(
    rf"{_ORNAMENT}[1-9]\d{{0,2}}([.,'’\s]\d{{3}})+([.,]\d+)?{_ORNAMENT}"  # with thousands separators
    rf"|(?=.*[$€£¥%]){_ORNAMENT}\d[\d.,]*{_ORNAMENT}"  # with a currency or a per cent sign
)
_FORMULA_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+[!?]|#+)|Err:\d+")
_NOT_A_NUMBER = re.compile(
    r"nan?|n/a|n\.a\.|none|[-–—?.]+"  # a missing value
    r"|(sub|grand )?total|sum"  # a line of totals
    r"|\([\d.,]+\)|[\d.,]+-"  # an accountant's negative number
    r"|\D+ -?[\d.,]+|-?[\d.,]+ \D+",  # a number with a word or a unit
    re.IGNORECASE,
)


class LineError(Exception):
    """An error on one line of a table."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.line = line


def typed_columns(columns: Mapping[str, Sequence[str]], lines: Sequence[int], delimiter: str) -> list[list[Any]]:
    """Return the values of each column. `lines` has the line number of each row, for messages."""
    mark = _decimal_mark(columns, lines) or ("," if delimiter == ";" else ".")
    return [_typed_column(name, fields, lines, mark) for name, fields in columns.items()]


def _decimal_mark(columns: Mapping[str, Sequence[str]], lines: Sequence[int]) -> str | None:
    """Return the point or the comma, if some number shows which is used. 0,5 does, but 1,500 does not."""
    examples: dict[str, str] = {}
    for line, row in zip(lines, zip(*columns.values(), strict=True), strict=True):
        for field in row:
            number = _WITH_MARK.fullmatch(field)
            if number and number[1] not in examples and not _MAY_BE_THOUSANDS.fullmatch(field):
                examples[number[1]] = f"{field} on line {line}"
                if len(examples) > 1:
                    both = " and ".join(examples.values())
                    raise LineError(line, f"{both} have different decimal marks. Use points in all numbers")
    return next(iter(examples), None)


def _typed_column(name: str, fields: Sequence[str], lines: Sequence[int], mark: str) -> list[Any]:
    values = {field: _typed_field(field, mark) for field in dict.fromkeys(fields)}
    has_numbers = any(isinstance(value, int | float) for value in values.values())
    for field, value in values.items():
        if isinstance(value, str) and (reason := _why_rejected(field, name, has_numbers)):
            raise LineError(lines[fields.index(field)], f"{name} is {reprlib.repr(field)}, {reason}")
    return [values[field] for field in fields]


def _typed_field(field: str, mark: str) -> Any:
    if field in _WORDS:
        return _WORDS[field]
    text = field.translate(_TYPESET)
    number = _WITH_MARK.fullmatch(text)
    if number and number[1] != mark:
        return field
    value = typed(text.replace(",", ".") if number else text)
    return field if isinstance(value, str) else value


def _why_rejected(text: str, name: str, is_among_numbers: bool) -> str | None:
    """If a text looks like a badly formatted or missing number, return why it is rejected. Otherwise return None."""
    if _MAY_BE_THOUSANDS.fullmatch(text):
        whole, decimals = re.split("[.,]", text)
        return (
            f"which may mean {whole}{decimals} or {whole}.{decimals}. Write no thousands separator, or one more decimal"
        )
    if _FORMATTED_NUMBER.fullmatch(text):
        return "a formatted number. Save it without thousands separators, currency or %"
    if _FORMULA_ERROR.fullmatch(text):
        return "an error value of the spreadsheet. Fix that field"
    if is_among_numbers and (text == name or _NOT_A_NUMBER.fullmatch(text)):
        return "but the column contains numbers. Write a plain number, or remove the row"
    return None
