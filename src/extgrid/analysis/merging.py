"""Merging the raw files into estimates.nc, with only a few of them in memory at a time."""

import itertools
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from extgrid.analysis.assembly import Assembler, is_complete
from extgrid.analysis.columns import as_csv, parameter_columns
from extgrid.analysis.evaluations import write_evaluations
from extgrid.analysis.failures import Failure, failure_message, failure_table, failures_in
from extgrid.analysis.timings import Timings
from extgrid.catalogue.problems import Problem
from extgrid.errors import StudyError
from extgrid.files import write_text
from extgrid.settings.study import Study
from extgrid.store import digests
from extgrid.store.designs import OWN_DESIGN
from extgrid.store.integrity import DamageError
from extgrid.store.inventory import Inventory
from extgrid.store.layout import FAILURE_TABLE
from extgrid.store.metadata import Metadata
from extgrid.store.migration import migrate
from extgrid.store.raw_files import NumberReader
from extgrid.store.series import Series, all_series
from extgrid.store.shards import AXES, FAILURES, FORMAT_VERSION, INTEGRAL, Cell
from extgrid.store.survey import take_inventory
from extgrid.user_code import loading
from extgrid.user_code.files import LoadedFile
from extgrid.user_code.warnings import kind_of

_INTERRUPTED = "raw files were lost or damaged, or code was edited, during the run; run the same command again"


class MissingRawFilesError(StudyError):
    """The valid raw files do not contain every estimate of the study."""


@dataclass
class MergedMetadata:
    """The timings, warnings and other metadata of all the raw files together."""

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
    """Write estimates.nc to `output`, and any kept evaluations and failures.csv beside the folder raw/.

    With `allow_gaps`, a combination that lacks any point of any repetition is left as NaN.
    """
    results, inventory = folder.parent.parent, take_inventory(study, folder)
    if inventory.to_migrate:
        migrate(inventory.to_migrate, results, study.seed)
        inventory = take_inventory(study, folder)
    failures = failures_in(inventory)
    _write_failures(failures, results / FAILURE_TABLE)
    if not allow_gaps:
        _check_complete(inventory, failures, results / FAILURE_TABLE)
    _coordinates_and_integrals(study).to_netcdf(output, engine="netcdf4")
    try:
        with netCDF4.Dataset(output, "a") as dataset:
            merged = _Merger(inventory, dataset).merge()
        write_evaluations(inventory, results)
    except (DamageError, FileNotFoundError):
        raise MissingRawFilesError(_INTERRUPTED) from None
    merged.loaded.update(file for files in digests.user_files(study) for file in files.loaded())
    return merged


def _write_failures(failures: list[Failure], table: Path) -> None:
    if failures:
        write_text(table, as_csv(failure_table(failures)))
    else:
        table.unlink(missing_ok=True)


def _check_complete(inventory: Inventory, failures: list[Failure], table: Path) -> None:
    for series, gap in inventory.missing():
        if not gap.failed_before:
            reasons = next((reasons for *_, reasons in inventory.latest_invalid(series, gap)), [])
            raise MissingRawFilesError(_INTERRUPTED + "".join(f" ({reason.text})" for reason in reasons[:1]))
    if unreplaced := [failure for failure in failures if failure.integrand.replacement is None]:
        raise StudyError(failure_message(unreplaced, table))


def _coordinates_and_integrals(study: Study) -> xr.Dataset:
    """Return everything in estimates.nc except the estimates."""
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
    """Return a parameter's values as numbers, with NaN for missing ones, or as texts if any of them is a text."""
    if not any(isinstance(value, str) for value in values):
        return np.array([np.nan if value is None else value for value in values])
    return np.array(["" if value is None else str(value) for value in values], object)


class _Merger:
    def __init__(self, inventory: Inventory, dataset: netCDF4.Dataset) -> None:
        study = inventory.study
        self._study, self._inventory, self._dataset = study, inventory, dataset
        self._reader, self._merged = NumberReader(study), MergedMetadata()
        self._places = {name: k for k, name in enumerate(study.problems)}
        if "coordinates" in dataset.ncattrs():
            dataset.delncattr("coordinates")  # it belongs to the variables, now that there are some
        for name in study.variables:
            variable = dataset.createVariable(name, "f8", ("sampler", *AXES), fill_value=np.nan, contiguous=True)
            variable.coordinates = " ".join(["curve", "method", *parameter_columns(study)])
        if any(f.replacement is not None for f in study.problems.values()):
            dataset.createVariable(FAILURES, "i8", ("sampler", *AXES[:-1]), contiguous=True)[:] = 0

    def merge(self) -> MergedMetadata:
        for series in all_series(self._study):
            if series.design == OWN_DESIGN:
                self._copy(series)
        for stored in self._inventory.used_shards():
            self._merged.add(stored.metadata)
        if self._merged.accepted:
            self._dataset.accepted_edits = json.dumps(sorted(self._merged.accepted), ensure_ascii=False)
        return self._merged

    def _copy(self, series: Series) -> None:
        """Write a series' estimates to the dataset, at each sample size at which all repetitions are complete."""
        study, problem, groups = self._study, self._study.problems[series.integrand], self._inventory.covers(series)
        sizes = [cover.n for cover in groups[0].by_size]
        complete = [k for k in range(len(sizes)) if all(is_complete(group.by_size[k], problem) for group in groups)]
        if not complete:
            return
        place, outputs = self._place(series, problem, [sizes[k] for k in complete]), study.columns_of(problem)
        for group in groups:
            covers = [group.by_size[k] for k in complete]
            assembler = Assembler(self._reader, problem, series.d, group.repetitions)
            estimates = np.stack([assembler.estimates(cover) for cover in covers], axis=2)
            for name, values in zip(study.variables, estimates, strict=True):
                self._dataset[name][(*place, slice(group.repetitions.start, group.repetitions.stop))] = values
            for cover, output in itertools.product(covers, outputs):
                cell = Cell(series.sampler, output.name, series.d, cover.n)
                self._merged.timings.add(cell, assembler.seconds(cover), len(group.repetitions))
        if problem.replacement is not None:
            replaced = [sum(len(group.by_size[k].failed) for group in groups) for k in complete]
            self._dataset[FAILURES][place] = np.tile(replaced, (problem.columns, 1))

    def _place(self, series: Series, problem: Problem, sizes: list[int]) -> tuple[int, int, slice, Any]:
        """Return the index of a series at these sizes, along the axes sampler, dimension, integrand and n."""
        study, first_output = self._study, self._places[problem.name]
        at_sizes = [study.sizes.index(n) for n in sizes]
        are_neighbours = at_sizes[-1] - at_sizes[0] == len(at_sizes) - 1  # a slice is written much faster than a list
        return (
            study.samplers.index(series.sampler),
            study.all_dimensions.index(series.d),
            slice(first_output, first_output + problem.columns),
            slice(at_sizes[0], at_sizes[-1] + 1) if are_neighbours else at_sizes,
        )
