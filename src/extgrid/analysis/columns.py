"""The columns of the tables, and writing and reading them as CSV."""

import csv
import functools
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from extgrid.catalogue.measures import MEASURES
from extgrid.settings.parameters import shown
from extgrid.settings.study import Study
from extgrid.store.shards import FAILURES

SERIES = ["curve", "method", "dimension", "integrand"]
ERRORS = [*SERIES, "n", "repetitions", "bias", "mse", "mse_low", "mse_high", "exact_mse", "quantity"]
RATES = [*SERIES, "slope", "slope_low", "slope_high", "theory", "n_min", "n_max", "quantity", "note"]
TIMINGS = [*SERIES, "n", "seconds"]
# After those come the columns that a measure adds, then ESTIMATES and FLAG, and one for each swept parameter.
# errors.csv ends in FAILURES and COMPARISON.
ESTIMATES = ["mean", "standard_error", "integral"]
FLAG = "flag"
COMPARISON = ["variance_reduction", "skewness", "excess_kurtosis", "coverage"]
STATISTICS = [*SERIES, "n", "statistic", "of", "estimate", "standard_error", "low", "high", FAILURES]

_TEXT = ["curve", "method", "integrand", "quantity", "note", FLAG]
_OF_ESTIMATES = ["sampler", "repetition"]  # the further axes of estimates.nc
_FORMULA = re.compile(r"['\s]*[=+\-@＝＋－＠]|[\t\r]")


def parameter_columns(study: Study) -> dict[str, list[Any]]:
    """Map the column name of each swept parameter to its value in each integrand: a number, a text or None."""
    taken, columns = {*_known_columns(), *_OF_ESTIMATES, *_variables()}, {}
    taken |= set(STATISTICS if study.has_statistics else ())
    for parameter in study.swept:
        name = parameter
        while name in taken or (name != parameter and name in study.swept):
            name = f"parameter_{name}"
        columns[name] = [_scalar(f.swept[parameter]) if parameter in f.swept else None for f in study.problems.values()]
    return columns


def with_parameters(table: pd.DataFrame, study: Study) -> pd.DataFrame:
    """Give a table the columns of the swept parameters, with their values as the study has them."""
    table = table.copy()
    for name, values in parameter_columns(study).items():
        by_integrand = dict(zip(study.problems, values, strict=True))
        table[name] = [by_integrand[integrand] for integrand in table["integrand"]]
    return table


def as_csv(table: pd.DataFrame) -> str:
    """Return a table as CSV, with an apostrophe before any text that a spreadsheet would read as a formula."""
    texts = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    safe = table.assign(**{name: pd.Series(map(_inert, table[name]), table.index, dtype=object) for name in texts})
    has_return = any("\r" in str(value) for name in texts for value in set(table[name]))  # which would go unquoted
    return str(safe.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC if has_return else csv.QUOTE_MINIMAL))


def read_table(path: Path, more_numbers: Sequence[str] = (), more_texts: Sequence[str] = ()) -> pd.DataFrame:
    """Read one of the tables, keeping names as text even if they look like numbers or like `NA`."""
    empty = {column: [""] for column in _known_columns().union(more_numbers) - set(_TEXT)}
    texts = dict.fromkeys([*_TEXT, *more_texts], str)
    read = functools.partial(pd.read_csv, path, keep_default_na=False, na_values=empty, low_memory=False)
    table = read(dtype=texts)
    # The parser of earlier pandas releases can miss a float's last digits, while converting its text is exact.
    floats = list(table.select_dtypes(float))
    table[floats] = read(dtype=object, usecols=floats)[floats].astype(float) if floats else table[floats]
    return table


def _known_columns() -> set[str]:
    of_measures = (measure.more_columns for measure in MEASURES.values())
    return {*ERRORS, *RATES, *TIMINGS, *ESTIMATES, FLAG, FAILURES, *COMPARISON}.union(*of_measures)


def _variables() -> set[str]:
    return {name for measure in MEASURES.values() for name in measure.variables}


def _scalar(value: Any) -> Any:
    fits = isinstance(value, str | float) or (isinstance(value, int) and abs(value) < 2**63)
    return value if fits else shown(value)


def _inert(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value
