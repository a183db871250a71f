"""Plain explanations of PyYAML's syntax errors."""

import reprlib
from collections.abc import Sequence

import yaml

_INDENTATION = (
    "check the indentation here and on the line above. The keys of one mapping must begin in the same column, and so "
    "must the dashes of one list"
)
_BRACKET = "a bracket is not closed, or a comma is missing. Put quotes around a value that contains any of [ ] { } , :"
_QUOTE = "put quotes around a value that begins with one of @ ` % * & ! | >"

# A phrase of PyYAML's message, and the explanation to show for it. The first match counts.
_MEANINGS = [
    ("flow", _BRACKET),
    (
        "quoted scalar",
        "a quote is not closed, or there is a backslash in double quotes; use single quotes to keep a backslash",
    ),
    ("mapping values are not allowed", f"{_INDENTATION}. A value with ': ' in it needs quotes"),
    ("could not find expected ':'", "expected `key: value`, with a space after the colon"),
    ("single document", "a study is one document, so remove this `---`"),
    ("cannot start any token", _QUOTE),
    ("alias", _QUOTE),
    ("block scalar", _QUOTE),
    ("unhashable key", "a key must be a plain word; check the braces"),
    ("block", _INDENTATION),
    ("sequence entries", _INDENTATION),
    ("document start", _INDENTATION),
]


def explain(error: yaml.MarkedYAMLError, lines: Sequence[str]) -> str:
    """Return the line number, the explanation and the line itself, to follow the file's name in a message."""
    said = " ".join(filter(None, [error.context, error.problem]))
    meaning = next((ours for theirs, ours in _MEANINGS if theirs in said and "is repeated" not in said), None)
    is_unclosed = any(word in said for word in ("flow sequence", "flow mapping", "quoted scalar", "expected ':'"))
    mark = error.context_mark if is_unclosed and error.context_mark else error.problem_mark
    if mark is None:
        return f": {meaning or said}"
    if meaning is None:
        return f", line {mark.line + 1}: {said}"
    noticed = error.problem_mark.line if error.problem_mark else mark.line
    until = f" (detected on line {noticed + 1})" if mark.line < noticed < len(lines) - 1 else ""
    return f", line {mark.line + 1}: {meaning}{until}\n  {_shortened(lines[min(mark.line, len(lines) - 1)])}"


def _shortened(line: str) -> str:
    return line.rstrip() if line.isprintable() and len(line) <= 96 else reprlib.repr(line)
