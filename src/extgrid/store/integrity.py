"""The bytes of a raw file, which end with its metadata and a checksum.

    NetCDF-4 | metadata, as JSON | its length, 8 bytes | SHA-256 of the file's name and of all before, 32 bytes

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


def append(file: Path, name: str, metadata: dict[str, Any]) -> None:
    """Append the metadata and the checksum to a finished NetCDF file."""
    text = json.dumps(metadata).encode()
    ending = text + len(text).to_bytes(LENGTH_BYTES, "little")
    checksum = _checksum(name, file.read_bytes() + ending)
    with file.open("ab") as stream:
        stream.write(ending + checksum)


def read(file: Path, name: str) -> tuple[dict[str, Any], bytes]:
    """Return the metadata and the checksum, or raise DamageError."""
    _, metadata, checksum = _parts(file, name)
    return json.loads(metadata), checksum


def read_netcdf(file: Path, name: str) -> tuple[bytes, bytes]:
    """Return the NetCDF data and the checksum, or raise DamageError."""
    netcdf, _, checksum = _parts(file, name)
    return netcdf, checksum


def _parts(file: Path, name: str) -> tuple[bytes, bytes, bytes]:
    try:
        data = file.read_bytes()
    except OSError as error:
        raise (DamageError(file) if error.errno == errno.EIO else error) from None
    body, checksum = data[:-CHECKSUM_BYTES], data[-CHECKSUM_BYTES:]
    if checksum != _checksum(name, body):
        raise DamageError(file)
    metadata_start = -LENGTH_BYTES - int.from_bytes(body[-LENGTH_BYTES:], "little")
    return body[:metadata_start], body[metadata_start:-LENGTH_BYTES], checksum


def _checksum(name: str, body: bytes) -> bytes:
    digest = hashlib.sha256(f"{name}\n".encode())
    digest.update(body)
    return digest.digest()
