"""From estimates to errors and rates, with a block of estimates in memory at a time."""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from extgrid.analysis.columns import COMPARISON, ERRORS, ESTIMATES, FLAG, RATES, SERIES, with_parameters
from extgrid.analysis.combinations import CombinationReader, Place
from extgrid.analysis.estimates import open_estimates
from extgrid.analysis.flags import flagged
from extgrid.analysis.missing import missing_note
from extgrid.analysis.sampler_comparison import with_comparison
from extgrid.arguments import Floats
from extgrid.catalogue.measures import Measure
from extgrid.catalogue.measures.base import Cell, Series
from extgrid.catalogue.measures.bootstrap import Bootstrap, interval
from extgrid.catalogue.measures.error import mean_and_variance
from extgrid.settings.study import Study
from extgrid.store.shards import FAILURES

BATCH_ROWS = 20_000  # rows are first collected as dictionaries, which take ten times the memory of a table


def tabulate(
    estimates: Path | str, *, smallest: int | None = None, largest: int | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Compute the tables errors.csv and rates.csv from a study's estimates.nc.

    Nothing is sampled or written.

    Parameters
    ----------
    estimates : str or path
        The path of the file, such as ``results/paper/estimates.nc``.
    smallest, largest : int, optional
        The range of sample sizes n that is used to fit the slopes. The default is the study's key `fit`.

    Returns
    -------
    errors : pandas.DataFrame
        One row for each combination of sampler, dimension, integrand and sample size n that was sampled.
    rates : pandas.DataFrame
        One row, with the fitted slope, for each sampler, dimension and integrand. The column `note` counts any
        sample sizes that were not sampled, and any failed evaluations that were replaced.
    """
    dataset, study = open_estimates(estimates)
    fitted_sizes = range(smallest or study.fit.smallest, (largest or study.fit.largest) + 1)
    with dataset:
        reader = CombinationReader(dataset, study)
        batches = [_tables_of(study, batch, reader, fitted_sizes) for batch in _batches(study)]
    errors, rates = (with_parameters(_joined(study, tables), study) for tables in zip(*batches, strict=True))
    for name in (FAILURES, *COMPARISON):  # They come after the swept parameters.
        errors[name] = errors.pop(name)
    return errors, rates


def _batches(study: Study) -> Iterator[list[tuple[Place, Series[Any]]]]:
    """Yield the series in batches. All series of one problem are in the same batch, because flags compare them."""
    bootstrap = Bootstrap(study.seed, study.repetitions, study.fit.resamples)
    problems = list(enumerate(study.problems.values()))
    step = max(BATCH_ROWS // (len(study.samplers) * len(study.all_dimensions) * len(study.sizes)), 1)
    for start in range(0, len(problems), step):
        yield [
            ((i, j, k), Series(sampler, d, problem, bootstrap if study.repetitions_of(sampler) > 1 else None))
            for i, sampler in enumerate(study.samplers)
            for j, d in enumerate(study.all_dimensions)
            for k, problem in problems[start : start + step]
            if d in study.dimensions_of(problem)
        ]


def _tables_of(
    study: Study, batch: Sequence[tuple[Place, Series[Any]]], reader: CombinationReader, fitted_sizes: range
) -> tuple[pd.DataFrame, pd.DataFrame]:
    errors, rates = [], []
    for place, series in batch:
        sampler = series.sampler
        key = dict(zip(SERIES, [sampler.curve, sampler.method_label, series.d, series.problem.name], strict=True))
        found = list(_cells(study, series, reader, place))
        cells = [cell for cell in found if cell is not None]
        fitted = [cell for cell in cells if cell.row["n"] in fitted_sizes]
        rate, notes = _rate(study.measured, series, fitted, len(found) - len(cells), len(found))
        errors += [key | cell.row for cell in cells]
        rates.append(key | rate | {"note": "; ".join([*notes, *_failure_notes(cells)])})
    columns = [*ERRORS, *study.measured.more_columns, *ESTIMATES, FLAG, FAILURES, *COMPARISON]
    error_table = pd.DataFrame(errors, columns=list(dict.fromkeys(columns)))
    numbers = [name for name in (study.measured.formula_column, *ESTIMATES, *COMPARISON) if name in error_table]
    error_table = error_table.astype(dict.fromkeys(numbers, float))  # a measure may give None for "unknown"
    rate_table = pd.DataFrame(rates, columns=RATES).astype({"n_min": "Int64", "n_max": "Int64", "theory": float})
    error_table, rate_table = flagged(study, error_table, rate_table)
    return with_comparison(study, error_table) if study.measured.monte_carlo else error_table, rate_table


def _joined(study: Study, tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Join the tables of the batches, in the order of the samplers and then of the dimensions."""
    table = pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)
    places = {columns: k for k, columns in enumerate(study.samplers_by_columns)}
    samplers = [places[columns] for columns in zip(table["curve"].tolist(), table["method"].tolist(), strict=True)]
    return table.iloc[np.lexsort([table["dimension"].to_numpy(int), samplers])].reset_index(drop=True)


