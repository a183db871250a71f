"""Tables held as one array a column."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np


@dataclass
class Columns:
    """A dataclass whose fields are arrays with one row for each thing."""

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def __getitem__(self, rows: np.ndarray | slice) -> Self:
        return type(self)(*(getattr(self, column.name)[rows] for column in fields(self)))

    def followed_by(self, *others: Self) -> Self:
        tables = (self, *others)
        return type(self)(*(np.concatenate([getattr(t, column.name) for t in tables]) for column in fields(self)))
