"""Combinations that were not sampled because their jobs failed. errors.csv omits them, and rates.csv notes them."""

from typing import Any

import pandas as pd

from extgrid.analysis.columns import SERIES
from extgrid.settings.study import Study

NOT_SAMPLED = "not sampled"
COMBINATIONS = "combinations of sampler, dimension, integrand and sample size"


def not_sampled(missing: int, total: int) -> str:
    """Return the sentence that says how many of the `total` combinations are missing."""
    return f"{missing:,} of {total:,} {COMBINATIONS} {'was' if missing == 1 else 'were'} {NOT_SAMPLED}."


def missing_note(missing: int, sizes: int) -> str:
    """Return the note in rates.csv on a series that lacks `missing` of its `sizes`."""
    return f"the whole series was {NOT_SAMPLED}" if missing == sizes else f"{missing} of {sizes} sizes {NOT_SAMPLED}"


def missing_combinations(study: Study, errors: pd.DataFrame, rates: pd.DataFrame) -> pd.DataFrame:
    """Return the series and the size n of each combination that was not sampled.

    Only series with a note count, so rows that a user has filtered out of a table are not mistaken for failures.
    """
    columns = [*SERIES, "n"]
    notes = rates.get("note", [""] * len(rates))
    incomplete = rates.loc[[NOT_SAMPLED in str(note) for note in notes]]
    if incomplete.empty:
        return pd.DataFrame(columns=columns)
    sampled = set(_rows(errors[columns]))
    expected = [
        (curve, method, d, integrand, n)
        for curve, method, d, integrand in _rows(incomplete[SERIES])
        for n in study.sizes
        if study.samplers_by_columns[curve, method].exists(d, n)
    ]
    return pd.DataFrame([row for row in expected if row not in sampled], columns=columns)


def _rows(table: pd.DataFrame) -> list[tuple[Any, ...]]:
    """Return the rows as tuples. `pandas.read_csv` reads an empty curve as NaN, which is made a text again."""
    return list(table.astype({"curve": object}).fillna({"curve": ""}).itertuples(index=False, name=None))
