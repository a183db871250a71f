"""Drawing the samplers' values on a logarithmic y axis, against whatever a figure puts on its x axis."""

import math
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes

from extgrid.analysis.missing import NOT_SAMPLED
from extgrid.arguments import Floats
from extgrid.figures.layout import LegendEntry, show_message
from extgrid.figures.plot_data import PlotData, Series
from extgrid.figures.style import GREY
from extgrid.figures.ticks import MIN_DECADES, log_ticks

# A tiny value would flatten the rest of its panel, so it is marked at the foot of the axis instead. A value is tiny
# if it is under ROUNDING_RATIO times the panel's largest, or if it is a baseline's and under BASELINE_RATIO times the
# smallest value of the other samplers. Both ratios are for squared errors.
ROUNDING_RATIO = 1e-24
BASELINE_RATIO = 1e-14

MAX_BANDS = 5  # more samplers than this get bars for their intervals, and take turns to show their markers
MAX_MARKERS = 25  # on one line
MAX_LARGE_DOTS = 200  # more points than this that are not joined are drawn small and faint

# Fractions of the y axis: the margin around the data, one sampler's row of marks for tiny values, and all those rows
MARGIN, MARK_ROW, ALL_MARK_ROWS = 0.04, 0.035, 0.3

BAND: Any = {"alpha": 0.2, "linewidth": 0}
BAR: Any = {"alpha": 0.55, "linewidth": 0.6}
BOUNDS: Any = {"alpha": 0.8, "linewidth": 0.7, "marker": "_", "markersize": 6}
BELOW_AXIS: Any = {"marker": 11, "linestyle": "none", "markeredgewidth": 0}  # 11 is a caret that points down


def panel_size(data: PlotData) -> tuple[float, float]:
    """Return a panel's width and height in ems. Panels are larger if there is one row or there are many samplers."""
    is_one_row = len(data.page.panels) <= data.page.columns
    return (23, 21) if is_one_row or is_crowded(data) else (19, 15)


def is_crowded(data: PlotData) -> bool:
    return len(data.samplers) > MAX_BANDS


def sampler_entries(data: PlotData, panels: Sequence[Sequence[Series]]) -> list[LegendEntry]:
    """Return a legend entry for each sampler that appears in any of the panels."""
    drawn = {series.sampler for panel in panels for series in panel}
    return [LegendEntry(data.sampler_label(sampler), sampler) for sampler in data.samplers if sampler in drawn]


def mark_entries(data: PlotData, panels: Sequence[Sequence[Series]], bars: bool = False) -> list[LegendEntry]:
    """Return a legend entry for each further kind of mark that `draw_values` will make in the panels."""
    entries, drawn = [], [series for panel in panels for series in panel]
    if any((series.columns["high"] > 0).any() for series in drawn):
        band, bar = {"alpha": 0.3, "linewidth": 6}, {"marker": "|", "markersize": 9, "linestyle": "none"}
        entries.append(LegendEntry("95 % interval", {"color": GREY} | (bar if bars or is_crowded(data) else band)))
    if any(series.columns["bounds_only"].any() for series in drawn):
        entries.append(LegendEntry("lower and upper bounds only", BOUNDS | {"color": "black", "linestyle": "none"}))
    floors = [(floor_of(data, panel), panel) for panel in panels]
    if any((series.columns["value"] < floor).any() for floor, panel in floors for series in panel):
        entries.append(LegendEntry("zero, or far below the axis", BELOW_AXIS | {"color": GREY, "markersize": 6}))
    return entries


def floor_of(data: PlotData, panel: Sequence[Series]) -> float:
    """Return the smallest value in a panel that is not tiny, or NaN if no value is positive."""
    values = np.concatenate([[], *(series.columns["value"] for series in panel)])
    if not (values > 0).any():
        return math.nan
    threshold = np.nanmax(values) * ROUNDING_RATIO**data.power
    not_baselines = [series for series in panel if series.sampler.curve or series.sampler.record.is_user_code]
    others = np.concatenate([[], *(series.columns["value"] for series in not_baselines)])
    if (others >= threshold).any():
        threshold = max(threshold, others[others >= threshold].min() * BASELINE_RATIO**data.power)
    return float(values[(values >= threshold) & (values > 0)].min())


