"""Comparing samplers by their estimates at the largest n, their slopes, and their variance reduction factors."""

import math
from collections.abc import Sequence

import pandas as pd

from extgrid.analysis.columns import ESTIMATES, FLAG, SERIES
from extgrid.catalogue.measures import flag_reasons
from extgrid.catalogue.measures.ranking import Result, is_monte_carlo
from extgrid.catalogue.samplers import SamplerName
from extgrid.settings.study import Study

CASE_AND_SIZE = ["integrand", "dimension", "n"]  # samplers are compared among the rows that agree in these
REDUCTION = "variance_reduction"


def baseline_of(study: Study) -> SamplerName:
    """Return Monte Carlo if the study has it, or else prefer a built-in random sampler with all sizes and no curve."""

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


def compares_with_monte_carlo(study: Study, errors: pd.DataFrame) -> bool:
    """Say whether the factors come from the column `variance_reduction`. If not, they are relative to `baseline_of`.

    A study without Monte Carlo has that column only for some integrands, and the tables of earlier releases lack it.
    """
    if REDUCTION not in errors or errors[REDUCTION].isna().all():
        return False
    has_monte_carlo = any(sampler.record is study.measured.monte_carlo for sampler in study.samplers)
    return has_monte_carlo or bool(errors.groupby(["integrand", "dimension"])[REDUCTION].count().all())


def results(study: Study, errors: pd.DataFrame, rates: pd.DataFrame) -> list[Result]:
    """Return one result for each row of `rates`."""
    rows = with_all_columns(errors).sort_values("n", kind="stable")
    is_exact = errors.get(study.measured.is_exact_column, True)
    rows = rows.assign(value=rows[study.measured.column], is_exact=is_exact).astype({"is_exact": bool})
    table = with_all_columns(rates)[[*SERIES, "slope", FLAG]]
    table = table.merge(_reduction_factors(study, rows), "left", SERIES)
    table = table.merge(_largest_sizes(rows), "left", SERIES)
    flags = table[[FLAG, "last_flag", "reduction_flag"]].fillna("").itertuples(index=False)
    table["flags"] = [flag_reasons.split(flag_reasons.joined(entries)) for entries in flags]
    table["last_flags"] = [flag_reasons.split(entry) for entry in table["last_flag"].fillna("")]
    samplers = [study.samplers_by_columns[key] for key in zip(table["curve"], table["method"], strict=True)]
    return list(map(Result, samplers, *(table[field].tolist() for field in Result._fields[1:])))


def with_all_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Add the columns of estimates and flags, which the tables of version 0.1.0 lack."""
    defaults = dict.fromkeys(ESTIMATES, math.nan) | {FLAG: ""}
    table = table.assign(**{column: value for column, value in defaults.items() if column not in table})
    return table.astype({"curve": object, FLAG: object}).fillna({"curve": "", FLAG: ""})


def _largest_sizes(rows: pd.DataFrame) -> pd.DataFrame:
    """Return each series at its largest n, leaving out any size at which some sampler's value is not exact."""
    rows = rows[rows.groupby(CASE_AND_SIZE)["is_exact"].transform("all")]
    rows = rows.assign(change=rows.groupby(SERIES)["mean"].diff().abs(), last_flag=rows[FLAG])
    return rows.drop_duplicates(SERIES, keep="last")[[*SERIES, "n", "repetitions", *ESTIMATES, "change", "last_flag"]]


def _reduction_factors(study: Study, rows: pd.DataFrame) -> pd.DataFrame:
    """Divide the baseline's value by each other sampler's, at the largest n that both have.

    The factor is NaN if either value is zero, at rounding level, or from estimates that are all zero.
    """
    is_against_monte_carlo = compares_with_monte_carlo(study, rows)
    rows = rows[rows["is_exact"]].filter([*SERIES, "n", "repetitions", "value", FLAG, REDUCTION])
    meaningless = {flag_reasons.ROUNDING, flag_reasons.NO_HIT}
    entries = [entry for entry in rows[FLAG].unique() if meaningless.intersection(flag_reasons.split(entry))]
    rows = rows.assign(value=rows["value"].mask(rows[FLAG].isin(entries) | (rows["value"] <= 0)))
    if is_against_monte_carlo:
        # Monte Carlo's error is recovered from the factors, so that a deterministic sampler gets one too.
        rows = rows.assign(baseline_value=rows[REDUCTION] * rows["value"])
        baseline_values = rows.groupby(CASE_AND_SIZE, as_index=False)["baseline_value"].first()
        rows = rows.assign(value=rows["value"].mask(rows[REDUCTION].isna() & (rows["repetitions"] > 1)))
        baselines = [sampler for sampler in study.samplers if sampler.record is study.measured.monte_carlo]
    else:
        baselines = [baseline_of(study)]
        baseline_values = rows[_is_of(rows, baselines)].rename(columns={"value": "baseline_value"})
    others = rows.loc[~_is_of(rows, baselines), [*SERIES, "n", "value", FLAG]]
    pairs = others.merge(baseline_values[[*CASE_AND_SIZE, "baseline_value"]]).sort_values("n", kind="stable")
    pairs = pairs.drop_duplicates(SERIES, keep="last")
    factors = pairs["baseline_value"] / pairs["value"]
    sizes = pairs["n"].where(factors.notna())
    return pairs[SERIES].assign(reduction_factor=factors, reduction_n=sizes, reduction_flag=pairs[FLAG])


def _is_of(rows: pd.DataFrame, samplers: Sequence[SamplerName]) -> pd.Series:
    names = [f"{sampler.curve}/{sampler.method_label}" for sampler in samplers]
    return (rows["curve"] + "/" + rows["method"].astype(object)).isin(names)
