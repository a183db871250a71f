"""Reading estimates.nc. docs/results.md describes its format, which later releases must read."""

import json
from pathlib import Path

import numpy as np
import xarray as xr

from extgrid.errors import StudyError
from extgrid.settings.study import Study
from extgrid.store.layout import WARNINGS
from extgrid.store.shards import FORMAT_VERSION, INTEGRAL


def open_estimates(path: Path | str) -> tuple[xr.Dataset, Study]:
    """Open an estimates.nc lazily, and return it with the study that made it."""
    dataset = xr.open_dataset(path, engine="netcdf4", cache=False)
    if not 1 <= dataset.attrs.get("format_version", 0) <= FORMAT_VERSION:
        dataset.close()
        raise StudyError(f"{path} is not in format version {FORMAT_VERSION} or earlier; a newer extgrid may read it")
    study = Study.model_validate(json.loads(dataset.attrs["study"]))
    if INTEGRAL in dataset:
        for problem, values in zip(study.problems.values(), dataset[INTEGRAL].values.T.tolist(), strict=True):
            if known := {d: v for d, v in zip(study.all_dimensions, values, strict=True) if not np.isnan(v)}:
                problem.stored_integrals = known
    return dataset, study


def stored_warnings(results: Path) -> list[str]:
    """Return the warnings that the user's code raised, in all the jobs that contributed to a folder's estimates."""
    file = results / WARNINGS
    return list(json.loads(file.read_bytes())) if file.exists() else []
