"""Counting the failed evaluations that were replaced by `on_failure`. Tables of earlier releases lack the count."""

from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

from extgrid.analysis.columns import SERIES
from extgrid.catalogue.user_integrands import UserIntegrand
from extgrid.catalogue.user_models import Model
from extgrid.figures.statistics.wording import exactly
from extgrid.plurals import counted
from extgrid.settings.study import Study
from extgrid.store.shards import FAILURES

MAX_NAMED = 3  # functions in the notice


def read_failures(path: Path) -> pd.DataFrame | None:
    """Read the columns of failures.csv that the report needs. Return None if there is no such file."""
    if not path.exists():
        return None
    types = {"integrand": str, "replaced_by": float}
    return pd.read_csv(path, usecols=list(types), dtype=types, keep_default_na=False, na_values=[""])


def by_series(errors: pd.DataFrame) -> dict[tuple[Any, ...], int]:
    """Return the number of replaced values at the largest size of each series that has any there."""
    if _with_failures(errors).empty:
        return {}
    last = _with_failures(errors.sort_values("n", kind="stable").drop_duplicates(SERIES, keep="last"))
    return {tuple(series): int(count) for *series, count in last[[*SERIES, FAILURES]].itertuples(index=False)}


def notice(study: Study, errors: pd.DataFrame, failures: pd.DataFrame | None = None) -> str:
    """Say how many values of each function were replaced, and by what. Return "" if none were.

    `failures` is the table of failures.csv. Without it, the extra evaluations for Sobol' indices cannot be counted.
    """
    counts = _counts_in_errors(study, errors) if failures is None else _counts_in_failures(study, failures)
    if not counts:
        return ""
    parts = []
    for name, count in counts.most_common(MAX_NAMED):
        entry = study.entries[name]
        at_least = "at least " if failures is None and entry.statistics and entry.statistics.sensitivity else ""
        parts.append(at_least + _clause(count, name, exactly(float(entry.on_failure))))
    if others := counts.most_common()[MAX_NAMED:]:
        parts.append(_clause(sum(count for _, count in others), "other functions", "their `on_failure` values"))
    return f"REPLACED: {'; '.join(parts)}. The results treat the replacements as real values. See failures.csv."


def _clause(count: int, function: str, value: str) -> str:
    return f"{counted(count, 'failed evaluation')} of {function} {'was' if count == 1 else 'were'} replaced by {value}"


def _counts_in_failures(study: Study, failures: pd.DataFrame) -> Counter[str]:
    return Counter(_model_of(study, name).name for name in failures.loc[failures["replaced_by"].notna(), "integrand"])


def _counts_in_errors(study: Study, errors: pd.DataFrame) -> Counter[str]:
    """Count each failed evaluation once.

    errors.csv counts it for every output of its function and, if the sampler is extensible, at every larger size.
    """
    by_design: Counter[tuple[Any, ...]] = Counter()
    rows = _with_failures(errors).reindex(columns=[*SERIES, "n", FAILURES]).itertuples(index=False)
    for curve, method, d, name, n, count in rows:
        sampler, model = study.samplers_by_columns[curve, method], _model_of(study, name)
        design = (model.name, model.identity, sampler, d, None if sampler.extensible else n)
        by_design[design] = max(by_design[design], int(count))
    counts: Counter[str] = Counter()
    for (function, *_), count in by_design.items():
        counts[function] += count
    return counts


def _model_of(study: Study, name: str) -> Model:
    integrand = study.problems[name]
    assert isinstance(integrand, UserIntegrand)
    return integrand.model


def _with_failures(errors: pd.DataFrame) -> pd.DataFrame:
    rows = errors[errors[FAILURES] > 0] if FAILURES in errors else errors.head(0)
    return rows.astype({"curve": object}).fillna({"curve": ""})
