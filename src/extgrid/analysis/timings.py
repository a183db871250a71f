"""The table timings.csv. Times vary from run to run, so they are kept out of estimates.nc and the other tables."""

import math
from collections import defaultdict

import pandas as pd

from extgrid.analysis.columns import TIMINGS, with_parameters
from extgrid.settings.study import Study
from extgrid.store.shards import Cell


class Timings:
    """The processor time of one repetition for each combination, gathered from the raw files."""

    def __init__(self) -> None:
        self._timed: dict[Cell, list[tuple[float, int]]] = defaultdict(list)

    def add(self, cell: Cell, seconds: float, repetitions: int) -> None:
        self._timed[cell].append((seconds, repetitions))

    def table(self, study: Study) -> pd.DataFrame:
        """Return the table. Each time has three digits, and is NaN if the combination was not timed."""
        rows = [
            (sampler.curve, sampler.method_label, d, f.name, n, float(f"{seconds:.3g}"))
            for sampler, d, f in study.series()
            for n, seconds in self._series([Cell(sampler, f.name, d, n) for n in study.sizes if sampler.exists(d, n)])
        ]
        return with_parameters(pd.DataFrame(rows, columns=TIMINGS), study)

    def _series(self, cells: list[Cell]) -> list[tuple[int, float]]:
        """Return each size with its time. The first may include start-up time, so it is capped at the second's."""
        times = list(map(self._mean, cells))
        return [
            (cell.n, seconds if k else min(times[:2]))
            for k, (cell, seconds) in enumerate(zip(cells, times, strict=True))
        ]

    def _mean(self, cell: Cell) -> float:
        timed = self._timed.get(cell, [(math.nan, 1)])
        return sum(seconds * count for seconds, count in timed) / sum(count for _, count in timed)
