"""Finding the results that are suspect, and giving them flags. docs/results.md lists the flags."""

import math
import operator
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from extgrid.analysis.columns import FLAG, SERIES
from extgrid.catalogue.measures import flag_reasons
from extgrid.catalogue.measures.flag_reasons import ROUNDING_LEVEL, joined, split
from extgrid.catalogue.samplers import SamplerName
from extgrid.settings.study import Study

SIGNIFICANCE_LEVEL = 1e-6  # of each comparison, if estimates are normal. It is small because a study makes thousands
ROUNDING_SLACK = 1000 * ROUNDING_LEVEL  # two means whose relative difference is this small may differ by rounding alone
UNSEEN_POINTS = 10  # a region in which up to this many points are expected may still have received none
CANCELLED = 1e-6  # an integral under this fraction of the errors at the smallest size is taken to cancel to zero
FEWEST_REPETITIONS = 3  # for a sampler's standard error to be used in a comparison
DRIFT = 3  # with heavy tails, a mean may still be off by this many times its change over the last sizes
STALLED = 20  # a deterministic method contradicts the integral if its error is this many times that change

Row = dict[str, Any]  # of errors.csv or rates.csv
_series_of = operator.itemgetter(*SERIES)


class _Estimate(NamedTuple):
    """One sampler's estimate at its largest size."""

    sampler: SamplerName
    mean: float
    standard_error: float  # infinite if every estimate is zero
    repetitions: int
    slack: float  # a difference that rounding or an unseen rare value would explain
    last_change: float  # the range of the means at its last three sizes; infinite if those are too few or too close
    integral: float  # as stated, or NaN
    is_heavy_tailed: bool  # at some size

    @property
    def half_width(self) -> float:
        """Return the half-width of an interval around the mean that almost certainly contains the true value."""
        drift = DRIFT * self.last_change if self.is_heavy_tailed and self.last_change < math.inf else 0
        quantile = float(stdtrit(self.repetitions - 1, 1 - SIGNIFICANCE_LEVEL / 2))
        return quantile * self.standard_error + self.slack + drift

    @property
    def error(self) -> float:
        """Return the distance from the stated integral, or NaN if there is none."""
        return abs(self.mean - self.integral)


