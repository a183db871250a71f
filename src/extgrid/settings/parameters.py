"""Parameters and options: data that is handed to a user's code as it is, and never interpreted."""

import itertools
import json
import keyword
import math
import re
import reprlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from extgrid.settings.reading import Unquoted
from extgrid.settings.values import storable

MAX_PARAMETERS = 50
MAX_ROWS = 100_000
MAX_VALUES = 1_000_000  # numbers and texts in the `parameters` of one entry, or in its table
MAX_DEPTH = 8  # of lists within lists
MAX_TEXT = 1000  # characters

_ENCODER = json.JSONEncoder(ensure_ascii=False, sort_keys=True)
_DIGITS = r"(0|[1-9](_?\d)*)"  # so that 007 stays text
_WHOLE = re.compile(rf"[+-]?{_DIGITS}", re.ASCII)
_REAL = re.compile(rf"[+-]?({_DIGITS}(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_WORDS = {"true": True, "false": False} | {
    f"{sign}{word}": float(f"{sign}inf") for sign in ("", "+", "-") for word in (".inf", "inf", "infinity")
}


def named_data(given: Any) -> dict[str, Any]:
    """Check a mapping of keyword arguments, and give each value its type."""
    if given is None:
        return {}
    _check_names(given)
    counter = itertools.count(1)
    return {str(name): _data(value, counter, depth=0) for name, value in given.items()}


def rows_of_data(given: Sequence[Any]) -> list[dict[str, Any]]:
    """Check a list of such mappings. All must have the same names, which are put in the order of the first row."""
    if not 1 <= len(given) <= MAX_ROWS:
        raise ValueError(f"a list needs from 1 to {MAX_ROWS:,} rows, such as {{strike: 100}}, not {len(given):,}")
    _check_names(given[0])
    names, counter, rows = list(map(str, given[0])), itertools.count(1), []
    for number, row in enumerate(given, start=1):
        try:
            if not (isinstance(row, Mapping) and row.keys() == given[0].keys()):
                raise ValueError(f"expected the names of row 1, {', '.join(names)}, but it is {reprlib.repr(row)}")
            rows.append({name: _data(row[name], counter, depth=0) for name in names})
        except ValueError as error:
            raise ValueError(f"row {number}: {error}") from None
    return rows


def is_argument_name(name: Any) -> bool:
    return isinstance(name, str) and name.isidentifier() and not keyword.iskeyword(name)


def _check_names(given: Any) -> None:
    if not isinstance(given, Mapping):
        raise ValueError(f"expected names with their values, such as {{strike: 100}}, not {reprlib.repr(given)}")
    if len(given) > MAX_PARAMETERS:
        raise ValueError(f"there can be at most {MAX_PARAMETERS} names, not {len(given)}")
    for name in given:
        if not is_argument_name(name):
            raise ValueError(f"{name!r} cannot be the name of an argument in Python. Put a space after each colon")


def typed(text: str) -> Any:
    """Return the number or truth value that an unquoted text stands for, or else the text."""
    if _WHOLE.fullmatch(text):
        return int(text)
    return float(text) if _REAL.fullmatch(text) else _WORDS.get(text.lower(), str(text))


def swept(parameters: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Return the parameters that are lists, each without repeated values."""
    return {name: distinct(values) for name, values in parameters.items() if isinstance(values, list)}


def distinct(values: Sequence[Any]) -> list[Any]:
    """Drop repeated values. 1, 1.0 and true count as different, since a function can tell them apart."""
    return list({_json(value): value for value in values}.values())


def choices(parameters: Mapping[str, Any], rows: Sequence[Mapping[str, Any]] = ()) -> Iterator[dict[str, Any]]:
    """Yield each row, if there are any, with each combination of the swept values."""
    lists = swept(parameters)
    grid = [dict(zip(lists, choice, strict=True)) for choice in itertools.product(*lists.values())]
    return ({**row, **choice} for row in rows or [{}] for choice in grid)


def name_with(family: str, choice: Mapping[str, Any]) -> str:
    """Add a choice of swept parameters to a name, as in asian(strike=90)."""
    return f"{family}({', '.join(f'{name}={shown(value)}' for name, value in choice.items())})" if choice else family


def shown(value: Any) -> str:
    """Spell a value within a name. A text gets quotes only if it could be taken for something else, as "1" could."""
    is_plain = isinstance(value, str) and value.isprintable() and value == value.strip() == typed(value)
    return value if is_plain and value not in ("", "null") else _json(value)


def _json(value: Any) -> str:
    is_number = type(value) is int or (type(value) is float and math.isfinite(value))
    return repr(value) if is_number else _ENCODER.encode(value)  # the same text, but a sweep has many numbers


def _data(value: Any, counter: Iterator[int], depth: int) -> Any:
    if next(counter) > MAX_VALUES or depth > MAX_DEPTH:
        raise ValueError(
            f"the limits are {MAX_VALUES:,} values, nested {MAX_DEPTH} deep; put larger data in a file, and list it "
            "under `depends`"
        )
    value = value.tolist() if hasattr(value, "tolist") else value  # from NumPy
    if isinstance(value, str):
        if len(storable(value)) > MAX_TEXT:
            raise ValueError(
                f"a string can have at most {MAX_TEXT:,} characters; put longer text in a file, and list it under "
                "`depends`"
            )
        return typed(value) if isinstance(value, Unquoted) else str(value)
    if value is None or isinstance(value, int) or (isinstance(value, float) and not math.isnan(value)):
        return value
    if isinstance(value, Mapping):
        return {str(key): _data(item, counter, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_data(item, counter, depth + 1) for item in value]
    raise ValueError(f"a value must be a number, a string, true, false or a list of them, not {reprlib.repr(value)}")
