"""The paper's Figure 6, for any study: error or discrepancy against n, one panel an integrand and dimension."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from extgrid.catalogue.measures import Measure
from extgrid.figures.series import Styles, label_of, look_of, rows_of, sampler_of, styles_of
from extgrid.figures.style import GREY, power
from extgrid.figures.ticks import log_ticks
from extgrid.study.layout import Page

EXACT: Any = {"color": "black", "linewidth": 0.6, "zorder": 4}
DASHES = [(0, (5, 3)), (0, (6, 2, 1, 2))]  # of the reference slopes
THEOREM: Any = {"linewidth": 0.9, "linestyle": (0, (1, 1.5))}
DEEPEST = 1e-5  # how far under the curves' least error a baseline is followed, so that it cannot flatten them

# Inches
PANEL_WIDTH, PANEL_HEIGHT, LONE_ROW_HEIGHT, LEAST_WIDTH = 2.9, 2.5, 4.0, 6
LEGEND_ROW, LEGEND_HANDLE, LEGEND_LETTER = 0.2, 0.65, 0.068


def convergence(errors: pd.DataFrame, rates: pd.DataFrame, page: Page) -> Figure:
    styles = styles_of(rates)
    handles = [Line2D([], [], label=label_of(sampler), **style) for sampler, style in styles.items()]
    handles += _key(errors, styles)
    figure, panels, legend_columns = _sheet(len(page.integrands), len(page.dimensions), handles)
    for (i, j), axes in np.ndenumerate(panels):
        integrand, d = page.integrands[i], page.dimensions[j]
        slopes = rows_of(rates, integrand, d)
        _panel(axes, rows_of(errors, integrand, d), slopes, styles, page.measure)
        quantity = page.measure.quantities[slopes["quantity"].iloc[0]]
        if i == 0:
            axes.set_title(f"d = {d}")
        if i == len(panels) - 1:
            axes.set_xlabel("n", style="italic")
        if j == 0:
            axes.set_ylabel(f"{integrand}\n{quantity}" if page.measure.integrates else quantity)
        elif panels[i, 0].get_ylabel().rpartition("\n")[2] != quantity:
            axes.set_ylabel(quantity, labelpad=0)
    figure.legend(handles=handles, loc="lower center", ncols=legend_columns, columnspacing=1.4)
    return figure


def _sheet(rows: int, columns: int, handles: list[Line2D]) -> tuple[Figure, np.ndarray, int]:
    """Return empty panels above room for the legend, and the legend's columns.

    The margins are fixed, because an automatic layout takes longer than all the drawing.
    """
    panel_width, panel_height = (PANEL_WIDTH * 1.2, LONE_ROW_HEIGHT) if rows == 1 else (PANEL_WIDTH, PANEL_HEIGHT)
    width = max(panel_width * columns + 0.3, LEAST_WIDTH)
    entry_width = LEGEND_HANDLE + LEGEND_LETTER * max(len(str(handle.get_label())) for handle in handles)
    legend_columns = max(1, int(width / entry_width))
    legend_height = LEGEND_ROW * math.ceil(len(handles) / legend_columns) + 0.15
    height = panel_height * rows + legend_height + 0.4
    margins = {
        "left": 0.85 / width,
        "right": 1 - 0.15 / width,
        "top": 1 - 0.3 / height,
        "bottom": (legend_height + 0.45) / height,
    }
    figure = Figure(figsize=(width, height))
    panels = figure.subplots(rows, columns, squeeze=False, gridspec_kw=margins | {"wspace": 0.27, "hspace": 0.17})
    return figure, panels, legend_columns


def _key(errors: pd.DataFrame, styles: Styles) -> list[Line2D]:
    entries = []
    if errors["exact_mse"].notna().any():
        entries.append(Line2D([], [], label="exact", **EXACT))
    if "exact" in errors and not errors["exact"].all():
        entries.append(Line2D([], [], label="bounds only", color="black", marker="|", markersize=9, linestyle="none"))
    entries += [Line2D([], [], label=label, **style) for label, (_, style) in _theorem_bounds(errors, styles).items()]
    if (errors["repetitions"] > 1).any():
        entries.append(Line2D([], [], label="95 % interval", color=GREY, alpha=0.3, linewidth=6))
    return entries


def _panel(axes: Axes, cells: pd.DataFrame, slopes: pd.DataFrame, styles: Styles, measure: Measure[Any]) -> None:
    column = measure.column
    shown = cells[cells[column] > 0]
    if shown.empty:
        reason = "every error is zero" if cells[column].notna().any() else "nothing to measure"
        axes.text(0.5, 0.5, reason, transform=axes.transAxes, ha="center", color=GREY)
        axes.set(xticks=[], yticks=[])
        return
    axes.set(xscale="log", yscale="log")
    for sampler, series in cells.groupby(["curve", "method"], sort=False):
        if "exact" in series:
            _bars(axes, series[~series["exact"]], column, styles[sampler]["color"])
            series = series[series["exact"]]
        _series(axes, series, column, styles[sampler], look_of(sampler).joined)
    if (cells[column] == 0).any():
        axes.text(0.98, 0.98, "zeros not shown", transform=axes.transAxes, ha="right", va="top", color=GREY, fontsize=7)
    for series, style in _theorem_bounds(cells, styles).values():
        axes.plot(series["n"], series["theorem_bound"], **style)
    _reference_slopes(axes, shown, slopes, measure)
    on_curves = shown.loc[shown["curve"] != "", column]
    if len(on_curves):
        axes.set_ylim(bottom=max(axes.get_ylim()[0], on_curves.min() * DEEPEST))
    log_ticks(axes)


def _series(axes: Axes, series: pd.DataFrame, column: str, style: dict[str, Any], joined: bool) -> None:
    """A sampler's values; and if a line joins them, their interval and their exact values."""
    axes.plot(series["n"], _positive(series[column]), **style)
    low, high, exact = _positive(series[f"{column}_low"]), series[f"{column}_high"], series[series["exact_mse"] > 0]
    if joined and low.notna().any():
        axes.fill_between(series["n"], low, high, color=style["color"], alpha=0.25, linewidth=0)
    if joined and len(exact):
        axes.plot(exact["n"], exact["exact_mse"], **EXACT)


