"""Finding the results that should not be taken at face value."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from extgrid.analysis.columns import FLAG, SERIES
from extgrid.catalogue.measures import flag_reasons
from extgrid.catalogue.samplers import SamplerName
from extgrid.settings.study import Study

FALSE_ALARM = 1e-6  # the chance of one for each comparison, if estimates are normal; a study makes thousands
ROUNDING = 32 * np.finfo(float).eps  # relative to the largest estimates of a series
ROUNDING_SLACK = 1000 * ROUNDING  # relative: two means this close may differ by rounding alone
UNSEEN_HITS = 10  # a value may have been missed if this many of all the points were expected to meet it
CANCELLED = 1e-6  # of the first errors
FEWEST_REPETITIONS = 3
DRIFT = 3  # times its last changes: how far off a mean may be that is still creeping up on a singularity
STALLED = 20  # a deterministic method's error is this many times its last changes, if the integral is wrong
SEPARATOR = "; "


class _Final(NamedTuple):
    """What one sampler finds at its largest size."""

    sampler: SamplerName
    mean: float
    error: float  # its standard error
    repetitions: int
    slack: float  # a difference that rounding or an unseen rare value would explain
    last_change: float  # between its last three sizes
    integral: float  # as stated, or NaN
    is_heavy_tailed: bool  # at some size


def flagged(study: Study, errors: pd.DataFrame, rates: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Fill the column `flag` of both tables. That of errors already has what single cells show."""
    if not study.measured.integrates:
        return errors.assign(**{FLAG: ""}), rates.assign(**{FLAG: ""})
    rows_of: dict[tuple[Any, ...], list[dict[str, Any]]] = defaultdict(list)
    for row in (cells := errors.to_dict("records")):
        rows_of[tuple(row[key] for key in SERIES)].append(row)

    rivals: dict[tuple[int, str], list[_Final]] = defaultdict(list)
    scales = _scales(rows_of)
    for (curve, method, d, name), rows in rows_of.items():
        _flag_rounding(rows, scales[d, name])
        rivals[d, name].append(_final(study.samplers_by_columns[curve, method], rows, scales[d, name]))
    doubts: dict[tuple[Any, ...], list[str]] = defaultdict(list)
    for (d, name), finals in rivals.items():
        for sampler, doubt in _compared(finals, study.problems[name].is_user_code):
            doubts[sampler.curve, sampler.method_label, d, name].append(doubt)

    rate_flags = []
    for rate in rates.to_dict("records"):
        key = tuple(rate[column] for column in SERIES)
        rate_flags.append(_joined([*doubts[key], *_of_fit(rate, rows_of[key])]))
        for row in rows_of[key]:
            row[FLAG] = _joined([*doubts[key], row[FLAG]])
    return errors.assign(**{FLAG: [row[FLAG] for row in cells]}), rates.assign(**{FLAG: rate_flags})


def _joined(flags: Sequence[str]) -> str:
    return SEPARATOR.join(dict.fromkeys(filter(None, flags)))


def _scales(rows_of: dict[tuple[Any, ...], list[dict[str, Any]]]) -> dict[tuple[int, str], float]:
    """The size of the numbers that each problem sums: that of its integral, or where that cancels, of its errors.

    Random samplers show it best, since a deterministic point may lie on a singularity.
    """
    rivals = defaultdict(list)
    for (_, _, d, name), rows in rows_of.items():
        rivals[d, name].append(rows)
    scales = {}
    for problem, series in rivals.items():
        series = [rows for rows in series if rows[0]["repetitions"] > 1] or series
        integral = float(np.median([abs(_integral_or_mean(rows[-1])) for rows in series]))
        error = math.sqrt(max((rows[0]["mse"] for rows in series if math.isfinite(rows[0]["mse"])), default=0))
        scales[problem] = integral if integral > CANCELLED * error else error
    return scales


def _integral_or_mean(row: dict[str, Any]) -> float:
    return row["mean"] if math.isnan(row["integral"]) else row["integral"]


