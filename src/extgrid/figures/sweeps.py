"""The estimate and the error against a swept parameter, at the largest sample size."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from extgrid.arguments import Floats
from extgrid.figures.grid import Panel
from extgrid.figures.layout import BELOW, LINE, Contents, Sheet, say
from extgrid.figures.legends import Entry
from extgrid.figures.plot_data import View
from extgrid.figures.series import Trace, draw_errors, draw_line, key_entries, sampler_entries
from extgrid.figures.style import SMALL
from extgrid.figures.ticks import linear_ticks, log_across, log_ticks

PANEL = 20, 13  # ems
STANDARD_ERRORS = 2  # on each side of an estimate
NOTE = f"Estimates are means of the repetitions, ± {STANDARD_ERRORS} standard errors; those that agree coincide."
LOGARITHMIC = 100  # positive values get such an axis if they span this factor and crowd towards the least
DODGE = 0.6  # the share of a text value's place over which its samplers are spread
UPRIGHT_WIDTH, LEVEL_WIDTH = 12, 4  # ems for the label of a text value: the most on end, and the least if level
INTEGRAL: Any = {"color": "black", "linewidth": 0.5, "zorder": 4}
INTEGRAL_MARK: Any = {"color": "black", "marker": "_", "markersize": 12, "linestyle": "none", "zorder": 1.9}


class Sweep(NamedTuple):
    """What one pair of panels shows."""

    panel: Panel
    places: dict[str, float]  # of each integrand, across
    labels: list[str]  # of the values, unless they are numbers
    cells: pd.DataFrame
    traces: list[Trace]


def sweeps(view: View) -> Figure:
    pairs = [_sweep(view, panel) for panel in view.page.panels]
    columns, order = _arrangement(len(pairs), view.page.columns)
    titles = [None if place is None else _title(view, pairs[place[0]]) for place in order]
    entries = sampler_entries(view)
    if known := [pair for pair in pairs if pair.cells["integral"].notna().any()]:
        entries.append(Entry("integral", INTEGRAL_MARK if known[0].labels else INTEGRAL))
    entries += key_entries(view, [pair.traces for pair in pairs], bars=all(pair.labels for pair in pairs))
    upright = max(_upright_height(view, pair.labels, PANEL[0]) for pair in pairs)
    notes = [NOTE, *_absent(view, pairs)]
    sheet = Sheet(view, Contents(titles, columns, PANEL, entries, notes, below=BELOW + upright))

    with sheet.drawing() as (figure, all_axes):
        for axes, (k, is_estimate) in zip(all_axes, filter(None, order), strict=True):
            if (_estimates if is_estimate else _errors)(axes, view, pairs[k], sheet):
                _across(axes, view, pairs[k], sheet, upright)
    return figure


def _arrangement(count: int, columns: int) -> tuple[int, list[tuple[int, bool] | None]]:
    """For each place, its sweep and whether it shows the estimate. That is above the error, or beside a lone one."""
    if count == 1:
        return 2, [(0, True), (0, False)]
    rows = [range(start, start + columns) for start in range(0, count, columns)]
    return columns, [(k, upper) if k < count else None for row in rows for upper in (True, False) for k in row]


def _sweep(view: View, panel: Panel) -> Sweep:
    values = [view.study.problems[name].swept[panel.parameter] for name in panel.integrands]
    is_numeric = all(type(value) in (int, float) and abs(value) < 1e100 for value in values)
    labels = [] if is_numeric else [view.value_label(name, panel.parameter) for name in panel.integrands]
    places = dict(zip(panel.integrands, map(float, values if is_numeric else range(len(values))), strict=True))
    cells = view.cells_of(panel)
    cells = cells[cells["n"] == cells["n"].max()]
    cells = cells.assign(x=[places[name] for name in cells["integrand"]]).sort_values("x")
    series = list(view.series(cells))
    shifts = (np.arange(len(series)) - (len(series) - 1) / 2) * (0 if is_numeric else DODGE / max(len(series), 1))
    traces = [Trace(sampler, own["x"] + shift, own) for (sampler, own), shift in zip(series, shifts, strict=True)]
    return Sweep(panel, places, labels, cells, traces)


def _title(view: View, sweep: Sweep) -> str:
    return view.title(sweep.panel) + (f", n = {sweep.cells['n'].max():.0f}" if sweep.traces else "")


def _absent(view: View, pairs: Sequence[Sweep]) -> list[str]:
    absent = [s for s in view.samplers if any(s not in [trace.sampler for trace in pair.traces] for pair in pairs)]
    return [f"{view.sampler_label(sampler)} is left out where it does not exist at this n." for sampler in absent]


def _estimates(axes: Axes, view: View, sweep: Sweep, sheet: Sheet) -> bool:
    if sweep.cells["mean"].isna().all():
        say(axes, "nothing to measure")
        return False
    for turn, trace in enumerate(sweep.traces):
        mean, reach = trace.cells["mean"], STANDARD_ERRORS * trace.cells["standard_error"]
        draw_line(axes, view, trace, turn, (mean, mean - reach, mean + reach), joined=not sweep.labels)
    known = sweep.cells.dropna(subset="integral").drop_duplicates("x")
    if len(known):
        axes.plot(known["x"], known["integral"], **(INTEGRAL_MARK if sweep.labels else INTEGRAL))
    sheet.label_upward(axes, "estimate" + linear_ticks(axes.yaxis, sheet.panel_height))
    return True


def _errors(axes: Axes, view: View, sweep: Sweep, sheet: Sheet) -> bool:
    if math.isnan(draw_errors(axes, view, sweep.traces, joined=not sweep.labels)):
        return False
    log_ticks(axes.yaxis, sheet.panel_height)
    sheet.label_upward(axes, view.quantity(sweep.cells))
    return True


def _across(axes: Axes, view: View, sweep: Sweep, sheet: Sheet, upright: float) -> None:
    name = view.keys.labels.get(sweep.panel.parameter, sweep.panel.parameter)
    places = np.array(list(sweep.places.values()))
    if not _upright_height(view, sweep.labels, sheet.panel_width):
        axes.xaxis.set_label_coords(0.5, -(BELOW - LINE) / sheet.panel_height)
    if sweep.labels:
        _text_ticks(axes, view, sweep.labels, sheet.panel_width, upright)
    elif _is_geometric(places):
        log_across(axes, [places], sheet.panel_width)
    else:
        name += linear_ticks(axes.xaxis, sheet.panel_width)
    axes.set_xlabel(view.lettering.wrap(name, sheet.panel_width, most_lines=1))


def _is_geometric(values: Floats) -> bool:
    low, high = values.min(), values.max()
    return bool(low > 0 and high >= LOGARITHMIC * low and np.median(values) < (low + high) / 4)


def _upright_height(view: View, labels: Sequence[str], width: float) -> float:
    """The further room under a panel for labels that do not fit side by side; zero if they do."""
    widest = SMALL * max(map(view.lettering.width, labels), default=0)
    fit = (widest + 0.5) * len(labels) <= width
    return 0 if fit else max(min(widest, UPRIGHT_WIDTH), LINE)


def _text_ticks(axes: Axes, view: View, labels: Sequence[str], width: float, upright: float) -> None:
    """Labels that do not fit are turned on end if there is room for that, and only some are shown if need be."""
    fit = not _upright_height(view, labels, width)
    is_turned = not fit and upright > 0
    most = len(labels) if fit else int(width / (LINE if is_turned else LEVEL_WIDTH))
    step = math.ceil(len(labels) / most)
    room = math.inf if fit else (upright + 0.1 if is_turned else step * width / len(labels) - 0.5) / SMALL
    texts = [view.lettering.wrap(label, room, most_lines=1) for label in labels[::step]]
    axes.set_xticks(range(0, len(labels), step), texts, rotation=90 if is_turned else 0)
    axes.set_xlim(-0.5, len(labels) - 0.5)