def draw_values(
    axes: Axes,
    data: PlotData,
    panel: Sequence[Series],
    *,
    also_show: Sequence[float] = (),
    joined: bool = True,
    bars: bool = False,
) -> bool:
    """Draw a panel's series and its y axis, which also reaches the heights `also_show`.

    If there is nothing to draw, say so in the panel and return False.
    """
    floor = floor_of(data, panel)
    if math.isnan(floor):
        has_zeros = any((series.columns["value"] == 0).any() for series in panel)
        show_message(axes, "every error is zero" if has_zeros else why_empty(panel))
        return False
    with_tiny = [series for series in panel if (series.columns["value"] < floor).any()]
    mark_rows = min(len(with_tiny) * MARK_ROW, ALL_MARK_ROWS)
    bottom = _log_y_axis(axes, panel, floor, also_show, mark_rows)
    axes.set_ylabel(data.quantity(panel))
    for turn, series in enumerate(panel):
        columns = series.columns
        is_drawn = (columns["value"] >= floor) & ~columns["bounds_only"]
        value, low, high = (np.where(is_drawn, columns[name], np.nan) for name in ("value", "low", "high"))
        draw_line(axes, data, series, turn, (value, low.clip(min=bottom), high), joined=joined, bars=bars)
        if (bounded := columns["bounds_only"]).any():
            colour = data.style(series.sampler)["color"]
            _draw_bars(
                axes, series.x[bounded], columns["value"][bounded], columns["upper"][bounded], color=colour, **BOUNDS
            )
    for row, series in enumerate(with_tiny):
        x = series.x[series.columns["value"] < floor]
        heights = np.full(len(x), MARK_ROW * 0.8 + mark_rows * row / len(with_tiny))
        marks = {"color": data.style(series.sampler)["color"], "markersize": 1.5 * mpl.rcParams["lines.markersize"]}
        axes.plot(x, heights, transform=axes.get_xaxis_transform(), **BELOW_AXIS, **marks)
    return True


def why_empty(panel: Sequence[Series]) -> str:
    """Return the message for a panel without any value."""
    is_sampled = any(series.columns["is_sampled"].any() for series in panel)
    return NOT_SAMPLED if panel and not is_sampled else "no values to draw"


def draw_line(
    axes: Axes,
    data: PlotData,
    series: Series,
    turn: int,
    heights: Sequence[Floats],
    *,
    joined: bool,
    bars: bool = False,
) -> None:
    """Draw one series. `heights` has its values, and the lower and upper ends of their intervals.

    `turn` is the series' place in its panel, which staggers its markers against the others'.
    """
    (value, low, high), x, style = heights, series.x, data.style(series.sampler)
    joined = joined and series.sampler.record.look.joined
    marked = _has_marker(value, turn, is_crowded(data)) if joined else np.full(len(x), True)
    style |= {"markevery": marked} if joined else {"linestyle": "none"}
    bar = BAR
    if not joined and len(x) > MAX_LARGE_DOTS:
        style, bar = style | {"markersize": 0.4 * style["markersize"], "alpha": 0.5}, BAR | {"alpha": 0.15}
    axes.plot(x, value, label=data.sampler_label(series.sampler), **style)
    if np.isnan(high).all():
        return
    if joined and not (bars or is_crowded(data)) and len(x) > 1:
        axes.fill_between(x, low, high, color=style["color"], **BAND)
        marked = _is_isolated(value)  # a band needs two neighbouring points
    if marked.any():
        _draw_bars(axes, x[marked], low[marked], high[marked], color=style["color"], **bar)


def _has_marker(values: Floats, turn: int, crowded: bool) -> np.ndarray:
    """Choose the points that get markers. Series take turns, so that markers on coinciding lines all stay visible."""
    step = max(math.ceil(len(values) / MAX_MARKERS), min(3, len(values) // 3) if crowded else 1, 1)
    return np.asarray((np.arange(len(values)) % step == turn % step) | _is_isolated(values))


def _is_isolated(values: Floats) -> np.ndarray:
    """Find the points that have no neighbour, and so no line through them."""
    is_gap = np.isnan(np.pad(values, 1, constant_values=np.nan))
    return np.asarray(is_gap[:-2] & ~is_gap[1:-1] & is_gap[2:])


def _draw_bars(axes: Axes, x: Floats, low: Floats, high: Floats, **style: Any) -> None:
    """Draw vertical bars as one line with gaps, which is quicker than `Axes.vlines`."""
    axes.plot(np.repeat(x, 3), np.column_stack([low, high, np.full(len(x), np.nan)]).ravel(), **style)


def _log_y_axis(
    axes: Axes, panel: Sequence[Series], floor: float, also_show: Sequence[float], reserved: float
) -> float:
    """Set up the y axis, leaving the fraction `reserved` free at the bottom. Return the height at which intervals end.

    They are cut off there because one that reaches nearly to zero would take up the whole axis.
    """
    columns = [series.columns[name] for series in panel for name in ("value", "low", "high", "upper")]
    heights = np.concatenate([also_show, *columns])
    heights = heights[heights >= floor / 10]
    low, high = np.log10([min([heights.min(), *also_show]), heights.max()])
    if high - low < MIN_DECADES:
        low, high = low - MIN_DECADES / 2, high + MIN_DECADES / 2
    decades = (high - low) / (1 - 2 * MARGIN - reserved)
    axes.set_yscale("log")
    axes.set_ylim(10 ** (low - decades * (MARGIN + reserved)), 10 ** (high + decades * MARGIN))
    log_ticks(axes.yaxis)
    return float(10**low)
