"""Plain text for a terminal, laid out by rich. Widths are in terminal columns; a character takes zero, one or two.

Every string reaches rich as a `Text`, so a user's names are never read as markup.
"""

import io
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.table import Table
from rich.text import Text

GAP = 2  # between a table's columns, and the indent of a wrapped line
UNBROKEN = re.compile(r"\b[dn] = |\d (?:%|repetition)")  # a number stays on the line of the word that it belongs to
GLUE = "\ue000"  # replaces such a space during wrapping; `visible` escapes any that the text itself contains


class Column(NamedTuple):
    """A column of a table. It is left out if all its entries are empty."""

    heading: str  # it may have several lines
    entries: Sequence[str]

    @property
    def is_filled(self) -> bool:
        return any(self.entries)

    @property
    def width(self) -> int:
        return max(map(cell_len, [*self.heading.split("\n"), *self.entries]))


def table_width(columns: Iterable[Column]) -> int:
    return sum(column.width + GAP for column in columns if column.is_filled) - GAP


def table_lines(columns: Sequence[Column]) -> list[str]:
    columns = [column for column in columns if column.is_filled]
    table = Table(box=None, padding=(0, GAP, 0, 0), pad_edge=False)
    for column in columns:
        table.add_column(Text(column.heading), width=column.width, no_wrap=True)
    for row in zip(*(column.entries for column in columns), strict=True):
        table.add_row(*map(Text, row))
    lines = _console(table_width(columns) + GAP).render_lines(table, pad=False)
    return ["".join(segment.text for segment in line).rstrip() for line in lines]


def wrapped(text: str, width: int, *, max_lines: int | None = None) -> list[str]:
    """Break a text into lines, and indent all but the first."""
    glued = UNBROKEN.sub(lambda match: match[0].replace(" ", GLUE), visible(text))
    lines = [line.plain.rstrip().replace(GLUE, " ") for line in Text(glued).wrap(_console(width), width - GAP)]
    if max_lines and len(lines) > max_lines:
        lines[max_lines - 1 :] = [clipped(" ".join(lines[max_lines - 1 :]), width - GAP)]
    return lines[:1] + [" " * GAP + line for line in lines[1:]]


def clipped(text: str, width: int) -> str:
    line = Text(text)
    line.truncate(width, overflow="ellipsis")
    return line.plain


def visible(text: str) -> str:
    """Escape the characters that a terminal would obey or hide, such as ESC or a change of writing direction."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def short_names(names: Iterable[str], width: int) -> dict[str, str]:
    """Shorten each name to the width. Names that would then look alike are numbered, as in `#3`."""
    short = {name: _shortened(name, width) for name in names}
    uses = Counter(short.values())
    for place, (name, text) in enumerate(short.items(), start=1):
        if uses[text] > 1:
            number = f" #{place}"
            short[name] = _shortened(name, width - len(number)) + number
    return short


def _shortened(text: str, width: int) -> str:
    """Cut out the middle of a text, because the names in a sweep differ at their ends."""
    text = visible(text)
    if cell_len(text) <= width:
        return text
    head = set_cell_size(text, (width - 1) // 2).rstrip()
    tail = set_cell_size(text[::-1], width - cell_len(head) - 1)[::-1].lstrip()
    return f"{head}…{tail}"


def _console(width: int) -> Console:
    """Return a console of a fixed size, so that the text does not depend on the user's terminal."""
    return Console(file=io.StringIO(), width=width, height=1, legacy_windows=False)
