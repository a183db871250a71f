"""Fitting a user's text into a terminal's columns, in which some characters take two and some none."""

import io
from collections import Counter
from collections.abc import Iterable, Sequence

from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.text import Text

GAP = "  "


def visible(text: str) -> str:
    """Spell out what a terminal would obey or hide, such as an escape or a change of direction."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def shortened(text: str, width: int) -> str:
    """Cut out the middle, since swept names differ at their ends."""
    text = visible(text)
    if cell_len(text) <= width:
        return text
    head = set_cell_size(text, (width - 1) // 2).rstrip()
    tail = text[-width:]
    while tail and cell_len(f"{head}…{tail}") > width:
        tail = tail[1:]
    return f"{head}…{tail}"


def short_names(names: Iterable[str], width: int) -> dict[str, str]:
    """Shorten each. Those that would then look alike get their place among the names, as in `#3`."""
    short = {name: shortened(name, width) for name in names}
    uses = Counter(short.values())
    for place, (name, text) in enumerate(short.items(), start=1):
        if uses[text] > 1:
            number = f" #{place}"
            short[name] = shortened(name, width - len(number)) + number
    return short


def wrapped(text: str, width: int, *, most_lines: int | None = None) -> list[str]:
    """Lines after the first are indented."""
    parts = Text(visible(text)).wrap(Console(file=io.StringIO()), width - len(GAP))
    lines = [part.plain.rstrip() for part in parts]
    if most_lines and len(lines) > most_lines:
        lines[most_lines - 1 :] = [clipped(" ".join(lines[most_lines - 1 :]), width - len(GAP))]
    return lines[:1] + [GAP + line for line in lines[1:]]


def clipped(text: str, width: int) -> str:
    return text if cell_len(text) <= width else set_cell_size(text, width - 1).rstrip() + "…"


def aligned(columns: Sequence[Sequence[str]]) -> list[str]:
    """The lines of a table, without the columns that are empty."""
    filled = [(column, width_of(column)) for column in columns if any(column)]
    padded = [[set_cell_size(text, width) for text in column] for column, width in filled]
    return [GAP.join(row).rstrip() for row in zip(*padded, strict=True)]


def width_of(lines: Iterable[str]) -> int:
    return max(map(cell_len, lines), default=0)
