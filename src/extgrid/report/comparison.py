"""The samplers side by side: each series' last estimate, its slope, and its variance reduction over a baseline."""

import math

import pandas as pd

from extgrid.analysis.columns import ESTIMATES, FLAG, SERIES
from extgrid.catalogue.measures import flag_reasons
from extgrid.catalogue.measures.ranking import Result, is_monte_carlo
from extgrid.catalogue.samplers import SamplerName
from extgrid.settings.study import Study

CASE_AND_SIZE = ["integrand", "dimension", "n"]  # samplers are compared among the cells that share these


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


def results(study: Study, errors: pd.DataFrame, rates: pd.DataFrame) -> list[Result]:
    """Return one result for each row of `rates`."""
    cells = _with_all_columns(errors).sort_values("n", kind="stable")
    is_exact = errors.get(study.measured.is_exact_column, True)
    cells = cells.assign(value=cells[study.measured.column], is_exact=is_exact).astype({"is_exact": bool})
    table = _with_all_columns(rates)[[*SERIES, "slope", FLAG]]
    table = table.merge(_reduction_factors(cells, baseline_of(study)), "left", SERIES)
    table = table.merge(_largest_sizes(cells), "left", SERIES)
    flags = table[[FLAG, "last_flag", "reduction_flag"]].fillna("").itertuples(index=False)
    table["flags"] = [flag_reasons.split(flag_reasons.joined(entries)) for entries in flags]
    table["last_flags"] = [flag_reasons.split(entry) for entry in table["last_flag"].fillna("")]
    samplers = [study.samplers_by_columns[key] for key in zip(table["curve"], table["method"], strict=True)]
    return list(map(Result, samplers, *(table[field].tolist() for field in Result._fields[1:])))


def _with_all_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Add the columns of estimates and flags, which the tables of version 0.1.0 lack."""
    defaults = dict.fromkeys(ESTIMATES, math.nan) | {FLAG: ""}
    table = table.assign(**{column: value for column, value in defaults.items() if column not in table})
    return table.astype({"curve": object, FLAG: object}).fillna({"curve": "", FLAG: ""})


def _largest_sizes(cells: pd.DataFrame) -> pd.DataFrame:
    """Return each series at its largest n, leaving out any size at which some sampler has only bounds."""
    cells = cells[cells.groupby(CASE_AND_SIZE)["is_exact"].transform("all")]
    cells = cells.assign(change=cells.groupby(SERIES)["mean"].diff().abs(), last_flag=cells[FLAG])
    return cells.drop_duplicates(SERIES, keep="last")[[*SERIES, "n", "repetitions", *ESTIMATES, "change", "last_flag"]]


def _reduction_factors(cells: pd.DataFrame, baseline: SamplerName) -> pd.DataFrame:
    """Divide the baseline's value by each other sampler's, at the largest n that both have.

    The factor is NaN if either value is zero, at rounding level, or from estimates that are all zero.
    """
    cells = cells.loc[cells["is_exact"], [*SERIES, "n", "value", FLAG]]
    meaningless = {flag_reasons.ROUNDING, flag_reasons.NO_HIT}
    entries = [entry for entry in cells[FLAG].unique() if meaningless.intersection(flag_reasons.split(entry))]
    cells = cells.assign(value=cells["value"].mask(cells[FLAG].isin(entries) | (cells["value"] <= 0)))
    is_baseline = (cells["curve"] == baseline.curve) & (cells["method"] == baseline.method_label)
    baseline_values = cells.loc[is_baseline, [*CASE_AND_SIZE, "value"]].rename(columns={"value": "baseline_value"})
    pairs = cells[~is_baseline].merge(baseline_values, on=CASE_AND_SIZE).sort_values("n", kind="stable")
    pairs = pairs.drop_duplicates(SERIES, keep="last")
    factors = pairs["baseline_value"] / pairs["value"]
    sizes = pairs["n"].where(factors.notna())
    return pairs[SERIES].assign(reduction_factor=factors, reduction_n=sizes, reduction_flag=pairs[FLAG])
