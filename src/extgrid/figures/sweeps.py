"""The estimate and its error against a swept parameter, at the largest sample size."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from extgrid.arguments import Floats
from extgrid.figures.layout import LINE, Frame, LegendEntry, build_figure, show_message
from extgrid.figures.panels import MAX_VALUES, Panel
from extgrid.figures.plot_data import PlotData, Series
from extgrid.figures.series import draw_line, draw_values, mark_entries, sampler_entries, why_empty
from extgrid.figures.style import EXACT_LINE, SMALL
from extgrid.figures.ticks import NUMBER_WIDTH, is_geometric, linear_ticks, log_x_axis
from extgrid.settings.parameters import shown

PANEL_WIDTH, PANEL_HEIGHT = 20, 13  # in ems
ROTATED_LABEL = 12  # the maximum length in ems of a text value's label, if the labels have to be rotated
STANDARD_ERRORS = 2  # on each side of an estimate
NOTE = f"Each estimate is the mean of the repetitions ± {STANDARD_ERRORS} standard errors. Samplers that agree overlap."
DODGE = 0.6  # where values are texts, the samplers are spread over this fraction of the distance between two
INTEGRAL_MARK: Any = {"color": "black", "marker": "_", "markersize": 12, "linestyle": "none", "zorder": 1.9}


class Sweep(NamedTuple):
    """The data of one pair of panels, of which one shows the estimate and the other the error."""

    panel: Panel
    x: Floats  # the place of each integrand on the x axis
    labels: list[str]  # of the parameter's values; empty if those are numbers
    rows: pd.DataFrame
    series: list[Series]


def sweeps(data: PlotData) -> Figure:
    pairs = [_sweep(data, panel) for panel in data.page.panels]
    series = [pair.series for pair in pairs]
    columns, places = _arrangement(len(pairs), data.page.columns)
    legend = sampler_entries(data, series)
    if known := [pair for pair in pairs if pair.rows["integral"].notna().any()]:
        legend.append(LegendEntry("integral", EXACT_LINE if _is_joined(known[0]) else INTEGRAL_MARK))
    legend += mark_entries(data, series, bars=not any(map(_is_joined, pairs)))

    def draw(all_axes: list[Axes], width: float) -> None:
        for axes, (k, is_estimate) in zip(all_axes, filter(None, places), strict=True):
            if (_draw_estimates if is_estimate else _draw_errors)(axes, data, pairs[k]):
                _parameter_axis(axes, data, pairs[k], width)

    titles = [None if place is None else _title(data, pairs[place[0]]) for place in places]
    size = PANEL_WIDTH, PANEL_HEIGHT + max(_rotated_length(data, pair.labels, PANEL_WIDTH) for pair in pairs)
    notes = [NOTE, _thinning_note(data.page.panels), *_absences(data, series)]
    # The line left free under each title is for the offset that Matplotlib may write above a linear axis.
    return build_figure(data, Frame(titles, columns, size, legend, notes, subtitle_lines=1), draw)


def _arrangement(count: int, columns: int) -> tuple[int, list[tuple[int, bool] | None]]:
    """Return the number of columns, and for each place in the grid its sweep's index and whether it shows the estimate.

    Each estimate is above its error. If there is only one sweep, they are side by side.
    """
    if count == 1:
        return 2, [(0, True), (0, False)]
    rows = [range(start, start + columns) for start in range(0, count, columns)]
    return columns, [(k, upper) if k < count else None for row in rows for upper in (True, False) for k in row]


def _sweep(data: PlotData, panel: Panel) -> Sweep:
    values = [data.study.problems[name].swept[panel.parameter] for name in panel.integrands]
    is_numeric = all(type(value) in (int, float) and abs(value) < 1e100 for value in values)
    x, labels = (np.array(values, float), []) if is_numeric else _labelled_places(data, panel)
    rows = data.rows_of(panel)
    sizes = rows.loc[rows["is_sampled"], "n"] if rows["is_sampled"].any() else rows["n"]
    rows = rows[rows["n"] == sizes.max()]
    rows = rows.assign(x=rows["integrand"].map(dict(zip(panel.integrands, x, strict=True)))).sort_values("x")
    series = data.series(rows, x="x")
    if labels:
        shifts = DODGE * ((np.arange(len(series)) + 0.5) / max(len(series), 1) - 0.5)
        series = [one._replace(x=one.x + shift) for one, shift in zip(series, shifts, strict=True)]
    return Sweep(panel, x, labels, rows, series)


def _labelled_places(data: PlotData, panel: Panel) -> tuple[Floats, list[str]]:
    """Give each distinct value a place on the x axis. Return each integrand's place, and each place's label."""
    values = [shown(data.study.problems[name].swept[panel.parameter]) for name in panel.integrands]
    places, _ = pd.factorize(np.array(values, object))
    _, firsts = np.unique(places, return_index=True)
    return places.astype(float), [data.value_label(panel.integrands[k], panel.parameter) for k in firsts]


def _is_joined(sweep: Sweep) -> bool:
    return not (sweep.labels or sweep.panel.others_vary)


def _thinning_note(panels: Sequence[Panel]) -> str:
    if not (left_out := max(panel.left_out for panel in panels)):
        return ""
    total = MAX_VALUES + left_out
    return f"A panel shows at most {MAX_VALUES:,} of {total:,} integrands, evenly spaced; errors.csv contains all."


def _title(data: PlotData, sweep: Sweep) -> str:
    return data.title(sweep.panel) + (f", n = {sweep.rows['n'].max():.0f}" if sweep.series else "")


def _absences(data: PlotData, panels: Sequence[Sequence[Series]]) -> list[str]:
    absent = [s for s in data.samplers if any(s not in [series.sampler for series in panel] for panel in panels)]
    return [f"{data.sampler_label(sampler)} is left out where it does not support this n." for sampler in absent]


def _draw_estimates(axes: Axes, data: PlotData, sweep: Sweep) -> bool:
    """Draw the estimates with their error bars. If there are none, say so in the panel and return False."""
    if sweep.rows["mean"].isna().all():
        show_message(axes, why_empty(sweep.series))
        return False
    for turn, series in enumerate(sweep.series):
        mean, half_width = series.columns["mean"], STANDARD_ERRORS * series.columns["standard_error"]
        draw_line(axes, data, series, turn, (mean, mean - half_width, mean + half_width), joined=_is_joined(sweep))
    known = sweep.rows.dropna(subset="integral").drop_duplicates("integrand")
    if len(known):
        axes.plot(known["x"], known["integral"], **(EXACT_LINE if _is_joined(sweep) else INTEGRAL_MARK))
    linear_ticks(axes.yaxis)
    axes.set_ylabel("estimate")
    return True


def _draw_errors(axes: Axes, data: PlotData, sweep: Sweep) -> bool:
    return draw_values(axes, data, sweep.series, joined=_is_joined(sweep))


def _parameter_axis(axes: Axes, data: PlotData, sweep: Sweep, width: float) -> None:
    if sweep.labels:
        _text_ticks(axes, data, sweep.labels, width)
    elif is_geometric(sweep.x):
        log_x_axis(axes, [sweep.x], width)
    else:
        linear_ticks(axes.xaxis, most=1 + int(width / NUMBER_WIDTH))
    name = data.keys.labels.get(sweep.panel.parameter, sweep.panel.parameter)
    axes.set_xlabel(data.fonts.wrap(name, width, max_lines=1))


def _rotated_length(data: PlotData, labels: Sequence[str], width: float) -> float:
    """Return the ems that labels take under a panel when rotated, or zero if they fit its width side by side."""
    widest = SMALL * max(map(data.fonts.width, labels), default=0)
    return 0 if (widest + 1) * len(labels) <= width else min(widest, ROTATED_LABEL)


def _text_ticks(axes: Axes, data: PlotData, labels: Sequence[str], width: float) -> None:
    """Label the values with their texts. If those do not fit side by side they are rotated, and thinned if need be."""
    is_rotated = _rotated_length(data, labels, width) > 0
    step = math.ceil(len(labels) * LINE / width) if is_rotated else 1
    room = ROTATED_LABEL if is_rotated else width
    texts = [data.fonts.wrap(label, room / SMALL, max_lines=1) for label in labels[::step]]
    axes.set_xticks(range(0, len(labels), step), texts, rotation=90 if is_rotated else 0, parse_math=False)
    axes.set_xlim(-0.5, len(labels) - 0.5)
