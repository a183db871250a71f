"""How many failed evaluations were given the study's `on_failure` value. Older tables lack the count."""

from collections import Counter
from typing import Any

import pandas as pd

from extgrid.analysis.columns import SERIES
from extgrid.catalogue.user_integrands import UserIntegrand
from extgrid.figures.statistics.wording import exactly
from extgrid.settings.study import Study
from extgrid.store.shards import FAILURES

MOST_NAMED = 3  # functions in the notice


def by_series(errors: pd.DataFrame) -> dict[tuple[Any, ...], int]:
    """Return the number of replaced values at the largest size of each series that has any there."""
    if FAILURES not in errors:
        return {}
    last = _with_failures(errors.sort_values("n", kind="stable").drop_duplicates(SERIES, keep="last"))
    return {tuple(series): int(count) for *series, count in last[[*SERIES, FAILURES]].itertuples(index=False)}


def notice(study: Study, errors: pd.DataFrame, statistics: pd.DataFrame | None = None) -> str:
    """Say how many values of each function were replaced, and by what. Return "" if none were."""
    counts = _by_function(study, [errors] if statistics is None else [errors, statistics])
    if not counts:
        return ""
    parts = []
    for name, count in counts.most_common(MOST_NAMED):
        value = exactly(float(study.entries[name].on_failure))
        parts.append(f"{count:,} failed run{'s' * (count != 1)} of {name}, by {value}")
    if others := counts.most_common()[MOST_NAMED:]:
        parts.append(f"{sum(count for _, count in others):,} of other functions, by their `on_failure`")
    return f"REPLACED: {'; '.join(parts)}. The results count these as real values. See failures.csv."


def _by_function(study: Study, tables: list[pd.DataFrame]) -> Counter[str]:
    """Count each run once, although it is behind every output of its function and, if extensible, every larger size."""
    by_design: Counter[tuple[Any, ...]] = Counter()
    for table in tables:
        rows = _with_failures(table).reindex(columns=[*SERIES, "n", FAILURES]).itertuples(index=False)
        for curve, method, d, name, n, count in rows:
            sampler, integrand = study.samplers_by_columns[curve, method], study.problems[name]
            assert isinstance(integrand, UserIntegrand)
            design = (integrand.model.name, integrand.identity, sampler, d, None if sampler.extensible else n)
            by_design[design] = max(by_design[design], int(count))
    counts: Counter[str] = Counter()
    for (function, *_), count in by_design.items():
        counts[function] += count
    return counts


def _with_failures(table: pd.DataFrame) -> pd.DataFrame:
    rows = table[table[FAILURES] > 0] if FAILURES in table else table.head(0)
    return rows.astype({"curve": object}).fillna({"curve": ""})
