"""From estimates to errors and rates, one cell in memory at a time."""

import itertools
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from extgrid.arguments import Floats
from extgrid.study import theory
from extgrid.study.columns import DISCREPANCIES, ERRORS, RATES, SERIES
from extgrid.study.samplers import SamplerName
from extgrid.study.settings import Fit, IntegrandEntry, Study
from extgrid.study.storage import open_estimates

MAX_GROUPS = 1000
ROUNDING = 8 * np.finfo(float).eps


class Cell(NamedTuple):
    """A row of errors.csv, and what a slope needs of it."""

    row: dict[str, Any]
    value: float  # NaN if no slope may pass through it
    resampled: Floats | None


class Bootstrap:
    """Resamples of whole repetitions, the same for every size, since an extensible sampler's sizes share points.

    Beyond 1000 repetitions, 1000 groups of them are resampled, which is as valid and bounds the work.
    """

    def __init__(self, seed: int, repetitions: int, resamples: int) -> None:
        groups = min(repetitions, MAX_GROUPS)
        self._starts = np.arange(groups) * repetitions // groups
        # NumPy promises that this stream, unlike a Generator's, stays the same.
        draws = (np.random.PCG64(seed).random_raw((resamples, groups)) % groups).astype(int)
        self._weights = np.array([np.bincount(row, minlength=groups) for row in draws], float)
        self._totals = self._sums(np.ones(repetitions))

    def means(self, values: Floats) -> Floats:
        return self._sums(values) / self._totals

    def _sums(self, values: Floats) -> Floats:
        return np.einsum("bg,g->b", self._weights, np.add.reduceat(values, self._starts))  # not BLAS, whose bits vary


def tabulate(
    estimates: Path | str, *, smallest: int | None = None, largest: int | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the tables errors.csv and rates.csv of an estimates.nc.

    Slopes are fitted through sizes from `smallest` to `largest`, by default those of the study's own `fit`.
    """
    dataset, study = open_estimates(estimates)
    fit = study.fit.model_copy(
        update={"smallest": smallest or study.fit.smallest, "largest": largest or study.fit.largest}
    )
    bootstrap = Bootstrap(study.seed, study.repetitions, fit.resamples)
    errors, rates = [], []
    with dataset:
        axes: list[Sequence[Any]] = [study.samplers, study.dimensions, study.integrand_names]
        for place, (sampler, d, name) in zip(np.ndindex(*map(len, axes)), itertools.product(*axes), strict=True):
            series = dict(zip(SERIES, [sampler.curve, sampler.method_label, d, name], strict=True))
            cells = list(_cells(study, dataset, place, bootstrap))
            errors += [series | cell.row for cell in cells]
            rates.append(series | _rate(study, sampler, d, name, cells, fit))
    columns = ERRORS + (DISCREPANCIES if study.measure == "discrepancy" else [])
    rate_table = pd.DataFrame(rates, columns=RATES).astype({"n_min": "Int64", "n_max": "Int64", "theory": float})
    return pd.DataFrame(errors, columns=columns).astype({"exact_mse": float}), rate_table


def _cells(study: Study, dataset: xr.Dataset, place: tuple[int, ...], bootstrap: Bootstrap) -> Iterator[Cell]:
    sampler, d, name = study.samplers[place[0]], study.dimensions[place[1]], study.integrand_names[place[2]]
    repetitions = study.repetitions_of(sampler)
    resampler = bootstrap if repetitions > 1 else None
    for k, n in enumerate(study.sizes):
        if sampler.exists(d, n):
            values = {key: array.variable[(*place, k, slice(repetitions))].values for key, array in dataset.items()}
            if study.measure == "discrepancy":
                cell = _discrepancy(values["estimate"], values["upper"], resampler)
                cell.row["theorem_bound"] = theory.discrepancy_bound(sampler, d, n)
            else:
                cell = _error(values["estimate"], study.entries[name], d, resampler)
                cell.row["exact_mse"] = None if study.entries[name].function else theory.exact_mse(sampler, d, name, n)
            cell.row.update(n=n, repetitions=repetitions)
            yield cell


def _error(estimates: Floats, entry: IntegrandEntry, d: int, bootstrap: Bootstrap | None) -> Cell:
    integral, count = entry.exact_integral(d), len(estimates)
    centre = estimates.mean() if integral is None else integral
    errors = estimates - centre
    resampled = bootstrap.means(errors**2) if bootstrap else None
    if integral is not None:
        row = {"quantity": "mse", "bias": errors.mean(), "mse": np.mean(errors**2)}
    else:
        row = {"quantity": "variance", "mse": estimates.var(ddof=1) if bootstrap else math.nan}
        if bootstrap and resampled is not None:
            resampled = np.maximum(resampled - bootstrap.means(errors) ** 2, 0) * count / (count - 1)
    row["mse_low"], row["mse_high"] = _interval(resampled)
    return Cell(row, 0.0 if row["mse"] <= (ROUNDING * centre) ** 2 else row["mse"], resampled)


def _discrepancy(lower: Floats, upper: Floats, bootstrap: Bootstrap | None) -> Cell:
    resampled, exact = bootstrap.means(lower) if bootstrap else None, bool((lower == upper).all())
    row = {"quantity": "discrepancy", "discrepancy": lower.mean(), "upper": upper.mean(), "exact": exact}
    row["discrepancy_low"], row["discrepancy_high"] = _interval(resampled)
    return Cell(row, lower.mean() if exact else math.nan, resampled)


def _rate(study: Study, sampler: SamplerName, d: int, name: str, cells: list[Cell], fit: Fit) -> dict[str, Any]:
    within = [cell for cell in cells if fit.smallest <= cell.row["n"] <= fit.largest]
    usable = [cell for cell in within if not math.isnan(cell.value)]
    sizes, notes = [cell.row["n"] for cell in usable], []
    row: dict[str, Any] = {"n_min": min(sizes, default=None), "n_max": max(sizes, default=None)}
    if study.measure == "discrepancy":
        row |= {"quantity": "discrepancy", "theory": theory.discrepancy_exponent(sampler, d, sizes)}
        if len(usable) < len(within):
            notes.append(f"{len(within) - len(usable)} sizes with bounds only are left out")
    else:
        entry = study.entries[name]
        row["theory"] = theory.error_exponent(sampler, d, entry.jumps, sizes)
        row["quantity"] = "variance" if entry.exact_integral(d) is None else "mse"
        if row["quantity"] == "variance":
            notes.append(
                "variance: no known integral"
                + ("" if study.repetitions_of(sampler) > 1 else ", and only one repetition")
            )

    if len(usable) < 2:
        notes.append("too few sizes")
    elif min(cell.value for cell in usable) == 0:
        notes.append("an error is zero")
    else:
        x = np.log(sizes) - np.log(sizes).mean()
        weights = x / (x**2).sum()  # least squares
        row["slope"] = (weights * np.log([cell.value for cell in usable])).sum()
        if usable[0].resampled is not None:
            resampled = np.array([cell.resampled for cell in usable])
            positive = resampled[:, (resampled > 0).all(axis=0)]
            if positive.size > resampled.size / 2:
                row["slope_low"], row["slope_high"] = _interval((weights[:, None] * np.log(positive)).sum(axis=0))
    return row | {"note": "; ".join(notes)}


def _interval(resampled: Floats | None) -> Floats:
    return np.full(2, np.nan) if resampled is None else np.quantile(resampled, [0.025, 0.975])
