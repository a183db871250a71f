"""Merging the raw files into estimates.nc, with only one of them in memory at a time."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from extgrid.analysis.columns import parameter_columns
from extgrid.analysis.timings import Timings
from extgrid.errors import StudyError
from extgrid.settings.study import Study
from extgrid.store import digests
from extgrid.store.integrity import DamageError
from extgrid.store.metadata import Metadata, read_raw_file
from extgrid.store.migration import migrate
from extgrid.store.shards import AXES, FORMAT_VERSION, INTEGRAL, Cell, Shard
from extgrid.store.survey import take_inventory
from extgrid.user_code import loading
from extgrid.user_code.files import LoadedFile
from extgrid.user_code.warnings import kind_of

_INTERRUPTED = "raw files were lost or damaged, or code was edited, during the run; run the same command again"


class MissingRawFilesError(StudyError):
    """The valid raw files do not hold every estimate of the study."""


@dataclass
class MergedMetadata:
    """What the raw files say beside their numbers."""

    timings: Timings = field(default_factory=Timings)
    warnings: dict[str, str] = field(default_factory=dict)  # by their kinds
    accepted: set[str] = field(default_factory=set)
    loaded: set[LoadedFile] = field(default_factory=set)

    def add(self, metadata: Metadata) -> None:
        for warning in metadata.warnings:
            self.warnings.setdefault(kind_of(warning), warning)
        self.accepted.update(metadata.accepted)
        self.loaded.update(metadata.loaded or ())

    def all_warnings(self) -> list[str]:
        accepted = (f"some estimates were sampled before {edit}" for edit in sorted(self.accepted))
        return [*accepted, *self.warnings.values()]


def merge(study: Study, folder: Path, output: Path, *, allow_gaps: bool = False) -> MergedMetadata:
    """Write estimates.nc. With `allow_gaps`, a cell that lacks any repetition is left as NaN."""
    inventory = take_inventory(study, folder)
    if not (allow_gaps or inventory.is_complete()):
        reasons = (why for cell, gap in inventory.missing() for _, why in inventory.latest_invalid(cell, gap))
        raise MissingRawFilesError(_INTERRUPTED + "".join(f" ({reason.text})" for reason in next(reasons, [])[:1]))
    migrate(inventory.to_migrate, folder, study.seed)
    _coordinates_and_integrals(study).to_netcdf(output, engine="netcdf4")
    with netCDF4.Dataset(output, "a") as dataset:
        merger = _Merger(study, folder, dataset)
        for file, cells in inventory.valid_files:
            merger.copy(file.shard, [cell for cell in cells if not any(inventory.gaps(cell))])
        if merger.metadata.accepted:
            dataset.accepted_edits = json.dumps(sorted(merger.metadata.accepted), ensure_ascii=False)
    merger.metadata.loaded.update(file for files in digests.user_files(study) for file in files.loaded())
    return merger.metadata


def _coordinates_and_integrals(study: Study) -> xr.Dataset:
    """All of estimates.nc but the estimates."""
    repetitions = range(max(map(study.repetitions_of, study.samplers)))
    axes = [study.all_dimensions, study.integrand_names, study.sizes, repetitions]
    loading.forget()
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
    def __init__(self, study: Study, folder: Path, dataset: netCDF4.Dataset) -> None:
        self.study, self.folder, self.dataset, self.metadata = study, folder, dataset, MergedMetadata()
        self._places = {name: k for k, name in enumerate(study.problems)}
        if "coordinates" in dataset.ncattrs():
            dataset.delncattr("coordinates")  # it belongs to the variables, now that there are some
        for name in study.variables:
            variable = dataset.createVariable(name, "f8", ("sampler", *AXES), fill_value=np.nan, contiguous=True)
            variable.coordinates = " ".join(["curve", "method", *parameter_columns(study)])

    def copy(self, shard: Shard, cells: list[Cell]) -> None:
        """Copy these cells of one raw file to their places in the study's grid."""
        study, (arrays, metadata) = self.study, self._read(shard)
        first, stop = shard.repetitions.start, min(shard.repetitions.stop, study.repetitions)
        sampler = study.samplers.index(shard.sampler)
        for cell in cells:
            problem = study.problems[cell.integrand]
            dimension, size = shard.dimensions.index(cell.d), shard.sizes.index(cell.n)
            integrand = metadata.integrands.index(problem.identity)
            source = dimension, integrand + problem.column, size, slice(stop - first)
            target = sampler, study.all_dimensions.index(cell.d), self._places[problem.name], study.sizes.index(cell.n)
            for name, array in arrays.items():
                self.dataset[name][(*target, slice(first, stop))] = array[source]
            if metadata.seconds:
                self.metadata.timings.add(cell, metadata.seconds[dimension][integrand][size], len(shard.repetitions))
        self.metadata.add(metadata)

    def _read(self, shard: Shard) -> tuple[dict[str, np.ndarray], Metadata]:
        try:
            netcdf, metadata = read_raw_file(self.folder, shard, self.study.seed)
        except (DamageError, FileNotFoundError):
            raise MissingRawFilesError(_INTERRUPTED) from None
        with netCDF4.Dataset(shard.name, memory=netcdf) as raw:
            raw.set_auto_mask(False)
            return {name: raw[name][:] for name in self.study.variables}, metadata
