"""A column as the page stores it: its distinct values in sorted order, and for each row an index into those.

The browser sorts by the indices, so numbers sort as numbers, and by more digits than are shown.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from extgrid.report.plain import short_names

EMPTY = -1  # the index of a missing value
MAX_TEXT = 200  # characters in one entry
MAX_CHOICES = 300  # in a menu


class Column(NamedTuple):
    name: str
    meaning: str
    texts: list[str]
    places: list[int]
    is_number: bool
    has_menu: bool

    def text(self, row: int) -> str:
        return "" if self.places[row] == EMPTY else self.texts[self.places[row]]


class Written(NamedTuple):
    """A number that is already formatted. It is sorted by its value and shown as its text."""

    value: float
    text: str


def column(name: str, values: Sequence[Any], meaning: str, write: Callable[[Any], str], *, is_key: bool) -> Column:
    """Encode a column. A key column, such as `integrand` or `n`, gets a menu to filter by."""
    distinct = sorted((value for value in set(values) if not _is_missing(value)), key=_order)
    place_of = {value: place for place, value in enumerate(distinct)}
    words = short_names((value for value in distinct if isinstance(value, str)), MAX_TEXT)
    texts = [words[value] if isinstance(value, str) else _written(value, write) for value in distinct]
    places = [place_of.get(value, EMPTY) for value in values]
    return Column(name, meaning, texts, places, not words, is_key and 1 < len(distinct) <= MAX_CHOICES)


def _written(value: Any, write: Callable[[Any], str]) -> str:
    if isinstance(value, Written):
        return value.text
    return str(value).lower() if isinstance(value, bool) else write(value)


def _is_missing(value: Any) -> bool:
    return bool(pd.isna(value)) or value == ""


def _order(value: Any) -> tuple[Any, ...]:
    """Return a sort key that puts numbers before texts, and texts in natural order: f(k=9) is before f(k=10)."""
    if isinstance(value, Written):
        return 0, value.value, value.text
    if not isinstance(value, str):
        return 0, value, ""
    parts = re.split(r"((?:(?<==)-)?[0-9]+(?:\.[0-9]+)?(?:e[-+]?[0-9]+)?)", value.casefold())
    return 1, [float(part) if k % 2 else part for k, part in enumerate(parts)], value
