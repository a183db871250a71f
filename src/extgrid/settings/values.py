"""Parsing the single values of a study, in the forms that people write them in."""

import itertools
import math
import os
import re
import reprlib
import unicodedata
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from extgrid.arguments import unknown

MAX_NAME = 60
MAX_ITEMS = 10**6  # of one range or iterator, so that a mistaken one cannot fill the memory
TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_NAME_CHARACTERS = r"\w .,+()\-"


def plain_data(value: Any) -> Any:
    """Convert Python values to what a study file could contain: lists, mappings, texts and numbers.

    Arrays, ranges, tuples and sets become lists, NumPy's numbers become Python's, and paths become texts. A
    DataFrame becomes a list of its rows.

    >>> plain_data({"sizes": 2 ** np.arange(3), "dimensions": range(1, 3), "bounds": ((0, 1),)})
    {'sizes': [1, 2, 4], 'dimensions': [1, 2], 'bounds': [[0, 1]]}
    """
    if type(value) in (int, float, str):
        return value
    if hasattr(value, "columns") and hasattr(value, "to_dict"):  # a DataFrame of pandas
        value = value.to_dict("records")
    elif hasattr(value, "__array__"):
        value = np.asarray(value).tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {key.item() if isinstance(key, np.generic) else key: plain_data(item) for key, item in value.items()}
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        return value
    items = list(itertools.islice(value, MAX_ITEMS + 1))
    if len(items) > MAX_ITEMS:
        raise ValueError(f"{_shown(value)} has more than {MAX_ITEMS:,} values; give fewer")
    if isinstance(value, set | frozenset):
        items.sort(key=str)  # a set's order differs between processes, and every job must see the same study
    return list(map(plain_data, items))


def parse_whole(value: Any, low: int, high: int) -> int:
    """Parse a whole number, which may be written 1000, 1_000, 1e3, 2^10 or 2**10."""
    text = str(value).strip().replace("_", "") if isinstance(value, str | int | float) else ""
    if re.fullmatch(r"[1-9]\d{0,2}([., ']\d{3})+", text):
        raise ValueError(f"{text} is ambiguous; write it without separators")
    if power := re.fullmatch(r"(\d{1,20}) *(?:\^|\*\*) *(\d{1,3})", text):
        number = Decimal(int(power[1]) ** int(power[2]))
    elif re.fullmatch(r"[+-]?\d{1,40}(\.\d*)?([eE][+-]?\d{1,3})?", text):
        number = Decimal(text)
    else:
        raise ValueError(f"expected a whole number such as 1000, 1e3 or 2^10, not {_shown(value)}")
    if not low <= number <= high:
        raise ValueError(f"must be from {low} to {high}, not {text}")
    if number != int(number):
        raise ValueError(f"must be a whole number, not {text}")
    return int(number)


def real(value: Any) -> float:
    """Parse a finite number, which may be written as a fraction such as 1/6."""
    try:
        top, slash, bottom = (str(value) if isinstance(value, str | int | float) else "").partition("/")
        number = float(top) / (float(bottom) if slash else 1)
    except (ValueError, ZeroDivisionError):
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"expected a finite number such as 0.25 or 1/6, not {_shown(value)}")
    return number


def truth(value: Any) -> bool:
    """Parse true or false, which may also be written yes, no, on or off."""
    if not isinstance(value, str | bool) or str(value).strip().lower() not in TRUTHS:
        raise ValueError(f"expected true or false, not {_shown(value)}")
    return TRUTHS[str(value).strip().lower()]


def reference(value: Any) -> str:
    """Parse a reference to a user's code: file.py:name or package.module:name."""
    if callable(value):
        raise ValueError(
            f"jobs run in separate processes, so save {getattr(value, '__name__', 'it')} in a file and name it "
            "as file.py:name"
        )
    if not isinstance(value, str):
        raise ValueError(f"expected file.py:name or package.module:name, not {_shown(value)}")
    return str(value)


def choice(kind: str, names: Iterable[str], value: Any) -> str:
    """Parse one of `names`, in any case."""
    chosen = folded_name(kind, value)
    if chosen not in names:
        raise ValueError(unknown(kind, value, names))
    return chosen


def folded_name(kind: str, value: Any) -> str:
    """Normalise the name of a built-in thing to the lowercase form that its registry uses."""
    if not isinstance(value, str):
        raise ValueError(f"expected the name of one {kind}, not {_shown(value)}")
    return unicodedata.normalize("NFKC", value).strip().lower()


def storable(text: str) -> str:
    """Reject a text with a null character or a lone surrogate, since NetCDF files can store neither."""
    if re.search("[\0\ud800-\udfff]", text):
        raise ValueError(
            f"{reprlib.repr(text)} contains a null character or an unpaired surrogate, which the results cannot store"
        )
    return text


def name(value: Any) -> str:
    """Parse a name, which must be safe as a folder, in a command and in a table."""
    text = unicodedata.normalize("NFC", str(value).strip()) if isinstance(value, str | int | float) else ""
    if not re.fullmatch(rf"\w[{_NAME_CHARACTERS}]*", text) or len(text) > MAX_NAME:
        raise ValueError(
            f"{_shown(value)} cannot be a name. Use at most {MAX_NAME} letters, digits, spaces and _ - + . , ( ), "
            "beginning with a letter or digit"
        )
    return text


def name_from(text: str) -> str:
    """Make a valid name from a file's stem, by replacing the characters that a name cannot have."""
    safe = re.sub(rf"^\W|[^{_NAME_CHARACTERS}]", "_", unicodedata.normalize("NFC", text))
    return safe[:MAX_NAME].strip() or "study"


def listed(value: Any) -> Any:
    """Wrap a single value in a list. A list or a tuple is returned as it is."""
    return value if isinstance(value, list | tuple) else [value]


def _shown(value: Any) -> str:
    return "nothing" if value is None else reprlib.repr(value)
