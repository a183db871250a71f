"""Reading only as much of a table as is shown. The table of a large sweep can take hundreds of megabytes."""

from collections.abc import Collection
from pathlib import Path

import pandas as pd

from extgrid.analysis.columns import FLAG

CHUNK_ROWS = 20_000
TEXTS = ["curve", "method", "integrand", "quantity", "note", FLAG, "statistic", "of"]
# Before version 3.1, pandas can miss a float's last digits unless it is given this option, which 3.1 deprecates.
_PANDAS_VERSION = tuple(map(int, pd.__version__.split(".")[:2]))
EXACT_FLOATS = {"float_precision": "round_trip"} if _PANDAS_VERSION < (3, 1) else {}


def read_part(path: Path, without: Collection[str], integrands: Collection[str] | None = None) -> pd.DataFrame:
    """Read a table without some of its columns, and only the rows of these integrands if they are given."""
    with pd.read_csv(
        path,
        usecols=lambda name: name not in without,
        dtype=dict.fromkeys(TEXTS, str),
        keep_default_na=False,  # so that an integrand can be called NA
        na_values=[""],
        chunksize=CHUNK_ROWS,
        **EXACT_FLOATS,
    ) as chunks:
        table = pd.concat(rows if integrands is None else rows[rows["integrand"].isin(integrands)] for rows in chunks)
    return table.fillna(dict.fromkeys(TEXTS, ""))