def _cells(study: Study, series: Series[Any], reader: CombinationReader, place: Place) -> Iterator[Cell | None]:
    """Yield the measure's result at each size that the sampler supports, or None if that size was not sampled."""
    repetitions = study.repetitions_of(series.sampler)
    for k, n in enumerate(study.sizes):
        if series.sampler.exists(series.d, n):
            stored, failures = reader.read(place, k, repetitions)
            is_missing = all(math.isnan(values[0]) and np.isnan(values).all() for values in stored.values())
            yield None if is_missing else _cell(study.measured, series, n, stored, failures)


def _failure_notes(cells: Sequence[Cell]) -> list[str]:
    """Note the largest count of replaced values. Counts are not added, as the sizes may have points in common."""
    count, n = max(((cell.row[FAILURES], cell.row["n"]) for cell in cells), default=(0, 0))
    return [f"{count:,} failed {'value' if count == 1 else 'values'} replaced at n = {n}"] if count else []


def _cell(measure: Measure[Any], series: Series[Any], n: int, stored: Mapping[str, Floats], failures: int) -> Cell:
    """Return the measure's result for one combination, with defaults for the columns that every study has."""
    values = stored[measure.variables[0]]
    mean, variance = mean_and_variance(values)
    defaults = {"mean": mean, "standard_error": math.sqrt(variance) / math.sqrt(len(values))}
    cell = measure.cell(series, n, stored)
    row = defaults | {"quantity": next(iter(measure.quantities)), FLAG: ""} | cell.row
    return Cell(row | {"n": n, "repetitions": len(values), FAILURES: failures}, cell.value, cell.resampled)


def _rate(
    measure: Measure[Any], series: Series[Any], cells: Sequence[Cell], missing: int, total: int
) -> tuple[dict[str, Any], list[str]]:
    """Fit a slope through `cells`, and return it with its notes. Of all `total` sizes, `missing` were not sampled."""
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
    return row | {"quantity": quantity}, notes


def _slope(sizes: Sequence[int], cells: Sequence[Cell]) -> dict[str, float]:
    """Fit the slope by least squares in log-log, with a bootstrap interval.

    A resample with a value of zero has no logarithm and is skipped. If half or more are, there is no interval.
    """
    weights = _slope_weights(tuple(sizes))
    fit = {"slope": (weights * np.log([cell.value for cell in cells])).sum()}
    if cells[0].resampled is not None:
        resampled = np.array([cell.resampled for cell in cells])
        positive = resampled[:, (resampled > 0).all(axis=0)]
        if positive.size > resampled.size / 2:
            fit["slope_low"], fit["slope_high"] = interval((weights[:, None] * np.log(positive)).sum(axis=0))
    return fit


@functools.lru_cache(256)
def _slope_weights(sizes: tuple[int, ...]) -> Floats:
    x = np.log(sizes) - np.log(sizes).mean()
    return x / (x**2).sum()