def _bars(axes: Axes, cells: pd.DataFrame, column: str, colour: str) -> None:
    """Values that are known only between bounds."""
    axes.vlines(cells["n"], cells[column], cells["upper"], color=colour, linewidth=0.8, alpha=0.7)
    axes.plot(np.tile(cells["n"], 2), [*cells[column], *cells["upper"]], "_", color=colour, markersize=6)


def _positive(values: pd.Series) -> pd.Series:
    return values.where(values > 0)


def _reference_slopes(axes: Axes, shown: pd.DataFrame, slopes: pd.DataFrame, measure: Measure[Any]) -> None:
    """For each exponent that is proved of a curve, a labelled line just under the first series that has it."""
    proved = slopes[slopes["slope"].notna() & slopes["theory"].notna() & (slopes["curve"] != "")]
    lines = []
    for row, dashes in zip(proved.drop_duplicates("theory").itertuples(), DASHES, strict=False):
        series = shown[(shown["curve"] == row.curve) & (shown["method"] == row.method)]
        upper_half = series[series["n"].between(math.sqrt(row.n_min * row.n_max) / 2, row.n_max)]
        constants = upper_half[measure.column] * upper_half["n"].astype(float) ** -row.theory
        ends = np.array([upper_half["n"].min(), row.n_max], float)
        heights = constants.min() / measure.reference_gap * ends**row.theory
        lines += axes.plot(ends, heights, color="black", linewidth=0.8, linestyle=dashes, label=power(row.theory))
    if lines:
        axes.legend(
            handles=lines, loc="lower left", fontsize=10, handlelength=2.2, handletextpad=0.4, borderaxespad=0.2
        )


def _theorem_bounds(cells: pd.DataFrame, styles: Styles) -> dict[str, tuple[pd.DataFrame, dict[str, Any]]]:
    """Each distinct bound on the discrepancy, in the colour of the first series that it holds for."""
    bounds: dict[str, tuple[pd.DataFrame, dict[str, Any]]] = {}
    if "theorem_bound" in cells:
        for key, series in cells.dropna(subset="theorem_bound").groupby(["curve", "method"], sort=False):
            sampler, first = sampler_of(key), series.iloc[0]
            if bound := sampler.record.discrepancy_bound(sampler, int(first["dimension"]), int(first["n"])):
                bounds.setdefault(bound.theorem, (series, THEOREM | {"color": styles[key]["color"]}))
    return bounds
