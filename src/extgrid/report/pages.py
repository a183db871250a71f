"""rates.md, whose Markdown also reads well in a terminal, and tables.html, a page without scripts."""

import html
import math
import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from extgrid.analysis.columns import FLAG, RATES
from extgrid.catalogue.measures import MEASURES

MAX_ROWS = 5000  # of errors on the web page
_STYLE = """
body { font: 14px sans-serif; margin: 2em; color: #222 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 0.2em 0.8em; text-align: right; border-bottom: 1px solid #ddd; white-space: nowrap }
th { position: sticky; top: 0; background: white }
pre { white-space: pre-wrap }
"""


def table(frame: pd.DataFrame, *, pad: bool = True) -> str:
    """Return a Markdown table. With `pad`, its columns line up as plain text too."""
    rows = [list(frame.columns), *([_text(value) for value in row] for row in frame.itertuples(index=False))]
    widths = [max(map(len, column)) if pad else 3 for column in zip(*rows, strict=True)]
    numeric = [pd.api.types.is_numeric_dtype(kind) for kind in frame.dtypes]

    def line(cells: Sequence[str]) -> str:
        padded = (c.rjust(w) if right else c.ljust(w) for c, w, right in zip(cells, widths, numeric, strict=True))
        return f"| {' | '.join(padded)} |\n"

    rule = ["-" * (width - 1) + (":" if right else "-") for width, right in zip(widths, numeric, strict=True)]
    return "".join(map(line, [rows[0], rule, *rows[1:]]))


def rates_page(name: str, rates: pd.DataFrame) -> str:
    words = {key: text for measure in MEASURES.values() for key, text in measure.quantities.items()}
    present = [f"the {text}" for key, text in words.items() if key in set(rates["quantity"])]
    measured = " or ".join(present)
    unused = [column for column in ("note", FLAG) if column in rates and not any(rates[column])]
    shown = rates.filter([*RATES, FLAG]).drop(columns=["quantity", *unused])
    return (
        f"# Rates: {_text(name)}\n\nLog-log slopes of {measured} against n, with 95 % bootstrap intervals.\n"
        f"`theory` is the exponent of the proved upper bound.\n\n{table(shown)}"
    )


def web_page(name: str, rates: pd.DataFrame, errors: pd.DataFrame, settings: str) -> str:
    more = f"<p>These are the first {MAX_ROWS} rows of errors.csv.</p>" if len(errors) > MAX_ROWS else ""
    return (
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{html.escape(name)}</title>'
        f"<style>{_STYLE}</style><h2>Rates</h2>{_as_html(rates)}<h2>The study as run</h2>"
        f"<pre>{html.escape(settings)}</pre><h2>Errors</h2>{more}{_as_html(errors.head(MAX_ROWS))}</html>\n"
    )


def _as_html(frame: pd.DataFrame) -> str:
    filled = frame.dropna(axis="columns", how="all").astype(object)
    return str(filled.map(_rounded).to_html(index=False, border=0))


def _rounded(value: Any) -> Any:
    if pd.isna(value):
        return ""
    return f"{value:.4g}" if isinstance(value, float) else value


def _text(value: Any) -> str:
    """Write a value for Markdown, escaping whatever in a text would be read as markup."""
    if value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return ""
    return f"{value:.3f}" if isinstance(value, float) else re.sub(r"([|<*`\[\\&]|\b_|_\b)", r"\\\1", str(value))
