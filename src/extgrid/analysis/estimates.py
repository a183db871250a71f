"""estimates.nc, in NetCDF-4. docs/results.md describes the format, which later releases must read."""

import json
from collections import defaultdict
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from extgrid.analysis.columns import parameter_columns
from extgrid.errors import StudyError
from extgrid.planning.plan_file import EDITED
from extgrid.planning.planner import Planner
from extgrid.runner.compute import kind_of
from extgrid.runner.sample_job import write_shard
from extgrid.settings.study import Study
from extgrid.store import digests, integrity, migration
from extgrid.store.layout import WARNINGS
from extgrid.store.metadata import Label
from extgrid.store.shards import AXES, FORMAT_VERSION, Cell, Shard
from extgrid.user_code import loading

__all__ = ["AXES", "EDITED", "Asides", "merge", "open_estimates", "write_shard"]

INTEGRAL = "integral"  # the variable for those that a user's function gave

_INTERRUPTED = "raw files were lost or damaged, or code was edited, during the run; run the same command again"


class Asides:
    """What the raw files say beside their numbers. It varies from run to run, so estimates.nc has none of it."""

    def __init__(self) -> None:
        self.warnings: dict[str, str] = {}  # by their kinds
        self._timed: dict[Cell, list[tuple[float, int]]] = defaultdict(list)

    def add_time(self, cell: Cell, seconds: float, repetitions: int) -> None:
        self._timed[cell].append((seconds, repetitions))

    def seconds(self, cell: Cell) -> float:
        """The processor time of one repetition; NaN if none was timed."""
        timed = self._timed.get(cell, [(np.nan, 1)])
        return sum(seconds * count for seconds, count in timed) / sum(count for _, count in timed)


def merge(study: Study, folder: Path, output: Path) -> Asides:
    """Gather the raw files into one, holding only one of them in memory at a time."""
    plan = Planner(study, folder).plan()
    if plan.jobs:
        raise StudyError(_INTERRUPTED)
    migration.keep(plan.adopted, folder, study.seed)
    _frame(study).to_netcdf(output, engine="netcdf4")
    with netCDF4.Dataset(output, "a") as merged:
        merger = _Merger(study, folder, merged)
        for file, cells in plan.supplies:
            merger.copy(file.shard, cells)
    return merger.asides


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
    """Those of the user's code, from every job behind a folder's estimates."""
    file = results / WARNINGS
    return list(json.loads(file.read_bytes())) if file.exists() else []


def _frame(study: Study) -> xr.Dataset:
    """All of estimates.nc but the estimates."""
    repetitions = range(max(map(study.repetitions_of, study.samplers)))
    axes = [study.all_dimensions, study.integrand_names, study.sizes, repetitions]
    with loading.running_in(study.working_path):
        integrals = np.array([_integrals_from_code(study, d) for d in study.all_dimensions], float)
    return xr.Dataset(
        {} if np.isnan(integrals).all() else {INTEGRAL: (AXES[:2], integrals)},
        coords={
            "sampler": [sampler.label for sampler in study.samplers],
            "curve": ("sampler", [sampler.curve for sampler in study.samplers]),
            "method": ("sampler", [sampler.method_label for sampler in study.samplers]),
            **dict(zip(AXES, axes, strict=True)),
            **{name: ("integrand", _as_array(values)) for name, values in parameter_columns(study).items()},
        },
        attrs={**digests.attributes(study, FORMAT_VERSION), "study": json.dumps(study.as_run(), ensure_ascii=False)},
    )


def _integrals_from_code(study: Study, d: int) -> list[float | None]:
    return [f.integral_from_code(d) if d in study.dimensions_of(f) else None for f in study.problems.values()]


def _as_array(values: list[Any]) -> np.ndarray:
    """Numbers if all are, with NaN for an integrand that has none; and otherwise texts."""
    if not any(isinstance(value, str) for value in values):
        return np.array([np.nan if value is None else value for value in values])
    return np.array(["" if value is None else str(value) for value in values], object)


class _Merger:
    def __init__(self, study: Study, folder: Path, merged: netCDF4.Dataset) -> None:
        self.study, self.folder, self.merged, self.asides = study, folder, merged, Asides()
        self._places = {name: k for k, name in enumerate(study.problems)}
        if "coordinates" in merged.ncattrs():
            merged.delncattr("coordinates")  # it belongs to the variables, now that there are some
        for name in study.variables:
            variable = merged.createVariable(name, "f8", ("sampler", *AXES), fill_value=np.nan, contiguous=True)
            variable.coordinates = " ".join(["curve", "method", *parameter_columns(study)])

    def copy(self, shard: Shard, cells: list[Cell]) -> None:
        study = self.study
        arrays, label = self._read(shard)
        first, stop = shard.repetitions.start, min(shard.repetitions.stop, study.repetitions)
        row = study.samplers.index(shard.sampler)
        for cell in cells:
            problem = study.problems[cell.integrand]
            j, k, size = (
                shard.dimensions.index(cell.d),
                label.integrands.index(problem.identity),
                shard.sizes.index(cell.n),
            )
            target = row, study.all_dimensions.index(cell.d), self._places[problem.name], study.sizes.index(cell.n)
            for name, array in arrays.items():
                self.merged[name][(*target, slice(first, stop))] = array[j, k + problem.column, size, : stop - first]
            if label.seconds:
                self.asides.add_time(cell, label.seconds[j][k][size], len(shard.repetitions))
        for warning in label.warnings:
            self.asides.warnings.setdefault(kind_of(warning), warning)

    def _read(self, shard: Shard) -> tuple[dict[str, np.ndarray], Label]:
        try:
            data, label = integrity.unseal(shard.file(self.folder), shard.sealed_name(self.study.seed))
        except (integrity.DamageError, FileNotFoundError):
            raise StudyError(_INTERRUPTED) from None
        with netCDF4.Dataset(shard.name, memory=data) as raw:
            raw.set_auto_mask(False)
            return {name: raw[name][:] for name in self.study.variables}, Label(**label)
