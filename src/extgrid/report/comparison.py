"""The samplers side by side: where each series ends, its slope, and its gain over a baseline."""

import math
from typing import NamedTuple

import pandas as pd

from extgrid.analysis.columns import ESTIMATES, FLAG, SERIES
from extgrid.analysis.flags import SEPARATOR
from extgrid.catalogue.measures import flag_reasons
from extgrid.catalogue.methods.baselines import MonteCarlo
from extgrid.catalogue.samplers import SamplerName
from extgrid.settings.study import Study

PROBLEM = ["integrand", "dimension"]


class Result(NamedTuple):
    """What one sampler finds for one integrand and dimension. A number that does not exist is NaN."""

    sampler: SamplerName
    integrand: str
    dimension: int
    slope: float
    gain: float  # the baseline's error over its own
    gain_n: float  # the size at which they are compared
    flags: tuple[str, ...]  # on its slope, its gain or its last size
    # At its last size:
    n: float
    repetitions: float
    mean: float
    standard_error: float
    change: float  # of the mean since the size before
    integral: float  # as stated
    last_flags: tuple[str, ...]


def is_monte_carlo(sampler: SamplerName) -> bool:
    return isinstance(sampler.record, MonteCarlo)


def baseline_of(study: Study) -> SamplerName:
    """Monte Carlo; or else, by preference, a random sampler of the package's that has every size and no curve."""

    def drawbacks(sampler: SamplerName) -> tuple[bool, ...]:
        record = sampler.record
        return (
            not is_monte_carlo(sampler),
            not record.random,
            bool(record.gaps),
            record.needs_integrand,
            record.is_user_code,
            bool(sampler.curve),
        )

    return min(study.samplers, key=drawbacks)


def results(study: Study, errors: pd.DataFrame, rates: pd.DataFrame) -> list[Result]:
    """One for each row of `rates`. The tables may be those of a release without estimates and flags."""
    errors = _completed(errors).sort_values("n", kind="stable")
    table = _completed(rates)[[*SERIES, "slope", FLAG]]
    table = table.merge(_gains(study, errors), "left", SERIES).merge(_last_sizes(errors), "left", SERIES)
    table = table.fillna({"gain_flag": "", "last_flag": ""})
    table["flags"] = _split(table[FLAG] + SEPARATOR + table["last_flag"] + SEPARATOR + table["gain_flag"])
    table["last_flags"] = _split(table["last_flag"])
    samplers = study.samplers_by_columns
    sampler_column = map(samplers.__getitem__, zip(table["curve"].tolist(), table["method"].tolist(), strict=True))
    return list(map(Result, sampler_column, *(table[field].tolist() for field in Result._fields[1:])))


def _completed(table: pd.DataFrame) -> pd.DataFrame:
    """`exact` is false where a measure could only bound its value."""
    defaults = dict.fromkeys(ESTIMATES, math.nan) | {FLAG: "", "exact": True}
    table = table.assign(**{column: value for column, value in defaults.items() if column not in table})
    return table.fillna({"curve": "", FLAG: ""}).astype({"exact": bool})


def _last_sizes(errors: pd.DataFrame) -> pd.DataFrame:
    """Each series at its largest n, leaving out a size at which any rival has bounds only."""
    cells = errors[errors.groupby([*PROBLEM, "n"])["exact"].transform("all")]
    cells = cells.assign(change=cells.groupby(SERIES)["mean"].diff().abs(), last_flag=cells[FLAG])
    return cells.drop_duplicates(SERIES, keep="last")[[*SERIES, "n", "repetitions", *ESTIMATES, "change", "last_flag"]]


def _gains(study: Study, errors: pd.DataFrame) -> pd.DataFrame:
    """At the largest n that a sampler shares with the baseline. There is none if either error is unmeasured."""
    column, baseline = study.measured.column, baseline_of(study)
    cells = errors.loc[errors["exact"], [*SERIES, "n", column, FLAG]]
    unmeasured = (
        _has(cells[FLAG], flag_reasons.ROUNDING) | _has(cells[FLAG], flag_reasons.NO_HIT) | (cells[column] <= 0)
    )
    cells = cells.assign(error=cells[column].mask(unmeasured), gain_flag=cells[FLAG])
    is_baseline = (cells["curve"] == baseline.curve) & (cells["method"] == baseline.method_label)
    yardstick = cells.loc[is_baseline, [*PROBLEM, "n", "error"]].rename(columns={"error": "baseline_error"})
    pairs = cells[~is_baseline].merge(yardstick, on=[*PROBLEM, "n"]).sort_values("n", kind="stable")
    pairs = pairs.drop_duplicates(SERIES, keep="last")
    gains = pairs["baseline_error"] / pairs["error"]
    return pairs[[*SERIES, "gain_flag"]].assign(gain=gains, gain_n=pairs["n"].where(gains.notna()))


def _has(flags: pd.Series, flag: str) -> pd.Series:
    return flags.isin([joined for joined in flags.unique() if flag in joined])


def _split(flags: pd.Series) -> list[tuple[str, ...]]:
    parts = {joined: tuple(dict.fromkeys(filter(None, joined.split(SEPARATOR)))) for joined in flags.unique()}
    return [parts[joined] for joined in flags.tolist()]
