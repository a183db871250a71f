"""Finding a function's files of kept evaluations, and opening them as one dataset."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing  # as in xarray's guide "How to add a new backend"

from extgrid.arguments import unknown
from extgrid.catalogue.user_integrands import UserIntegrand
from extgrid.errors import StudyError
from extgrid.settings.parameters import name_with
from extgrid.settings.study import Study
from extgrid.store.evaluations import EvaluationFile, evaluation_files


def open_evaluations(
    study: Study, results: Path, name: str, sampler: str | None, dimension: int | None, n: int | None
) -> xr.Dataset:
    """Implement `Results.evaluations`."""
    identity = _function_called(study, name).identity
    files = [file for file in evaluation_files(study) if file.integrand.identity == identity]
    if sampler is not None:
        _check_choice("sampler", sampler, [file.sampler.label for file in files])
        files = [file for file in files if file.sampler.label == sampler]
    dimension = _chosen("dimension", dimension, {file.d for file in files})
    n = _chosen("size", n, {size for file in files if file.d == dimension for size in file.sizes})
    files = [file for file in files if file.d == dimension and n in file.sizes]
    stored = [file for file in files if file.path(results).exists()]
    if not stored:
        raise StudyError(
            f"{files[0].path(results)} is missing, because some points failed or it was removed. "
            "`extgrid run` recreates it"
        )
    datasets = [_opened(file, results, n) for file in stored]
    return datasets[0] if len(files) == 1 else _stacked(datasets, [file.sampler.label for file in stored])


def _function_called(study: Study, name: str) -> UserIntegrand:
    """Find a function by its name, or by the name that the tables give to one of its outputs."""
    functions = {
        name_with(f.model.name, f.swept) if isinstance(f, UserIntegrand) else f.name: f for f in study.problems.values()
    }
    if name not in study.problems:
        _check_choice("integrand", name, functions)
    f = functions.get(name) or study.problems[name]
    if not (isinstance(f, UserIntegrand) and f.model.keeps_evaluations):
        raise StudyError(
            f"the evaluations of {name} were not kept. To keep those of a user-defined function, set "
            "`keep_evaluations: true`"
        )
    return f


def _chosen(kind: str, given: int | None, choices: Collection[int]) -> int:
    if given is None:
        return max(choices)
    _check_choice(kind, given, sorted(choices))
    return int(given)


def _check_choice(kind: str, given: object, choices: Collection[object]) -> None:
    if given not in choices:
        raise StudyError(unknown(kind, given, map(str, choices)))


def _opened(file: EvaluationFile, results: Path, n: int) -> xr.Dataset:
    whole = xr.open_dataset(file.path(results), engine="netcdf4", cache=False)
    dataset = whole.isel(point=slice(n), design=0 if whole.sizes["design"] == 1 else slice(None), drop=True)
    dataset.set_close(whole.close)
    return dataset


def _stacked(datasets: Sequence[xr.Dataset], samplers: Sequence[str]) -> xr.Dataset:
    """Join the datasets along a new axis `sampler`. `xarray.concat` would load them all."""
    fullest = max(datasets, key=lambda dataset: dataset.sizes["repetition"])
    stacked = xr.Dataset(coords={"sampler": list(samplers), **fullest.coords})
    for name, variable in fullest.data_vars.items():
        array = _StackedArray([dataset[name].variable for dataset in datasets], variable.shape)
        stacked[name] = xr.Variable(("sampler", *variable.dims), indexing.LazilyIndexedArray(array), variable.attrs)

    def close() -> None:
        for dataset in datasets:
            dataset.close()

    stacked.set_close(close)
    return stacked


class _StackedArray(BackendArray):
    """One variable of several files. Where a file has fewer repetitions than `shape`, it is padded."""

    def __init__(self, parts: Sequence[xr.Variable], shape: tuple[int, ...]) -> None:
        self._parts, self.shape, self.dtype = parts, (len(parts), *shape), parts[0].dtype

    def __getitem__(self, key: Any) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple[int | slice, ...]) -> np.ndarray:
        """Read an index or a slice along each axis. The axis of the repetitions is the last but one."""
        wanted = [range(size)[index] for size, index in zip(self.shape, key, strict=True)]
        ranges = [indices if isinstance(indices, range) else range(indices, indices + 1) for indices in wanted]
        values = np.full(list(map(len, ranges)), np.nan if self.dtype.kind == "f" else 0, self.dtype)
        window = tuple(slice(indices.start, indices.stop, indices.step) for indices in ranges[1:])
        for place, sampler in enumerate(ranges[0]):
            part = self._parts[sampler][window].values
            values[place, ..., : part.shape[-2], :] = part
        return values.reshape([len(indices) for indices in wanted if isinstance(indices, range)])
