"""Raw files and estimates.nc, in NetCDF-4. docs/results.md describes the formats, which later releases must read."""

import json
import os
from pathlib import Path

# HDF5's locks fail on some cluster file systems. Files here are only ever replaced whole, so none is needed.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")

import netCDF4
import numpy as np
import xarray as xr

from extgrid.errors import StudyError
from extgrid.files import replacing
from extgrid.settings.study import Study
from extgrid.study import digests, migration, seals
from extgrid.study.jobs import JobMaker
from extgrid.study.labels import Labeller
from extgrid.study.measure import measure
from extgrid.study.plan import Planner
from extgrid.study.shards import FORMAT_VERSION, RAW_FORMAT, Cell, Shard

AXES = ("dimension", "integrand", "n", "repetition")

EDITED = "the study or its code was edited during the run; run the same command again"
_INTERRUPTED = "raw files were lost or damaged, or code was edited, during the run; run the same command again"


def write_shard(study: Study, folder: Path, shard: Shard) -> None:
    """Compute one raw file."""
    names = _integrands(study, shard)
    label = Labeller(study, folder).label(shard, [study.subjects[name] for name in names])
    values = measure(study, shard, names)
    digests.forget()  # and look again, in case the code was edited while it ran
    _integrands(study, shard)
    coordinates = [list(shard.dimensions), names, list(shard.sizes), list(shard.repetitions)]
    dataset = xr.Dataset(
        {name: (AXES, array) for name, array in values.items()},
        coords=dict(zip(AXES, coordinates, strict=True)),
        attrs={**_attributes(study, RAW_FORMAT), "sampler": shard.sampler.label, "digest": shard.digest},
    )
    with replacing(shard.file(folder)) as temporary:
        dataset.to_netcdf(temporary, engine="netcdf4")
        seals.seal(temporary, shard.sealed_name(study.seed), label._asdict())


def merge(study: Study, folder: Path, output: Path) -> None:
    """Gather the raw files into one, holding only one of them in memory at a time."""
    plan = Planner(study, folder).plan()
    if plan.jobs:
        raise StudyError(_INTERRUPTED)
    migration.keep(plan.adopted, folder, study.seed)
    _frame(study).to_netcdf(output, engine="netcdf4")
    with netCDF4.Dataset(output, "a") as merged:
        if "coordinates" in merged.ncattrs():
            merged.delncattr("coordinates")  # it belongs to the variables, now that there are some
        for name in study.variables:
            variable = merged.createVariable(name, "f8", ("sampler", *AXES), fill_value=np.nan, contiguous=True)
            variable.coordinates = "curve method"
        for file, cells in plan.supplies:
            _copy(study, folder, file.shard, cells, merged)


def open_estimates(path: Path | str) -> tuple[xr.Dataset, Study]:
    """Open an estimates.nc lazily, and return it with the study that made it."""
    dataset = xr.open_dataset(path, engine="netcdf4", cache=False)
    if not 1 <= dataset.attrs.get("format_version", 0) <= FORMAT_VERSION:
        dataset.close()
        raise StudyError(f"{path} is not in format version {FORMAT_VERSION} or earlier; a newer extgrid may read it")
    return dataset, Study.model_validate(json.loads(dataset.attrs["study"]))


def _integrands(study: Study, shard: Shard) -> list[str]:
    if not (names := JobMaker(study).integrands(shard)):
        raise StudyError(EDITED)
    return names


def _attributes(study: Study, version: int) -> dict[str, int | str]:
    return {"format_version": version, "seed": study.seed, "versions": json.dumps(digests.versions())}


def _frame(study: Study) -> xr.Dataset:
    """The coordinates and attributes of estimates.nc."""
    repetitions = range(max(map(study.repetitions_of, study.samplers)))
    return xr.Dataset(
        coords={
            "sampler": [sampler.label for sampler in study.samplers],
            "curve": ("sampler", [sampler.curve for sampler in study.samplers]),
            "method": ("sampler", [sampler.method_label for sampler in study.samplers]),
            **dict(zip(AXES, [study.dimensions, study.integrand_names, study.sizes, repetitions], strict=True)),
        },
        attrs={**_attributes(study, FORMAT_VERSION), "study": json.dumps(study.as_run(), ensure_ascii=False)},
    )


def _copy(study: Study, folder: Path, shard: Shard, cells: list[Cell], merged: netCDF4.Dataset) -> None:
    try:
        data, label = seals.unseal(shard.file(folder), shard.sealed_name(study.seed))
    except (seals.DamageError, FileNotFoundError):
        raise StudyError(_INTERRUPTED) from None
    with netCDF4.Dataset(shard.name, memory=data) as raw:
        raw.set_auto_mask(False)
        arrays = {name: raw[name][:] for name in study.variables}

    first, stop = shard.repetitions.start, min(shard.repetitions.stop, study.repetitions)
    row, integrands = study.samplers.index(shard.sampler), study.integrand_names
    for _, integrand, d, n in cells:
        source = shard.dimensions.index(d), label["integrands"].index(integrand), shard.sizes.index(n)
        target = row, study.dimensions.index(d), integrands.index(integrand), study.sizes.index(n)
        for name, array in arrays.items():
            merged[name][(*target, slice(first, stop))] = array[source][: stop - first]
