"""From estimates to errors and rates, one cell in memory at a time."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from extgrid.analysis.columns import ERRORS, ESTIMATES, FLAG, RATES, SERIES, with_parameters
from extgrid.analysis.estimates import open_estimates
from extgrid.analysis.flags import flagged
from extgrid.analysis.missing import missing_note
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
        One row for each sampler, dimension, integrand and n. A cell that was not sampled has no row.
    rates : pandas.DataFrame
        One slope for each sampler, dimension and integrand. Its `note` counts any sizes that were not sampled.
    """
    dataset, study = open_estimates(estimates)
    smallest, largest = smallest or study.fit.smallest, largest or study.fit.largest
    errors, rates = [], []
    with dataset:
        for place, series in _all_series(study):
            key = _key(series.sampler, series.d, series.problem)
            found = list(_cells(study, series, dataset, place))
            cells = [cell for cell in found if cell is not None]
            fitted = [cell for cell in cells if smallest <= cell.row["n"] <= largest]
            errors += [key | cell.row for cell in cells]
            rates.append(key | _rate(study.measured, series, fitted, found.count(None), len(found)))
    error_table = pd.DataFrame(errors, columns=[*ERRORS, *study.measured.more_columns, *ESTIMATES, FLAG])
    numbers = [name for name in (study.measured.formula_column, *ESTIMATES) if name in error_table]
    error_table = error_table.astype(dict.fromkeys(numbers, float))  # a measure may give None for "unknown"
    rate_table = pd.DataFrame(rates, columns=RATES).astype({"n_min": "Int64", "n_max": "Int64", "theory": float})
    error_table, rate_table = flagged(study, error_table, rate_table)
    return with_parameters(error_table, study), with_parameters(rate_table, study)


def _key(sampler: SamplerName, d: int, problem: Problem) -> dict[str, Any]:
    return dict(zip(SERIES, [sampler.curve, sampler.method_label, d, problem.name], strict=True))


def _all_series(study: Study) -> Iterator[tuple[tuple[int, int, int], Series[Any]]]:
    """Yield each series, after its indices along the axes sampler, dimension and integrand of estimates.nc."""
    bootstrap = Bootstrap(study.seed, study.repetitions, study.fit.resamples)
    places = {name: k for k, name in enumerate(study.problems)}
    for sampler, d, problem in study.series():
        place = study.samplers.index(sampler), study.all_dimensions.index(d), places[problem.name]
        yield place, Series(sampler, d, problem, bootstrap if study.repetitions_of(sampler) > 1 else None)


def _cells(study: Study, series: Series[Any], dataset: xr.Dataset, place: tuple[int, ...]) -> Iterator[Cell | None]:
    """Yield the cell of each size at which the sampler exists, or None if that cell was not sampled."""
    repetitions = study.repetitions_of(series.sampler)
    for k, n in enumerate(study.sizes):
        if series.sampler.exists(series.d, n):
            stored = {name: dataset[name].variable[(*place, k, slice(repetitions))].values for name in study.variables}
            is_missing = all(np.isnan(values).all() for values in stored.values())
            yield None if is_missing else _cell(study.measured, series, n, stored)


def _cell(measure: Measure[Any], series: Series[Any], n: int, stored: Mapping[str, Floats]) -> Cell:
    """Add the columns that every study has to the measure's own. Where the measure fills one too, its entry wins."""
    values = stored[measure.variables[0]]
    deviation = values.std(ddof=1) if len(values) > 1 else math.nan
    defaults = {"mean": values.mean(), "standard_error": deviation / math.sqrt(len(values))}
    cell = measure.cell(series, n, stored)
    row = defaults | {"quantity": next(iter(measure.quantities)), FLAG: ""} | cell.row
    return cell._replace(row=row | {"n": n, "repetitions": len(values)})


def _rate(
    measure: Measure[Any], series: Series[Any], cells: Sequence[Cell], missing: int, total: int
) -> dict[str, Any]:
    """Fit a slope through `cells`. Of the series' `total` sizes, `missing` were not sampled."""
    usable = [cell for cell in cells if not math.isnan(cell.value)]
    sizes = [cell.row["n"] for cell in usable]
    quantity, exponent, notes = measure.claim(series, sizes, left_out=len(cells) - len(usable))
    row = {"n_min": min(sizes, default=None), "n_max": max(sizes, default=None), "theory": exponent}
    if missing:
        notes = [*notes, missing_note(missing, total)]
    if len(usable) >= 2 and min(cell.value for cell in usable) != 0:
        row |= _slope(sizes, usable)
    elif not 0 < missing == total:  # if nothing was sampled, the note already says why there is no slope
        notes = [*notes, "too few sizes" if len(usable) < 2 else "an error is zero"]
    return row | {"quantity": quantity, "note": "; ".join(notes)}


def _slope(sizes: Sequence[int], cells: Sequence[Cell]) -> dict[str, float]:
    """Fit the slope by least squares in log-log, with a bootstrap interval.

    A resample with a value of zero has no logarithm and is skipped. If half or more are, there is no interval.
    """
    x = np.log(sizes) - np.log(sizes).mean()
    weights = x / (x**2).sum()
    fit = {"slope": (weights * np.log([cell.value for cell in cells])).sum()}
    if cells[0].resampled is not None:
        resampled = np.array([cell.resampled for cell in cells])
        positive = resampled[:, (resampled > 0).all(axis=0)]
        if positive.size > resampled.size / 2:
            fit["slope_low"], fit["slope_high"] = interval((weights[:, None] * np.log(positive)).sum(axis=0))
    return fit
