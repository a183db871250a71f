"""Raw files and estimates.nc, in NetCDF-4. docs/results.md describes the format, which later releases must read."""

import json
import os
from pathlib import Path

# HDF5's locks fail on some cluster file systems. Files here are only ever replaced whole, so none is needed.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")

import netCDF4
import numpy as np
import xarray as xr

from extgrid.files import replacing
from extgrid.study import StudyError, digests
from extgrid.study.measure import measure
from extgrid.study.plan import Planner
from extgrid.study.settings import Study
from extgrid.study.shards import FORMAT_VERSION, Shard

AXES = ("dimension", "integrand", "n", "repetition")


def write_shard(study: Study, folder: Path, shard: Shard) -> None:
    """Compute one raw file."""
    values = measure(study, shard, names := _integrands(study, folder, shard))
    digests.forget()  # and look again, in case the user's code was edited while it ran
    _integrands(study, folder, shard)
    coordinates = [list(shard.dimensions), names, list(shard.sizes), list(shard.repetitions)]
    dataset = xr.Dataset(
        {name: (AXES, array) for name, array in values.items()},
        coords=dict(zip(AXES, coordinates, strict=True)),
        attrs={**_attributes(study), "sampler": shard.sampler.label, "digest": shard.digest},
    )
    with replacing(shard.file(folder)) as temporary:
        dataset.to_netcdf(temporary, engine="netcdf4", encoding={name: {"fletcher32": True} for name in values})


def merge(study: Study, folder: Path, output: Path) -> None:
    """Gather the raw files into one, holding only one of them in memory at a time."""
    planner = Planner(study, folder)
    plan = planner.plan()
    if plan.jobs:
        raise StudyError("raw files were lost, or code was edited, during the run; run the same command again")
    repetitions = max(map(study.repetitions_of, study.samplers))
    frame = xr.Dataset(
        coords={
            "sampler": [sampler.label for sampler in study.samplers],
            "curve": ("sampler", [sampler.curve for sampler in study.samplers]),
            "method": ("sampler", [sampler.method_label for sampler in study.samplers]),
            **dict(zip(AXES, [study.dimensions, study.integrand_names, study.sizes, range(repetitions)], strict=True)),
        },
        attrs={**_attributes(study), "study": json.dumps(study.as_run(), ensure_ascii=False)},
    )
    frame.to_netcdf(output, engine="netcdf4")
    with netCDF4.Dataset(output, "a") as merged:
        if "coordinates" in merged.ncattrs():
            merged.delncattr("coordinates")  # it belongs to the variables, now that there are some
        for name in study.variables:
            variable = merged.createVariable(name, "f8", ("sampler", *AXES), fill_value=np.nan, contiguous=True)
            variable.coordinates = "curve method"
        for shard in plan.finished:
            _copy(study, shard, planner.integrands(shard), shard.file(folder), merged)


def open_estimates(path: Path | str) -> tuple[xr.Dataset, Study]:
    """Open an estimates.nc lazily, and return it with the study that made it."""
    dataset = xr.open_dataset(path, engine="netcdf4", cache=False)
    if not 1 <= dataset.attrs.get("format_version", 0) <= FORMAT_VERSION:
        dataset.close()
        raise StudyError(f"{path} is not in format version {FORMAT_VERSION} or earlier; a newer extgrid may read it")
    return dataset, Study.model_validate(json.loads(dataset.attrs["study"]))


def _integrands(study: Study, folder: Path, shard: Shard) -> list[str]:
    names = [name for name in Planner(study, folder).integrands(shard) if name]
    if len(names) < len(shard.slugs):
        raise StudyError("the study or its code was edited during the run; run the same command again")
    return names


def _attributes(study: Study) -> dict[str, int | str]:
    return {"format_version": FORMAT_VERSION, "seed": study.seed, "versions": json.dumps(digests.versions())}


def _copy(study: Study, shard: Shard, names: list[str | None], file: Path, merged: netCDF4.Dataset) -> None:
    try:
        with netCDF4.Dataset(file) as raw:
            raw.set_auto_mask(False)
            arrays = {name: raw[name][:].reshape(shard.shape) for name in study.variables}
    except (OSError, RuntimeError, IndexError, ValueError) as error:
        if isinstance(error, OSError) and (error.errno or 0) > 0:  # the system's fault, not the file's
            raise
        file.replace(file.with_suffix(".damaged"))
        raise StudyError(f"{file} was damaged and is set aside; run the same command again to remake it") from None

    sampler, columns = study.samplers.index(shard.sampler), {n: k for k, n in enumerate(study.sizes)}
    first, stop = shard.repetitions.start, min(shard.repetitions.stop, study.repetitions)
    for j, k, m in np.ndindex(shard.shape[:3]):
        d, integrand, n = shard.dimensions[j], names[k], shard.sizes[m]
        if d in study.dimensions and integrand and n in columns:
            cell = sampler, study.dimensions.index(d), study.integrand_names.index(integrand), columns[n]
            for name, array in arrays.items():
                merged[name][(*cell, slice(first, stop))] = array[j, k, m, : stop - first]
