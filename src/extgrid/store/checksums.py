"""Checksums of a study's finished files, which show whether they are still as its run left them."""

import json
from pathlib import Path

from extgrid.files import hash_of, write_text

OF_ESTIMATES = Path(".state", "estimates.sha256")
OF_TABLES = Path(".state", "tables.sha256")
TABLES = ("errors.csv", "rates.csv")
STATISTICS = "statistics.csv"


def estimates_are_damaged(results: Path) -> bool:
    """Return whether estimates.nc differs from its checksum. Without a checksum, return False."""
    checksum = results / OF_ESTIMATES
    return checksum.exists() and checksum.read_bytes() != hash_of(results / "estimates.nc").encode()


def estimates_are_whole(results: Path) -> bool:
    """Return whether estimates.nc matches its checksum. Without a checksum, return False."""
    return (
        (results / OF_ESTIMATES).exists() and (results / "estimates.nc").exists() and not estimates_are_damaged(results)
    )


def record_tables(results: Path) -> None:
    write_text(results / OF_TABLES, _of_tables(results))


def tables_are_current(results: Path) -> bool:
    """Return whether the tables were made from the current estimates, and have not been edited."""
    try:
        return (results / OF_TABLES).read_bytes() == _of_tables(results).encode()
    except OSError:
        return False


def _of_tables(results: Path) -> str:
    tables = [*TABLES, STATISTICS] if (results / STATISTICS).exists() else TABLES
    return json.dumps([hash_of(results / OF_ESTIMATES), *(hash_of(results / table) for table in tables)])
