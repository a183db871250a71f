"""Parameters and options: data that is handed to a user's code as it is, and never interpreted."""

import itertools
import json
import keyword
import math
import re
import reprlib
from collections.abc import Iterator, Mapping
from typing import Any

from extgrid.settings.reading import Unquoted
from extgrid.settings.values import storable

MAX_PARAMETERS = 50
MAX_VALUES = 10_000  # numbers and texts in all the parameters of one integrand
MAX_DEPTH = 8  # of lists within lists
MAX_TEXT = 1000  # characters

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
    if not isinstance(given, Mapping):
        raise ValueError(f"expected names with their values, such as {{strike: 100}}, not {reprlib.repr(given)}")
    if len(given) > MAX_PARAMETERS:
        raise ValueError(f"there can be at most {MAX_PARAMETERS}, not {len(given)}")
    for name in given:
        if not (isinstance(name, str) and name.isidentifier()) or keyword.iskeyword(name):
            raise ValueError(f"{name!r} cannot be the name of an argument in Python. Put a space after each colon")
    counter = itertools.count(1)
    return {str(name): _data(value, counter, depth=0) for name, value in given.items()}


def typed(text: str) -> Any:
    """Return the number or truth value that an unquoted text stands for, or else the text."""
    if _WHOLE.fullmatch(text):
        return int(text)
    return float(text) if _REAL.fullmatch(text) else _WORDS.get(text.lower(), str(text))


def swept(parameters: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Return the parameters that are lists, each without repeated values."""
    lists = {name: values for name, values in parameters.items() if isinstance(values, list)}
    return {name: list({_json(value): value for value in values}.values()) for name, values in lists.items()}


def choices(parameters: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Each combination of the swept values."""
    lists = swept(parameters)
    return (dict(zip(lists, choice, strict=True)) for choice in itertools.product(*lists.values()))


def name_with(family: str, choice: Mapping[str, Any]) -> str:
    """Add a choice of swept parameters to a name, as in asian(strike=90)."""
    return f"{family}({', '.join(f'{name}={shown(value)}' for name, value in choice.items())})" if choice else family


def shown(value: Any) -> str:
    """Spell a value within a name. A text gets quotes only if it could be taken for something else, as "1" could."""
    is_plain = isinstance(value, str) and value.isprintable() and value == value.strip() == typed(value)
    return value if is_plain and value not in ("", "null") else _json(value)


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, sort_keys=True)


def _data(value: Any, counter: Iterator[int], depth: int) -> Any:
    if next(counter) > MAX_VALUES or depth > MAX_DEPTH:
        raise ValueError(
            f"the limits are {MAX_VALUES:,} values, nested {MAX_DEPTH} deep; put more in a file, under `depends`"
        )
    value = value.tolist() if hasattr(value, "tolist") else value  # from NumPy
    if isinstance(value, Mapping):
        return {str(key): _data(item, counter, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_data(item, counter, depth + 1) for item in value]
    if isinstance(value, str):
        if len(storable(value)) > MAX_TEXT:
            raise ValueError(f"a text can have at most {MAX_TEXT:,} characters; put more in a file, under `depends`")
        return typed(value) if isinstance(value, Unquoted) else str(value)
    if not (value is None or isinstance(value, int | float)) or (isinstance(value, float) and math.isnan(value)):
        raise ValueError(f"a value must be a number, a text, true, false or a list of them, not {reprlib.repr(value)}")
    return value
