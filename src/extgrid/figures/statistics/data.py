"""The data of one figure of an output: its statistics, and a bounded sample of its kept evaluations."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from extgrid.arguments import Floats
from extgrid.figures.grid import Page
from extgrid.figures.page_data import PageData
from extgrid.figures.statistics.selection import OutputStatistics, most_precise
from extgrid.figures.statistics.wording import exactly
from extgrid.plurals import counted
from extgrid.settings.figures import Figures
from extgrid.settings.study import Study
from extgrid.store.evaluations import FAILED, evaluation_files

BLOCK = 2**18  # the maximum number of points that are read at a time


class Sample(NamedTuple):
    """Some evaluations of design 0, which is the design that is not only for Sobol' indices."""

    values: Floats
    is_replaced: np.ndarray
    inputs: dict[str, Floats]


class OutputData(PageData):
    """The data of one output's figure. `output` is None if the jobs of every chosen sampler failed."""

    def __init__(self, study: Study, keys: Figures, page: Page, statistics: pd.DataFrame, results: Path) -> None:
        super().__init__(study, keys, page)
        (self.panel,) = page.panels
        self.output = most_precise(study, statistics, self.panel, keys.chosen_samplers(study))
        self._results = results
        texts = [self.title(self.panel)]
        if self.output:
            texts += [self.sampler_label(self.output.sampler), *self.output.integrand.input_names(self.panel.d)]
        self.load_fonts(texts)

    @property
    def output_label(self) -> str:
        """Return the output's name without any swept parameters, for an axis."""
        family = self.study.problems[self.panel.integrands[0]].family
        return self.keys.labels.get(family, family)

    def source_note(self, output: OutputStatistics, drawn: int | None = None) -> str:
        """Say which evaluations the figure comes from, and how many of them are drawn if that is not all."""
        sampler = self.sampler_label(output.sampler, glossed=False)
        choice = f", chosen among {len(self._samplers)} samplers for its precision," if len(self._samplers) > 1 else ""
        note = f"From {sampler}{choice} with {counted(output.repetitions, 'repetition')} of n = {output.n:,}."
        is_thinned = drawn is not None and drawn < output.evaluations
        return f"{note} Of the {output.evaluations:,} evaluations, {drawn:,} are drawn." if is_thinned else note

    def sample(self, output: OutputStatistics, most: int, inputs: Sequence[str] = ()) -> Sample | None:
        """Read at most `most` evaluations with the named inputs. Return None if their file is absent."""
        file = self._file_of(output)
        if not file.exists():
            return None
        # The beginning of an extensible design is a design too. Any other design has to be sampled throughout.
        points = min(output.n, most) if output.sampler.extensible else output.n
        repetitions = min(output.repetitions, math.ceil(most / points))
        chosen = np.random.default_rng(0).choice(points, min(points, most), replace=False)
        with xr.open_dataset(file, engine="netcdf4", cache=False) as dataset:
            design = dataset.isel(design=0, repetition=slice(repetitions), point=slice(points))
            name = output.integrand.output_names[output.integrand.column]
            values, failed, *axes = (_read(design[key], np.sort(chosen))[:most] for key in (name, FAILED, *inputs))
        return Sample(values.astype(float), failed.astype(bool), dict(zip(inputs, axes, strict=True)))

    def _file_of(self, output: OutputStatistics) -> Path:
        wanted = (output.sampler, output.d, output.integrand.identity)
        files = evaluation_files(self.study)
        file = next(f for f in files if (f.sampler, f.d, f.integrand.identity) == wanted and output.n in f.sizes)
        return file.path(self._results)


def replacement_label(output: OutputStatistics) -> str:
    """Return the legend's label for the replaced values of design 0, with their number."""
    (mean,) = output.named("mean")
    value = exactly(output.integrand.model.replacement or 0)
    return f"failed and replaced by {value}: {mean.failures:,.0f} of {output.evaluations:,}"


def _read(variable: xr.DataArray, places: np.ndarray) -> np.ndarray:
    """Return the values at these ascending places of each repetition, one repetition after another."""
    return np.concatenate(list(_blocks(variable, places)), axis=1).ravel()


def _blocks(variable: xr.DataArray, places: np.ndarray) -> Iterator[np.ndarray]:
    for start in range(0, variable.sizes["point"], BLOCK):
        inside = places[(start <= places) & (places < start + BLOCK)]
        yield variable.isel(point=slice(start, start + BLOCK)).to_numpy()[:, inside - start]
