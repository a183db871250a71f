"""Reading a study file, however it was saved.

Every scalar is read as text, and is converted later by the key that it belongs to. Otherwise YAML would turn the name
`no` into false, and the seed `010` into eight.
"""

import codecs
import re
import sys
from pathlib import Path
from typing import Any

import yaml

from extgrid.errors import StudyError
from extgrid.settings import syntax

MAX_BYTES = 2**20

_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_QUOTED = re.compile(r"""(?<![^\s\[{,:])("(?:[^"\\]|\\.)*"|'(?:[^']|'')*')""")
_QUOTED_OR_COMMENT = re.compile(rf"{_QUOTED.pattern}|(?:^|\s)#.*")
_FENCE = re.compile(r"\s*(```+|~~~+)\s*(?i:ya?ml)?\s*")  # of a study pasted from a page in Markdown


class Unquoted(str):
    """A text that had no quotes in the file. Where any type is allowed, as in `parameters`, it may be a number."""


def read_study_file(path: Path) -> dict[str, Any]:
    """Return a file's keys, with values that are text, None, lists and mappings."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise StudyError(f"cannot read the study {path}: {error.strerror}. `extgrid init` writes one") from None
    if len(data) > MAX_BYTES:
        raise StudyError(f"{path} is larger than 1 MB, the limit for a study")

    text, guessed = _decode(data)
    lines = re.sub(r"\r\n?", "\n", text).replace("\ufeff", "").rstrip("\x1a").split("\n")
    lines = ["" if _FENCE.fullmatch(line) else _with_plain_spaces(line) for line in lines]
    if guessed:
        lines = _checked_guess(lines, path)
    try:
        settings = yaml.load("\n".join(lines), _TextLoader)
    except yaml.MarkedYAMLError as error:
        raise StudyError(f"{path}{syntax.explain(error, lines)}") from None
    except yaml.YAMLError:
        raise StudyError(f"{path} is not a YAML text; save it as plain text in UTF-8") from None
    except RecursionError:
        raise StudyError(f"{path} has lists or mappings nested too deeply; a study needs only a few levels") from None
    if not isinstance(settings, dict):
        raise StudyError(f"{path} must hold lines such as `dimensions: [2, 3]`. `extgrid init` writes an example")
    return settings


def _checked_guess(lines: list[str], path: Path) -> list[str]:
    """Drop the comments of a file that was read as Windows-1252, and refuse it if that guess looks wrong.

    Western words have few accented letters in a row, while an East Asian encoding gives long runs of them.
    """
    lines = [_QUOTED_OR_COMMENT.sub(lambda found: found[1] or "", line) for line in lines]
    for number, line in enumerate(lines, start=1):
        runs = re.findall(r"[^\0-\x7f]{2,}", line)
        if any(len(run) > 3 or not run.isalpha() or not (run.islower() or run.isupper()) for run in runs):
            raise StudyError(
                f"{path}, line {number}: the encoding is not UTF-8 or Western, and may be GBK, Shift-JIS or the like. "
                "Save the file as UTF-8"
            )
    if not all(line.isascii() for line in lines):
        print(f"note: {path} was read as Windows-1252. If its names look wrong, save it as UTF-8", file=sys.stderr)
    return lines


def _with_plain_spaces(line: str) -> str:
    """Replace tabs and no-break spaces, which YAML does not accept as spaces. Those within quotes are kept."""
    parts = _QUOTED.split(line)
    parts[::2] = [part.replace("\u00a0", " ").expandtabs(2) for part in parts[::2]]
    return "".join(parts)


def _decode(data: bytes) -> tuple[str, bool]:
    """Return the text, and whether its encoding is a guess."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding), False
    except UnicodeDecodeError:
        # Only the invalid bytes are read as Windows-1252, so a UTF-8 file with one pasted character keeps the rest.
        text = data.decode("utf-8", errors="surrogateescape")
        return re.sub(
            "[\udc80-\udcff]", lambda byte: bytes([ord(byte[0]) % 256]).decode("cp1252", "replace"), text
        ), True


class _TextLoader(yaml.BaseLoader):
    def construct_scalar(self, node: Any) -> Any:
        text = super().construct_scalar(node)
        if node.style is not None:
            return text
        return None if text.lower() in ("", "~", "null") else Unquoted(text)

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        lines: dict[str, int] = {}
        for key, _ in node.value:
            name = str(key.value)
            if name in lines:
                problem = f"the key {name!r} is repeated; it is also on line {lines[name]}. Keep one"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            lines[name] = key.start_mark.line + 1
        return super().construct_mapping(node, deep)
