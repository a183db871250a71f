"""Reading estimates.nc one combination at a time. It is read in blocks, because each read has a high fixed cost."""

import numpy as np
import xarray as xr

from extgrid.arguments import Floats
from extgrid.settings.study import Study
from extgrid.store.shards import FAILURES

BLOCK = 2**20  # values of each variable that are read at a time, unless one combination has more

Place = tuple[int, int, int]  # a series' indices along the axes sampler, dimension and integrand


class CombinationReader:
    """Caches one block of the file, so it is fastest if combinations are requested in the file's order."""

    def __init__(self, dataset: xr.Dataset, study: Study) -> None:
        self._variables = study.variables
        names = [name for name in [*study.variables, FAILURES] if name in dataset.data_vars]
        self._stored = {name: dataset[name].variable for name in names}
        per_block = max(BLOCK // dataset.sizes["repetition"], 1)
        self._sizes = min(per_block, len(study.sizes))  # in a block
        self._integrands = per_block // self._sizes
        self._corner: tuple[int, ...] = ()
        self._block: dict[str, np.ndarray] = {}

    def read(self, place: Place, size: int, repetitions: int) -> tuple[dict[str, Floats], int]:
        """Return each variable's repetitions at the size with this index, and the number of replaced values.

        A variable that was added to the measure after the file was written is NaN.
        """
        sampler, dimension, integrand = place
        row, column = integrand % self._integrands, size % self._sizes
        if (corner := (sampler, dimension, integrand - row, size - column)) != self._corner:
            self._load(*corner)
        stored = {
            name: self._block[name][row, column, :repetitions] if name in self._block else np.full(repetitions, np.nan)
            for name in self._variables
        }
        failures = self._block[FAILURES][row, column] if FAILURES in self._block else 0
        return stored, int(failures) if failures > 0 else 0  # it may be NaN where nothing was sampled

    def _load(self, sampler: int, dimension: int, integrand: int, size: int) -> None:
        window = sampler, dimension, slice(integrand, integrand + self._integrands), slice(size, size + self._sizes)
        self._block = {name: variable[window].values for name, variable in self._stored.items()}
        self._corner = sampler, dimension, integrand, size
