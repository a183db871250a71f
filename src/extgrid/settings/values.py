"""Values in a study, as people write them."""

import math
import re
import reprlib
import unicodedata
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any

from extgrid.arguments import unknown

MAX_NAME = 60
_NAME_CHARACTERS = r"\w .,+()\-"


def parse_whole(value: Any, low: int, high: int) -> int:
    """A whole number, which may be written 1000, 1_000, 1e3, 2^10 or 2**10."""
    text = str(value).strip().replace("_", "") if isinstance(value, str | int | float) else ""
    if re.fullmatch(r"[1-9]\d{0,2}([., ']\d{3})+", text):
        raise ValueError(f"{text} can be read in two ways; write it without separators")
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
    """A finite number, which may be written as a fraction such as 1/6."""
    try:
        top, slash, bottom = (str(value) if isinstance(value, str | int | float) else "").partition("/")
        number = float(top) / (float(bottom) if slash else 1)
    except (ValueError, ZeroDivisionError):
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"expected a finite number such as 0.25 or 1/6, not {_shown(value)}")
    return number


def truth(value: Any) -> bool:
    words = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
    if not isinstance(value, str | bool) or str(value).strip().lower() not in words:
        raise ValueError(f"expected true or false, not {_shown(value)}")
    return words[str(value).strip().lower()]


def reference(value: Any) -> str:
    """Where a user's code is."""
    if callable(value):
        raise ValueError(
            f"jobs run in processes of their own, so save {getattr(value, '__name__', 'it')} in a file and name it "
            "as file.py:name"
        )
    if not isinstance(value, str):
        raise ValueError(f"expected file.py:name or package.module:name, not {_shown(value)}")
    return str(value)


def choice(kind: str, names: Iterable[str]) -> Callable[[Any], str]:
    """One of `names`, in any case."""

    def parse(value: Any) -> str:
        if not isinstance(value, str):
            raise ValueError(f"expected the name of one {kind}, not {_shown(value)}")
        plain = unicodedata.normalize("NFKC", value).strip().lower()
        if plain not in names:
            raise ValueError(unknown(kind, value, names))
        return plain

    return parse


def name(value: Any) -> str:
    """A name that is safe as a folder, in a command and in a table."""
    text = unicodedata.normalize("NFC", str(value).strip()) if isinstance(value, str | int | float) else ""
    if not re.fullmatch(rf"\w[{_NAME_CHARACTERS}]*", text) or len(text) > MAX_NAME:
        raise ValueError(
            f"{_shown(value)} cannot be a name. Use at most {MAX_NAME} letters, digits, spaces and _ - + . , ( ), "
            "beginning with a letter or digit"
        )
    return text


def name_from(text: str) -> str:
    """Make a name of a file's stem."""
    safe = re.sub(rf"^\W|[^{_NAME_CHARACTERS}]", "_", unicodedata.normalize("NFC", text))
    return safe[:MAX_NAME].strip() or "study"


def listed(value: Any) -> Any:
    """One value stands for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


def _shown(value: Any) -> str:
    return "nothing" if value is None else reprlib.repr(value)
