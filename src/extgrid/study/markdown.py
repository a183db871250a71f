"""Tables as Markdown that also reads well in a terminal."""

import math
import re
from collections.abc import Sequence
from typing import Any

import pandas as pd


def table(frame: pd.DataFrame, *, pad: bool = True) -> str:
    rows = [list(frame.columns), *([_text(value) for value in row] for row in frame.itertuples(index=False))]
    widths = [max(map(len, column)) if pad else 3 for column in zip(*rows, strict=True)]
    numeric = [pd.api.types.is_numeric_dtype(kind) for kind in frame.dtypes]

    def line(cells: Sequence[str]) -> str:
        padded = (c.rjust(w) if right else c.ljust(w) for c, w, right in zip(cells, widths, numeric, strict=True))
        return f"| {' | '.join(padded)} |\n"

    rule = ["-" * (width - 1) + (":" if right else "-") for width, right in zip(widths, numeric, strict=True)]
    return "".join(map(line, [rows[0], rule, *rows[1:]]))


def rates_page(name: str, rates: pd.DataFrame) -> str:
    quantities = {"mse": "the mean squared error", "variance": "the variance", "discrepancy": "the star discrepancy"}
    measured = " or, where no integral is known, ".join(
        text for key, text in quantities.items() if key in set(rates["quantity"])
    )
    shown = rates.drop(columns=["quantity"] if any(rates["note"]) else ["quantity", "note"])
    return (
        f"# Rates: {_text(name)}\n\nLog-log slopes of {measured} against n, with 95 % bootstrap intervals.\n"
        f"`theory` is the exponent of the proved upper bound.\n\n{table(shown)}"
    )


def _text(value: Any) -> str:
    if value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return ""
    return f"{value:.3f}" if isinstance(value, float) else re.sub(r"([|<*]|\b_|_\b)", r"\\\1", str(value))
