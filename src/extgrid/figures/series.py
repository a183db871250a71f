"""Drawing samplers' errors on a logarithmic axis, against whatever a figure puts across."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes

from extgrid.arguments import Floats
from extgrid.catalogue.samplers import SamplerName
from extgrid.figures.layout import say
from extgrid.figures.legends import Entry
from extgrid.figures.plot_data import Columns, View
from extgrid.figures.series_styles import style_of
from extgrid.figures.style import GREY

# An axis stops short of these, so that one sampler cannot flatten the rest. Both are ratios of squared errors.
ROUNDING = 1e-24  # to the greatest in the panel
DEEPEST = 1e-10  # of a baseline's, to the least of any other sampler

MOST_BANDS = 5  # more samplers than this get bars for their intervals, and take turns to show their markers
MOST_MARKERS = 25  # on one line
MARGIN, LANE = 0.04, 0.035  # shares of the axis: around the data, and for one sampler's marks of values below it
ALL_LANES = 0.3  # and the most for all those marks

BAND: Any = {"alpha": 0.2, "linewidth": 0}
BAR: Any = {"alpha": 0.55, "linewidth": 0.6}
SUNK: Any = {"marker": 11, "linestyle": "none", "markeredgewidth": 0}  # a caret that points down


class Trace(NamedTuple):
    """One sampler in one panel."""

    sampler: SamplerName
    x: Floats
    cells: Columns


def panel_size(view: View) -> tuple[float, float]:
    """In ems. A lone row, or many samplers, get more."""
    is_lone_row = len(view.page.panels) <= view.page.columns
    return (23, 21) if is_lone_row or is_crowded(view) else (19, 15)


def sampler_entries(view: View) -> list[Entry]:
    return [Entry(view.sampler_label(sampler), sampler) for sampler in view.samplers]


def key_entries(view: View, panels: Sequence[Sequence[Trace]], bars: bool = False) -> list[Entry]:
    """For the marks that `draw_errors` will make in these panels."""
    entries, cells = [], [trace.cells for traces in panels for trace in traces]
    if any((own["high"] > 0).any() for own in cells):
        band, bar = {"alpha": 0.3, "linewidth": 6}, {"marker": "|", "markersize": 9, "linestyle": "none"}
        entries.append(Entry("95 % interval", {"color": GREY} | (bar if bars or is_crowded(view) else band)))
    if any(own["is_bracket"].any() for own in cells):
        entries.append(Entry("bounds only", {"color": "black", "marker": "_", "markersize": 7, "linestyle": "none"}))
    floors = [(floor_of(view, traces), traces) for traces in panels]
    if any((trace.cells["value"] < floor).any() for floor, traces in floors for trace in traces):
        entries.append(Entry("zero, or far below the axis", SUNK | {"color": GREY, "markersize": 6}))
    return entries


def is_crowded(view: View) -> bool:
    return len(view.samplers) > MOST_BANDS


def draw_errors(
    axes: Axes,
    view: View,
    traces: Sequence[Trace],
    *,
    also: Sequence[float] = (),
    joined: bool = True,
    bars: bool = False,
) -> float:
    """Draw the traces within an axis that reaches the values `also`. Return its floor, or NaN if there is nothing."""
    floor = floor_of(view, traces)
    if math.isnan(floor):
        has_zeros = any((trace.cells["value"] == 0).any() for trace in traces)
        say(axes, "every error is zero" if has_zeros else "nothing to measure")
        return floor
    axes.set_yscale("log")
    sunk = [trace for trace in traces if (trace.cells["value"] < floor).any()]
    lanes = min(len(sunk) * LANE, ALL_LANES)
    bottom = _set_limits(axes, traces, floor, also, lanes)
    for turn, trace in enumerate(traces):
        cells, is_value = trace.cells, (trace.cells["value"] >= floor) & ~trace.cells["is_bracket"]
        value, low, high = (np.where(is_value, cells[name], np.nan) for name in ("value", "low", "high"))
        draw_line(axes, view, trace, turn, (value, low.clip(min=bottom), high), joined=joined, bars=bars)
        _draw_brackets(axes, trace)
    for lane, trace in enumerate(sunk):
        x = trace.x[trace.cells["value"] < floor]
        heights = np.full(len(x), LANE * 0.8 + lanes * lane / len(sunk))
        marks = {"color": style_of(trace.sampler)["color"], "markersize": 1.5 * mpl.rcParams["lines.markersize"]}
        axes.plot(x, heights, transform=axes.get_xaxis_transform(), **SUNK, **marks)
    return floor


def draw_line(
    axes: Axes, view: View, trace: Trace, turn: int, heights: Sequence[Floats], *, joined: bool, bars: bool = False
) -> None:
    """Draw values, and their interval: `heights` has the values, and its lower and upper ends."""
    (value, low, high), x, style = heights, trace.x, style_of(trace.sampler)
    joined = joined and trace.sampler.record.look.joined
    marked = _marked(value, turn, is_crowded(view)) if joined else np.full(len(x), True)
    style |= {"markevery": marked} if joined else {"linestyle": "none"}
    axes.plot(x, value, label=view.sampler_label(trace.sampler), **style)
    if np.isnan(high).all():
        return
    if joined and not (bars or is_crowded(view)) and len(x) > 1:
        axes.fill_between(x, low, high, color=style["color"], **BAND)
    else:
        _draw_bars(axes, x[marked], low[marked], high[marked], color=style["color"], **BAR)


def _marked(values: Floats, turn: int, crowded: bool) -> np.ndarray:
    """Where lines coincide, markers at the same places would hide each other. A lone value always has its own."""
    step = max(math.ceil(len(values) / MOST_MARKERS), min(3, len(values) // 3) if crowded else 1, 1)
    is_gap = np.isnan(np.pad(values, 1, constant_values=np.nan))
    return np.asarray((np.arange(len(values)) % step == turn % step) | (is_gap[:-2] & is_gap[2:]))


def _draw_bars(axes: Axes, x: Floats, low: Floats, high: Floats, **style: Any) -> None:
    """As one line with gaps, which is quicker than a collection."""
    axes.plot(np.repeat(x, 3), np.column_stack([low, high, np.full(len(x), np.nan)]).ravel(), **style)


def _draw_brackets(axes: Axes, trace: Trace) -> None:
    """Values that are known only between bounds."""
    if (chosen := trace.cells["is_bracket"]).any():
        low, high, colour = trace.cells["value"][chosen], trace.cells["upper"][chosen], style_of(trace.sampler)["color"]
        _draw_bars(axes, trace.x[chosen], low, high, color=colour, linewidth=0.7, marker="_", markersize=6, alpha=0.8)


def floor_of(view: View, traces: Sequence[Trace]) -> float:
    """The least value that is drawn at its height."""
    values = np.concatenate([[], *(trace.cells["value"] for trace in traces)])
    if not (values > 0).any():
        return math.nan
    least = np.nanmax(values) * ROUNDING**view.power
    studied = [trace.cells["value"] for trace in traces if trace.sampler.curve or trace.sampler.record.is_user_code]
    followed = np.concatenate([[], *studied])
    if (followed >= least).any():
        least = max(least, followed[followed >= least].min() * DEEPEST**view.power)
    return float(values[(values >= least) & (values > 0)].min())


def _set_limits(axes: Axes, traces: Sequence[Trace], floor: float, also: Sequence[float], lanes: float) -> float:
    """Return the height at which intervals are cut off. One that reaches zero would take the whole axis."""
    columns = [trace.cells[name] for trace in traces for name in ("value", "low", "high", "upper")]
    heights = np.concatenate([also, *columns])
    is_shown = heights >= floor / 10
    low, high = np.log10([min([heights[is_shown].min(), *also]), heights[is_shown].max()])
    if high - low < 0.3:
        low, high = low - 0.15, high + 0.15
    whole = (high - low) / (1 - 2 * MARGIN - lanes)
    axes.set_ylim(10 ** (low - whole * (MARGIN + lanes)), 10 ** (high + whole * MARGIN))
    return float(10**low)