def flagged(study: Study, errors: pd.DataFrame, rates: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Complete the column `flag` of both tables. `errors` already has the flags that the measure gave single rows."""
    if not study.measured.integrates:
        return errors, rates.assign(**{FLAG: ""})
    error_rows = _rows(errors)
    rows_of: dict[tuple[Any, ...], list[Row]] = defaultdict(list)
    for row in error_rows:
        rows_of[_series_of(row)].append(row)
    cases: dict[tuple[int, str], dict[SamplerName, list[Row]]] = defaultdict(dict)
    for (curve, method, d, name), rows in rows_of.items():
        cases[d, name][study.samplers_by_columns[curve, method]] = rows

    series_flags: dict[tuple[Any, ...], list[str]] = defaultdict(list)
    for (d, name), by_sampler in cases.items():
        scale = _scale(list(by_sampler.values()))
        for rows in by_sampler.values():
            _flag_degenerate_rows(rows, scale)
        estimates = [_last_estimate(sampler, rows, scale) for sampler, rows in by_sampler.items()]
        for sampler, flag in _inconsistencies(estimates, study.problems[name].is_user_code):
            series_flags[sampler.curve, sampler.method_label, d, name].append(flag)

    error_flags = [joined([*series_flags[_series_of(row)], row[FLAG]]) for row in error_rows]
    rate_flags = [
        joined([*series_flags[_series_of(rate)], *_slope_flags(rate, rows_of[_series_of(rate)])])
        for rate in _rows(rates)
    ]
    return errors.assign(**{FLAG: error_flags}), rates.assign(**{FLAG: rate_flags})


def _rows(table: pd.DataFrame) -> list[Row]:
    """Return the rows as dictionaries, several times as fast as `DataFrame.to_dict` does."""
    names = list(table)
    return [dict(zip(names, row, strict=True)) for row in zip(*(table[name].tolist() for name in names), strict=True)]


def _scale(series: Sequence[Sequence[Row]]) -> float:
    """Return the magnitude against which rounding is judged: that of the integral, or if it cancels, of the errors.

    Random samplers are used if there are any, because a deterministic point may lie on a singularity.
    """
    series = [rows for rows in series if rows[0]["repetitions"] > 1] or series
    integral = float(np.median([abs(_integral_or_mean(rows[-1])) for rows in series]))
    error = math.sqrt(max((rows[0]["mse"] for rows in series if math.isfinite(rows[0]["mse"])), default=0))
    return integral if integral > CANCELLED * error else error


def _integral_or_mean(row: Row) -> float:
    return row["mean"] if math.isnan(row["integral"]) else row["integral"]


def _flag_degenerate_rows(rows: Sequence[Row], scale: float) -> None:
    """Flag, in place, the rows whose estimates are all zero, all exact to rounding, or all the same."""
    level = ROUNDING_LEVEL * scale
    for row in rows:
        if row["mean"] == 0 and row["standard_error"] == 0 and row["integral"] != 0:
            row[FLAG] = flag_reasons.NO_HIT
        elif math.sqrt(row["mse"]) <= level:
            row[FLAG] = flag_reasons.ROUNDING
        elif row["standard_error"] <= level / row["repetitions"] and row["repetitions"] >= FEWEST_REPETITIONS:
            row[FLAG] = flag_reasons.ALL_ALIKE


def _slope_flags(rate: Row, rows: Sequence[Row]) -> Iterator[str]:
    """Yield the flags that a slope inherits from its largest size or a third of its sizes, or for ROUNDING from any."""
    if pd.isna(rate["n_min"]):
        return
    flags = [split(row[FLAG]) for row in rows if rate["n_min"] <= row["n"] <= rate["n_max"]]
    for flag in (flag_reasons.COLLAPSED, flag_reasons.NO_HIT, flag_reasons.FEW_CARRY, flag_reasons.ALL_ALIKE):
        if flag in flags[-1] or 3 * sum(flag in of_size for of_size in flags) >= len(flags):
            yield flag
    if any(flag_reasons.ROUNDING in of_size for of_size in flags):
        yield flag_reasons.ROUNDING


def _last_estimate(sampler: SamplerName, rows: Sequence[Row], scale: float) -> _Estimate:
    last = rows[-1]
    all_alike = not last["standard_error"] > ROUNDING_LEVEL * scale
    may_miss_rare_values = all_alike or flag_reasons.FEW_CARRY in split(last[FLAG])
    unseen_fraction = UNSEEN_POINTS / (last["n"] * last["repetitions"]) if may_miss_rare_values else 0
    spans_enough = len(rows) > 2 and last["n"] >= 4 * rows[-3]["n"]
    return _Estimate(
        sampler,
        mean=last["mean"],
        standard_error=math.inf if last[FLAG] == flag_reasons.NO_HIT else last["standard_error"],
        repetitions=last["repetitions"],
        slack=scale * (ROUNDING_SLACK + unseen_fraction),
        last_change=float(np.ptp([row["mean"] for row in rows[-3:]])) if spans_enough else math.inf,
        integral=last["integral"],
        is_heavy_tailed=any(flag_reasons.FEW_CARRY in split(row[FLAG]) for row in rows),
    )


def _inconsistencies(estimates: Sequence[_Estimate], is_user_code: bool) -> Iterator[tuple[SamplerName, str]]:
    """Yield each sampler that disagrees with the stated integral or with the reference sampler, and its flag.

    The reference is the most precise random sampler. A built-in one is preferred, because it is known to be unbiased.
    """
    all_contradicted = [(estimate.sampler, flag_reasons.CONTRADICTED) for estimate in estimates]
    random = [e for e in estimates if e.repetitions >= FEWEST_REPETITIONS and e.standard_error < math.inf]
    if not random:
        have_stalled = all(e.error > STALLED * e.last_change + e.slack for e in estimates)
        if is_user_code and have_stalled and not any(e.standard_error == math.inf for e in estimates):
            yield from all_contradicted
        return
    reference = min(random, key=lambda estimate: (estimate.sampler.record.is_user_code, estimate.half_width))
    if reference.error > reference.half_width:
        yield from all_contradicted
    for other in random:
        if abs(other.mean - reference.mean) > math.hypot(other.half_width, reference.half_width):
            yield other.sampler, flag_reasons.DISAGREES
            only_reference_is_built_in = other.sampler.record.is_user_code > reference.sampler.record.is_user_code
            if not (only_reference_is_built_in or reference.error <= reference.half_width):
                yield reference.sampler, flag_reasons.DISAGREES
        elif other.error > other.half_width:
            yield other.sampler, flag_reasons.CONTRADICTED
