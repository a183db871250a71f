"""From estimates to errors and rates, one cell in memory at a time."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from extgrid.analysis.columns import ERRORS, ESTIMATES, FLAG, RATES, SERIES, with_parameters
from extgrid.analysis.estimates import open_estimates
from extgrid.analysis.flags import flagged
from extgrid.arguments import Floats
from extgrid.catalogue.measures import Measure
from extgrid.catalogue.measures.base import Cell, Series
from extgrid.catalogue.measures.bootstrap import Bootstrap, interval
from extgrid.catalogue.problems import Problem
from extgrid.catalogue.samplers import SamplerName
from extgrid.settings.study import Study


def tabulate(
    estimates: Path | str, *, smallest: int | None = None, largest: int | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the tables errors.csv and rates.csv of an estimates.nc.

    Nothing is sampled or written.

    Parameters
    ----------
    estimates : str or path
        The file, such as ``results/paper/estimates.nc``.
    smallest, largest : int, optional
        The range of sizes n through which slopes are fitted. By default that of the study's own `fit`.

    Returns
    -------
    errors : pandas.DataFrame
        One row for each sampler, dimension, integrand and n.
    rates : pandas.DataFrame
        One slope for each sampler, dimension and integrand.
    """
    dataset, study = open_estimates(estimates)
    smallest, largest = smallest or study.fit.smallest, largest or study.fit.largest
    errors, rates = [], []
    with dataset:
        for place, series in _all_series(study):
            key = _key(series.sampler, series.d, series.problem)
            cells = list(_cells(study, series, dataset, place))
            errors += [key | cell.row for cell in cells]
            rates.append(key | _rate(study.measured, series, [c for c in cells if smallest <= c.row["n"] <= largest]))
    columns = [*ERRORS, *study.measured.more_columns, *ESTIMATES, FLAG]
    error_table = pd.DataFrame(errors, columns=columns).astype(dict.fromkeys(["exact_mse", *ESTIMATES], float))
    rate_table = pd.DataFrame(rates, columns=RATES).astype({"n_min": "Int64", "n_max": "Int64", "theory": float})
    error_table, rate_table = flagged(study, error_table, rate_table)
    return with_parameters(error_table, study), with_parameters(rate_table, study)


def _key(sampler: SamplerName, d: int, problem: Problem) -> dict[str, Any]:
    return dict(zip(SERIES, [sampler.curve, sampler.method_label, d, problem.name], strict=True))


def _all_series(study: Study) -> Iterator[tuple[tuple[int, int, int], Series[Any]]]:
    """Each series, with its place along the first three axes of the estimates."""
    bootstrap = Bootstrap(study.seed, study.repetitions, study.fit.resamples)
    places = {name: k for k, name in enumerate(study.problems)}
    for sampler, d, problem in study.series():
        place = study.samplers.index(sampler), study.all_dimensions.index(d), places[problem.name]
        yield place, Series(sampler, d, problem, bootstrap if study.repetitions_of(sampler) > 1 else None)


def _cells(study: Study, series: Series[Any], dataset: xr.Dataset, place: tuple[int, ...]) -> Iterator[Cell]:
    repetitions = study.repetitions_of(series.sampler)
    for k, n in enumerate(study.sizes):
        if series.sampler.exists(series.d, n):
            stored = {name: dataset[name].variable[(*place, k, slice(repetitions))].values for name in study.variables}
            cell = study.measured.cell(series, n, stored)
            row = _mean(stored[study.variables[0]]) | cell.row  # a measure may pool its repetitions in another way
            yield cell._replace(row=row | {"n": n, "repetitions": repetitions})


def _mean(values: Floats) -> dict[str, float]:
    spread = values.std(ddof=1) if len(values) > 1 else math.nan
    return {"mean": values.mean(), "standard_error": spread / math.sqrt(len(values))}


def _rate(measure: Measure[Any], series: Series[Any], cells: Sequence[Cell]) -> dict[str, Any]:
    usable = [cell for cell in cells if not math.isnan(cell.value)]
    sizes = [cell.row["n"] for cell in usable]
    quantity, exponent, notes = measure.claim(series, sizes, left_out=len(cells) - len(usable))
    row = {"n_min": min(sizes, default=None), "n_max": max(sizes, default=None), "theory": exponent}
    if len(usable) < 2:
        notes.append("too few sizes")
    elif min(cell.value for cell in usable) == 0:
        notes.append("an error is zero")
    else:
        row |= _slope(sizes, usable)
    return row | {"quantity": quantity, "note": "; ".join(notes)}


def _slope(sizes: Sequence[int], cells: Sequence[Cell]) -> dict[str, float]:
    """Least squares in log-log, and the same for each resample that has no zero, if most have none."""
    x = np.log(sizes) - np.log(sizes).mean()
    weights = x / (x**2).sum()
    fit = {"slope": (weights * np.log([cell.value for cell in cells])).sum()}
    if cells[0].resampled is not None:
        resampled = np.array([cell.resampled for cell in cells])
        positive = resampled[:, (resampled > 0).all(axis=0)]
        if positive.size > resampled.size / 2:
            fit["slope_low"], fit["slope_high"] = interval((weights[:, None] * np.log(positive)).sum(axis=0))
    return fit
