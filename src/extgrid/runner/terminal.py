"""Fitting messages to the terminal, which by itself would break a long line in the middle of a word or a number."""

import os
import shutil
import sys
import textwrap
from typing import TextIO

USUAL_WIDTH = 100  # where there is no terminal
CONTINUATION = "  "  # the extra indent of a continuation line


def width() -> int:
    """Return the number of columns that a table on the standard output may take."""
    return shutil.get_terminal_size((USUAL_WIDTH, 0)).columns


def fitted(text: str, stream: TextIO) -> str:
    """Break long lines between words if the stream is a terminal. In a file or a pipe, they stay whole."""
    columns = os.get_terminal_size(stream.fileno()).columns if _is_terminal(stream) else 0
    return "\n".join(_broken(line, columns) if len(line) > columns > 0 else line for line in text.split("\n"))


def say(text: str) -> None:
    print(fitted(text, sys.stdout), flush=True)


def warn(text: str) -> None:
    """Print to the standard error."""
    print(fitted(text, sys.stderr), file=sys.stderr, flush=True)


def _is_terminal(stream: TextIO) -> bool:
    try:
        return os.isatty(stream.fileno())
    except (OSError, ValueError):  # it is not a file, as in a notebook
        return False


def _broken(line: str, columns: int) -> str:
    """Wrap a line. A word that is longer than a line, such as a path, stays whole so that it can be copied."""
    indent = " " * (len(line) - len(line.lstrip())) + CONTINUATION
    return textwrap.fill(line, columns, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)
