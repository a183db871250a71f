"""The paper's Figure 6, for any study: error or discrepancy against n, one panel an integrand and dimension."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from extgrid.figures.style import COLOURS, GREY, MARKERS, power
from extgrid.study.layout import Page

Styles = dict[tuple[str, str], dict[str, Any]]

QUANTITIES = {"mse": "mean squared error", "variance": "variance", "discrepancy": "star discrepancy"}
EXACT: Any = {"color": "black", "linewidth": 0.6, "zorder": 4}
DASHES = [(0, (5, 3)), (0, (6, 2, 1, 2))]  # of the reference slopes
THEOREM: Any = {"linewidth": 0.9, "linestyle": (0, (1, 1.5))}
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

PANEL_WIDTH, PANEL_HEIGHT, LEGEND_ROW = 2.9, 2.5, 0.2  # inches


def convergence(errors: pd.DataFrame, rates: pd.DataFrame, page: Page) -> Figure:
    styles, discrepancy = _styles(rates), "discrepancy" in errors
    handles = [Line2D([], [], label="/".join(filter(None, sampler)), **style) for sampler, style in styles.items()]
    handles += _key(errors, styles)
    rows, columns = len(page.integrands), len(page.dimensions)
    width = max(PANEL_WIDTH * columns * (1.2 if rows == 1 else 1) + 0.3, 6)
    across = max(1, int(width / (0.65 + 0.068 * max(len(str(handle.get_label())) for handle in handles))))
    legend = LEGEND_ROW * math.ceil(len(handles) / across) + 0.15
    height = (PANEL_HEIGHT if rows > 1 else 4.0) * rows + legend + 0.4

    # The margins are fixed, because an automatic layout takes longer than all the drawing.
    figure = Figure(figsize=(width, height))
    margins = {
        "left": 0.85 / width,
        "right": 1 - 0.15 / width,
        "top": 1 - 0.3 / height,
        "bottom": (legend + 0.45) / height,
    }
    panels = figure.subplots(rows, columns, squeeze=False, gridspec_kw=margins | {"wspace": 0.27, "hspace": 0.17})
    for (i, j), axes in np.ndenumerate(panels):
        integrand, d = page.integrands[i], page.dimensions[j]
        cells, slopes = (
            table[(table["integrand"] == integrand) & (table["dimension"] == d)] for table in (errors, rates)
        )
        _panel(axes, cells, slopes, styles, "discrepancy" if discrepancy else "mse")
        quantity = QUANTITIES[slopes["quantity"].iloc[0]]
        if i == 0:
            axes.set_title(f"d = {d}")
        if i == rows - 1:
            axes.set_xlabel("n", style="italic")
        if j == 0:
            axes.set_ylabel(quantity if discrepancy else f"{integrand}\n{quantity}")
        elif panels[i, 0].get_ylabel().rpartition("\n")[2] != quantity:
            axes.set_ylabel(quantity, labelpad=0)
    figure.legend(handles=handles, loc="lower center", ncols=across, columnspacing=1.4)
    return figure


def _styles(rates: pd.DataFrame) -> Styles:
    """Several curves differ by colour and their methods by marker. On one curve every sampler has its colour."""
    samplers = list(dict.fromkeys(zip(rates["curve"], rates["method"], strict=True)))
    methods = list(dict.fromkeys(method for _, method in samplers))
    several = len({curve for curve, _ in samplers if curve}) > 1
    families = [(curve or method) if several else method for curve, method in samplers]
    coloured = [family for family in dict.fromkeys(families) if family != "iid"]
    return {
        sampler: {
            "color": GREY if family == "iid" else COLOURS[coloured.index(family) % len(COLOURS)],
            "marker": MARKERS[methods.index(sampler[1]) % len(MARKERS)],
            # A jittered grid exists only at its markers, so nothing joins them.
            **(
                {"linestyle": "none", "markersize": 7, "fillstyle": "none", "zorder": 5}
                if family == "jittered-grid"
                else {}
            ),
        }
        for sampler, family in zip(samplers, families, strict=True)
    }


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


def _panel(axes: Axes, cells: pd.DataFrame, slopes: pd.DataFrame, styles: Styles, column: str) -> None:
    shown = cells[cells[column] > 0]
    if shown.empty:
        reason = "every error is zero" if cells[column].notna().any() else "nothing to measure"
        axes.text(0.5, 0.5, reason, transform=axes.transAxes, ha="center", color=GREY)
        axes.set(xticks=[], yticks=[])
        return
    axes.set(xscale="log", yscale="log")
    for sampler, series in cells.groupby(["curve", "method"], sort=False):
        style = styles[sampler]
        if "exact" in series:
            bounds, series = series[~series["exact"]], series[series["exact"]]
            axes.vlines(bounds["n"], bounds[column], bounds["upper"], color=style["color"], linewidth=0.8, alpha=0.7)
            axes.plot(
                np.tile(bounds["n"], 2), [*bounds[column], *bounds["upper"]], "_", color=style["color"], markersize=6
            )
        n, values = series["n"], series[column].where(series[column] > 0)
        axes.plot(n, values, **style)
        low, high = series[f"{column}_low"].where(series[f"{column}_low"] > 0), series[f"{column}_high"]
        if style.get("linestyle") != "none" and low.notna().any():
            axes.fill_between(n, low, high, color=style["color"], alpha=0.25, linewidth=0)
        exact = series[series["exact_mse"] > 0]
        if style.get("linestyle") != "none" and len(exact):
            axes.plot(exact["n"], exact["exact_mse"], **EXACT)
    if (cells[column] == 0).any():
        axes.text(0.98, 0.98, "zeros not shown", transform=axes.transAxes, ha="right", va="top", color=GREY, fontsize=7)
    for series, style in _theorem_bounds(cells, styles).values():
        axes.plot(series["n"], series["theorem_bound"], **style)
    _reference_slopes(axes, shown, slopes, column)
    on_curves = shown.loc[shown["curve"] != "", column]
    if len(on_curves):  # a baseline that plunges must not flatten them
        axes.set_ylim(bottom=max(axes.get_ylim()[0], on_curves.min() * 1e-5))
    _ticks(axes)


def _reference_slopes(axes: Axes, shown: pd.DataFrame, slopes: pd.DataFrame, column: str) -> None:
    """For each exponent that is proved of a curve, a labelled line just under the first series that has it."""
    proved = slopes[slopes["slope"].notna() & slopes["theory"].notna() & (slopes["curve"] != "")]
    lines = []
    for row, dashes in zip(proved.drop_duplicates("theory").itertuples(), DASHES, strict=False):
        series = shown[(shown["curve"] == row.curve) & (shown["method"] == row.method)]
        series = series[series["n"].between(math.sqrt(row.n_min * row.n_max) / 2, row.n_max)]
        ends = np.array([series["n"].min(), row.n_max], float)
        height = (series[column] * series["n"].astype(float) ** -row.theory).min() / (
            1.5 if column == "discrepancy" else 3
        )
        lines += axes.plot(
            ends, height * ends**row.theory, color="black", linewidth=0.8, linestyle=dashes, label=power(row.theory)
        )
    if lines:
        axes.legend(
            handles=lines, loc="lower left", fontsize=10, handlelength=2.2, handletextpad=0.4, borderaxespad=0.2
        )


def _theorem_bounds(cells: pd.DataFrame, styles: Styles) -> dict[str, tuple[pd.DataFrame, dict[str, Any]]]:
    """Each distinct bound on the discrepancy, in the colour of the first series that it holds for."""
    bounds: dict[str, tuple[pd.DataFrame, dict[str, Any]]] = {}
    if "theorem_bound" in cells:
        for (curve, method), series in cells.dropna(subset="theorem_bound").groupby(["curve", "method"], sort=False):
            label = f"Theorem 3.2, base {method.partition('-base')[2] or 2}" if "vdc" in method else "Theorem 3.1"
            bounds.setdefault(label, (series, THEOREM | {"color": styles[curve, method]["color"]}))
    return bounds


def _ticks(axes: Axes) -> None:
    """Labels in plain text, which is far quicker to set than mathematics."""
    for axis, limits, base in ((axes.xaxis, axes.get_xlim(), 2), (axes.yaxis, axes.get_ylim(), 10)):
        low, high = (math.log(limit, base) for limit in limits)
        step = math.ceil((high - low) / 8)
        powers = [k for k in range(math.ceil(low), math.floor(high) + 1) if k % step == 0]
        ticks = {float(base) ** k: f"{base}{str(k).translate(SUPERSCRIPTS)}" for k in powers}
        if len(ticks) < 3:
            plain = np.unique(
                [float(f"{value:.{1 if high - low > 0.5 else 3}g}") for value in np.geomspace(*limits, 6)[1:-1]]
            )
            ticks = {value: f"{value:g}" for value in plain if limits[0] <= value <= limits[1]}
        axis.set_ticks(list(ticks), list(ticks.values()))
        axis.set_minor_locator(NullLocator())
    axes.grid(True)
    axes.set_axisbelow(True)