def _flag_rounding(rows: Sequence[dict[str, Any]], scale: float) -> None:
    level = ROUNDING * scale
    for row in rows:
        if row["mean"] == 0 and row["standard_error"] == 0 and row["integral"] != 0:
            row[FLAG] = flag_reasons.NO_HIT
        elif math.sqrt(row["mse"]) <= level:
            row[FLAG] = flag_reasons.ROUNDING
        elif row["standard_error"] <= level / row["repetitions"] and row["repetitions"] >= FEWEST_REPETITIONS:
            row[FLAG] = flag_reasons.ALL_ALIKE


def _of_fit(rate: dict[str, Any], rows: Sequence[dict[str, Any]]) -> Iterator[str]:
    """A flag on some sizes taints a slope if it is on the largest or on a third. One size at rounding level does."""
    if pd.isna(rate["n_min"]):
        return
    flags = [row[FLAG] for row in rows if rate["n_min"] <= row["n"] <= rate["n_max"]]
    for flag in (flag_reasons.NO_HIT, flag_reasons.FEW_CARRY, flag_reasons.ALL_ALIKE):
        if flags[-1] == flag or 3 * flags.count(flag) >= len(flags):
            yield flag
    if flag_reasons.ROUNDING in flags:
        yield flag_reasons.ROUNDING


def _final(sampler: SamplerName, rows: Sequence[dict[str, Any]], scale: float) -> _Final:
    last = rows[-1]
    points = last["n"] * last["repetitions"]
    all_alike = not last["standard_error"] > ROUNDING * scale
    may_miss_rare_values = all_alike or last[FLAG] == flag_reasons.FEW_CARRY
    unseen_share = UNSEEN_HITS / points if may_miss_rare_values else 0
    slack = scale * (ROUNDING_SLACK + unseen_share)
    spans_enough = len(rows) > 2 and last["n"] >= 4 * rows[-3]["n"]
    change = float(np.ptp([row["mean"] for row in rows[-3:]])) if spans_enough else math.inf
    is_heavy_tailed = any(row[FLAG] == flag_reasons.FEW_CARRY for row in rows)
    error = math.inf if last[FLAG] == flag_reasons.NO_HIT else last["standard_error"]
    return _Final(sampler, last["mean"], error, last["repetitions"], slack, change, last["integral"], is_heavy_tailed)


def _compared(finals: Sequence[_Final], is_user_code: bool) -> Iterator[tuple[SamplerName, str]]:
    """Hold the most precise sampler that is known to be unbiased against the integral, and the others against it."""
    random = [final for final in finals if final.repetitions >= FEWEST_REPETITIONS and final.error < math.inf]
    if not random:
        have_stalled = all(abs(f.mean - f.integral) > STALLED * f.last_change + f.slack for f in finals)
        if is_user_code and have_stalled and not any(final.error == math.inf for final in finals):
            yield from ((final.sampler, flag_reasons.CONTRADICTED) for final in finals)
        return
    judge = min(random, key=lambda final: (final.sampler.record.is_user_code, _reach(final)))
    if abs(judge.mean - judge.integral) > _reach(judge):
        yield from ((final.sampler, flag_reasons.CONTRADICTED) for final in finals)
    for other in random:
        if abs(other.mean - judge.mean) > math.hypot(_reach(other), _reach(judge)):
            yield other.sampler, flag_reasons.DISAGREES
            is_vouched_for = other.sampler.record.is_user_code > judge.sampler.record.is_user_code
            if not (is_vouched_for or abs(judge.mean - judge.integral) <= _reach(judge)):
                yield judge.sampler, flag_reasons.DISAGREES
        elif abs(other.mean - other.integral) > _reach(other):
            yield other.sampler, flag_reasons.CONTRADICTED


def _reach(final: _Final) -> float:
    """How far from the truth its mean may be."""
    drift = DRIFT * final.last_change if final.is_heavy_tailed and final.last_change < math.inf else 0
    return float(stdtrit(final.repetitions - 1, 1 - FALSE_ALARM / 2)) * final.error + final.slack + drift
