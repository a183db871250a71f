"""Collecting the warnings of a user's code, so that a run can show each of them once."""

import contextlib
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

MAX_WARNINGS = 20  # kept for one raw file
MAX_WARNING_LENGTH = 500


def kind_of(warning: str) -> str:
    """Return a key that is the same for warnings from one line of code that differ only in their numbers."""
    place, _, text = warning.partition(": ")
    return f"{place}: {re.sub(r'[-+]?[0-9][-+.e0-9]*', '', text)}"


@contextlib.contextmanager
def collecting_warnings() -> Iterator[dict[str, str]]:
    """Keep the first warning of each kind, and log it as usual."""
    by_kind: dict[str, str] = {}
    with warnings.catch_warnings():
        show = warnings.showwarning

        def keep(message: Warning | str, category: type[Warning], filename: str, lineno: int, *_: object) -> None:
            text = " ".join(str(message).split())[:MAX_WARNING_LENGTH]
            warning = f"{_place(filename, lineno)}{category.__name__}: {text}"
            if kind_of(warning) not in by_kind and len(by_kind) < MAX_WARNINGS:
                by_kind[kind_of(warning)] = warning
                show(message, category, filename, lineno)

        warnings.showwarning = keep  # type: ignore[assignment]
        yield by_kind


def _place(filename: str, line: int) -> str:
    """Return a warning's file and line, unless they are in this package, where they would not help the user."""
    if Path(filename).is_relative_to(Path(__file__).parents[1]):
        return ""
    return f"{Path(filename).name}, line {line}: " if line else f"{filename}: "
