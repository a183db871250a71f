"""Tables that are stored as one array for each field."""

from dataclasses import dataclass
from typing import Self

import numpy as np


@dataclass
class Table:
    """A dataclass whose fields are arrays with one row for each item. Indexing it selects rows."""

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __getitem__(self, rows: np.ndarray | slice) -> Self:
        if isinstance(rows, slice) or rows.dtype == bool:
            rows = np.arange(len(self))[rows]
        return type(self)(**{name: column.take(rows, axis=0) for name, column in vars(self).items()})

    def followed_by(self, *others: Self) -> Self:
        return type(self)(**{name: np.concatenate([vars(t)[name] for t in (self, *others)]) for name in vars(self)})
