"""The end of a raw file: a label, and a checksum of the whole.

    NetCDF-4 | label, as JSON | the label's length, 8 bytes | SHA-256 of the file's name and of all before, 32 bytes

HDF5 ignores what follows its own data. It also trusts its input, and can hang on a damaged file or read zeros from
it, so it is given only bytes that have passed this check. With the name included, a misplaced file fails too.
"""

import errno
import hashlib
import json
from pathlib import Path
from typing import Any

LENGTH_BYTES, CHECKSUM_BYTES = 8, 32


class DamageError(Exception):
    """A file is not as it was written."""


def seal(file: Path, name: str, label: dict[str, Any]) -> None:
    """Append the label and the checksum to a finished NetCDF file."""
    text = json.dumps(label).encode()
    ending = text + len(text).to_bytes(LENGTH_BYTES, "little")
    checksum = _checksum(name, file.read_bytes() + ending)
    with file.open("ab") as stream:
        stream.write(ending + checksum)


def unseal(file: Path, name: str) -> tuple[bytes, dict[str, Any]]:
    """Return the NetCDF data and the label, or raise DamageError."""
    try:
        data = file.read_bytes()
    except OSError as error:
        raise (DamageError(file) if error.errno == errno.EIO else error) from None
    body, checksum = data[:-CHECKSUM_BYTES], data[-CHECKSUM_BYTES:]
    if checksum != _checksum(name, body):
        raise DamageError(file)
    label_start = -LENGTH_BYTES - int.from_bytes(body[-LENGTH_BYTES:], "little")
    return body[:label_start], json.loads(body[label_start:-LENGTH_BYTES])


def _checksum(name: str, body: bytes) -> bytes:
    digest = hashlib.sha256(f"{name}\n".encode())
    digest.update(body)
    return digest.digest()
