"""The columns of errors.csv and rates.csv, and reading them back."""

from pathlib import Path

import pandas as pd

from extgrid.catalogue.measures import MEASURES

SERIES = ["curve", "method", "dimension", "integrand"]
ERRORS = [*SERIES, "n", "repetitions", "bias", "mse", "mse_low", "mse_high", "exact_mse", "quantity"]
RATES = [*SERIES, "slope", "slope_low", "slope_high", "theory", "n_min", "n_max", "quantity", "note"]


def read_table(path: Path) -> pd.DataFrame:
    """Read errors.csv or rates.csv, keeping names as text even if they look like numbers or like `NA`."""
    text = dict.fromkeys(["curve", "method", "integrand", "quantity", "note"], str)
    columns = {*ERRORS, *RATES}.union(*(measure.more_columns for measure in MEASURES.values()))
    empty = {column: [""] for column in columns - set(text)}
    return pd.read_csv(path, dtype=text, keep_default_na=False, na_values=empty)
