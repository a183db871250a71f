"""Reading a text file, in whichever encoding an editor or a spreadsheet saved it."""

import codecs
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from extgrid.errors import StudyError

_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_bytes(path: Path, noun: str, limit: int, if_unreadable: str) -> bytes:
    """Return a file's contents, unless it has more than `limit` bytes. The other arguments are for error messages."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise StudyError(f"cannot read the {noun} {path}: {error.strerror}. {if_unreadable}") from None
    if len(data) > limit:
        raise StudyError(f"{path} is larger than {limit // 2**20} MB, the limit for a {noun}")
    return data


def decoded_lines(data: bytes) -> tuple[list[str], bool]:
    """Return the lines without their endings, and whether their encoding is a guess."""
    text, guessed = _decode(data)
    return re.sub(r"\r\n?", "\n", text).replace("\ufeff", "").rstrip("\x1a").split("\n"), guessed


def check_guess(lines: Sequence[str], path: Path) -> None:
    """Reject a file that was read as Windows-1252, if that guess looks wrong.

    Western words have few accented letters in a row, while an East Asian encoding gives long runs of them.
    """
    for number, line in enumerate(lines, start=1):
        runs = re.findall(r"[^\0-\x7f]{2,}", line)
        if any(len(run) > 3 or not run.isalpha() or not (run.islower() or run.isupper()) for run in runs):
            raise StudyError(
                f"{path}, line {number}: the encoding is not UTF-8 or Western, and may be GBK, Shift-JIS or the like. "
                "Save the file as UTF-8"
            )
    if not all(line.isascii() for line in lines):
        print(f"note: {path} was read as Windows-1252. If its names look wrong, save it as UTF-8", file=sys.stderr)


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
