"""rates.md, whose Markdown also reads well in a terminal, and tables.html, a page without scripts."""

import html
import math
import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from extgrid.analysis.columns import FLAG, RATES
from extgrid.catalogue.measures import MEASURES
from extgrid.report.plain import short_names

MAX_ROWS = 5000  # of each table
MAX_ENTRIES = 25_000  # in each table of tables.html, so that one with many columns has fewer rows
NAME_WIDTH = 100  # an integrand's name is shortened to this, so that it leaves room for the numbers
MAX_SETTINGS = 50_000  # characters of the study's settings that a page shows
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

    def line(entries: Sequence[str]) -> str:
        padded = (c.rjust(w) if right else c.ljust(w) for c, w, right in zip(entries, widths, numeric, strict=True))
        return f"| {' | '.join(padded)} |\n"

    rule = ["-" * (width - 1) + (":" if right else "-") for width, right in zip(widths, numeric, strict=True)]
    return "".join(map(line, [rows[0], rule, *rows[1:]]))


def rates_page(name: str, rates: pd.DataFrame, *, notice: str = "") -> str:
    """Return the text of rates.md. `notice` comes from `replacements.notice`."""
    words = {key: text for measure in MEASURES.values() for key, text in measure.quantities.items()}
    present = [f"the {text}" for key, text in words.items() if key in set(rates["quantity"])]
    measured = " or ".join(present)
    unused = [column for column in ("note", FLAG) if column in rates and not any(rates[column])]
    shown = _with_short_names(rates.head(MAX_ROWS)).filter([*RATES, FLAG]).drop(columns=["quantity", *unused])
    paragraphs = [
        f"# Rates: {_text(name)}",
        _text(notice),
        f"Log-log slopes of {measured} against n, with 95 % bootstrap intervals.\n"
        "`theory` is the exponent of n in the proved upper bound.",
        _omission(len(shown), len(rates), "rates.csv"),
        table(shown),
    ]
    return "\n\n".join(filter(None, paragraphs))


def web_page(
    name: str,
    rates: pd.DataFrame,
    errors: pd.DataFrame,
    settings: str,
    *,
    statistics: pd.DataFrame | None = None,
    notice: str = "",
) -> str:
    """Return the text of tables.html. `notice` comes from `replacements.notice`."""
    parts = [
        f"<p><strong>{html.escape(notice)}</strong></p>" if notice else "",
        "" if statistics is None else _section("Statistics", statistics, "statistics.csv"),
        _section("Rates", rates, "rates.csv"),
        f"<h2>The study as run</h2><pre>{html.escape(abridged_settings(settings))}</pre>",
        _section("Errors", errors, "errors.csv"),
    ]
    return (
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{html.escape(name)}</title>'
        f"<style>{_STYLE}</style>{''.join(parts)}</html>\n"
    )


def abridged_settings(settings: str) -> str:
    """Cut the middle out of a study that lists a long sweep, because its other keys are at both ends."""
    if len(settings) <= MAX_SETTINGS:
        return settings
    half, left_out = MAX_SETTINGS // 2, len(settings) - MAX_SETTINGS
    return f"{settings[:half]}\n\n[{left_out:,} characters are left out here; see study.yaml.]\n\n{settings[-half:]}"


def _with_short_names(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.assign(integrand=frame["integrand"].map(short_names(frame["integrand"], NAME_WIDTH)))


def _omission(shown: int, rows: int, file: str) -> str:
    return f"These are the first {shown:,} of the {rows:,} rows of {file}." if shown < rows else ""


def _section(title: str, frame: pd.DataFrame, file: str) -> str:
    shown = frame.head(min(MAX_ROWS, MAX_ENTRIES // len(frame.columns)))
    omission = _omission(len(shown), len(frame), file)
    return f"<h2>{title}</h2>{omission and f'<p>{omission}</p>'}{_as_html(_with_short_names(shown))}"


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
