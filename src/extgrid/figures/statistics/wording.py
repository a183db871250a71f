"""How a statistic is named and rounded, in figures and in the report alike."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from extgrid.figures.statistics.selection import Indices, Statistic
from extgrid.quadrature.estimate import ERROR_DIGITS, PLAIN_EXPONENTS

USUAL_DIGITS = 6  # for a number whose accuracy is unknown
MAX_DIGITS = 12
ROUGH_INDEX = 0.1  # if an index's interval is wider than this, indices get two decimals and not three


class Rounded(NamedTuple):
    estimate: str
    interval: str  # such as "1.2 to 1.5"; empty if there is none

    def __str__(self) -> str:
        return f"{self.estimate} ({self.interval})" if self.interval else self.estimate


def label(row: Statistic) -> str:
    """Name any statistic but an index."""
    if row.statistic == "quantile":
        return f"{exactly(100 * float(row.of))} % quantile"
    if row.statistic == "above":
        return f"probability above {exactly(float(row.of))}"
    return "standard deviation" if row.statistic == "sd" else row.statistic


def exactly(value: float) -> str:
    """Write a number that has no error, such as a threshold."""
    return f"{value:.{MAX_DIGITS}g}"


def rounded(row: Statistic) -> Rounded:
    """Round an estimate and its interval to the second digit of the interval's half-width."""
    if math.isnan(row.estimate):
        return Rounded("unknown", "")
    distances = [abs(end - row.estimate) for end in (row.low, row.high) if math.isfinite(end)]
    error = sum(distances) / len(distances) if distances else math.nan
    estimate, low, high = (_to_error(value, error) for value in (row.estimate, row.low, row.high))
    return Rounded(estimate, "" if math.isnan(row.low) else f"{low} to {high}")


def index_decimals(inputs: Sequence[Indices]) -> int:
    """Return the number of decimals for all the indices of one output, so that they line up in a column."""
    rows = [row for indices in inputs for row in (indices.first_order, indices.total)]
    return 3 if all(row.high - row.low <= ROUGH_INDEX for row in rows) else 2


def rounded_index(row: Statistic, decimals: int) -> Rounded:
    estimate, low, high = (f"{value:z.{decimals}f}" for value in (row.estimate, row.low, row.high))
    return Rounded(estimate, "" if math.isnan(row.low) else f"{low} to {high}")


def _to_error(value: float, error: float) -> str:
    if value == 0 or not math.isfinite(value) or math.isnan(error):
        return f"{value:z.{USUAL_DIGITS}g}"
    if error <= abs(value) * 10.0**-MAX_DIGITS:
        return exactly(value)
    leading = math.floor(math.log10(abs(value)))
    last_place = math.floor(math.log10(error)) - ERROR_DIGITS + 1
    last_place = min(max(last_place, leading - MAX_DIGITS + 1), leading - 1)  # from two digits to the most
    if leading in PLAIN_EXPONENTS:
        return f"{round(value, -last_place):.{max(-last_place, 0)}f}"
    return f"{value:.{leading - last_place}e}"
