"""Reading a study file, however it was saved.

Every scalar is read as text, and is converted later by the key that it belongs to. Otherwise YAML would turn the name
`no` into false, and the seed `010` into eight.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from extgrid.errors import StudyError
from extgrid.settings import syntax
from extgrid.settings.text_files import check_guess, decoded_lines, read_bytes

MAX_BYTES = 64 * 2**20
SMALL_TEXT = 2**20  # characters, which PyYAML's parser in Python reads within seconds
_FAST_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)  # PyYAML may have been built without LibYAML

_QUOTED = re.compile(r"""(?<![^\s\[{,:])("(?:[^"\\]|\\.)*"|'(?:[^']|'')*')""")
_QUOTED_OR_COMMENT = re.compile(rf"{_QUOTED.pattern}|(?:^|\s)#.*")
_FENCE = re.compile(r"\s*(```+|~~~+)\s*(?i:ya?ml)?\s*")  # of a study pasted from a page in Markdown


class Unquoted(str):
    """A text that had no quotes in the file. Where any type is allowed, as in `parameters`, it may be a number."""


def read_study_file(path: Path) -> dict[str, Any]:
    """Return a file's keys, with values that are text, None, lists and mappings."""
    data = read_bytes(path, "study", MAX_BYTES, if_unreadable="`extgrid init` writes one")
    lines, guessed = decoded_lines(data)
    lines = ["" if _FENCE.fullmatch(line) else _with_plain_spaces(line) for line in lines]
    if guessed:
        lines = [_QUOTED_OR_COMMENT.sub(lambda found: found[1] or "", line) for line in lines]  # drops the comments
        check_guess(lines, path)
    try:
        settings = _parsed("\n".join(lines))
    except yaml.MarkedYAMLError as error:
        raise StudyError(f"{path}{syntax.explain(error, lines)}") from None
    except yaml.YAMLError:
        raise StudyError(f"{path} is not a YAML file; save it as plain text in UTF-8") from None
    except RecursionError:
        raise StudyError(f"{path} has lists or mappings nested too deeply; a study needs only a few levels") from None
    if not isinstance(settings, dict):
        raise StudyError(f"{path} must contain lines such as `dimensions: [2, 3]`. `extgrid init` writes an example")
    return settings


def _with_plain_spaces(line: str) -> str:
    """Replace tabs and no-break spaces, which YAML does not accept as spaces. Those within quotes are kept."""
    if "\t" not in line and "\u00a0" not in line:
        return line
    parts = _QUOTED.split(line)
    parts[::2] = [part.replace("\u00a0", " ").expandtabs(2) for part in parts[::2]]
    return "".join(parts)


def _parsed(text: str) -> Any:
    """Parse YAML with LibYAML, which is twenty times as fast as the parser in Python.

    If that fails, a small text is parsed again in Python, which is more lenient and gives better error messages.
    """
    try:
        return _Document(yaml.parse(text, _FAST_LOADER)).read()
    except yaml.YAMLError:
        if len(text) > SMALL_TEXT:
            raise
    return _Document(yaml.parse(text, yaml.BaseLoader)).read()


class _Document:
    """Builds the values straight from a parser's events. `yaml.load` would first build a large node for each."""

    def __init__(self, events: Iterator[Any]) -> None:
        self._events = events
        self._anchors: dict[str, Any] = {}

    def read(self) -> Any:
        """Return the value of the only document, or None if there is none."""
        documents: list[Any] = []
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                if documents:
                    raise _yaml_error("expected a single document", event)
                documents.append(self._value(next(self._events)))
        return documents[0] if documents else None

    def _value(self, event: Any) -> Any:
        """Return the value that begins with this event."""
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            text = event.value
            value = text if event.style else None if text.lower() in ("", "~", "null") else Unquoted(text)
        elif isinstance(event, yaml.MappingStartEvent):
            value = self._mapping()
        elif isinstance(event, yaml.SequenceStartEvent):
            value = list(map(self._value, self._until(yaml.SequenceEndEvent)))
        elif event.anchor in self._anchors:
            return self._anchors[event.anchor]
        else:
            raise _yaml_error("found an undefined alias", event)
        if event.anchor:
            self._anchors[event.anchor] = value
        return value

    def _mapping(self) -> dict[Any, Any]:
        mapping: dict[Any, Any] = {}
        lines: dict[Any, int] = {}
        for event in self._until(yaml.MappingEndEvent):
            key = self._value(event)
            if isinstance(key, list | dict):
                raise _yaml_error("found an unhashable key", event)
            if key in mapping:
                raise _yaml_error(f"the key {key!r} is repeated; it is also on line {lines[key]}. Keep one", event)
            lines[key] = event.start_mark.line + 1
            mapping[key] = self._value(next(self._events))
        return mapping

    def _until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self._events), end):
            yield event


def _yaml_error(problem: str, event: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=event.start_mark)
