"""An output's histogram and its exceedance curve, with the mean, the quantiles and the thresholds marked."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from extgrid.arguments import Floats
from extgrid.figures.layout import Frame, LegendEntry, build_figure
from extgrid.figures.panels import evenly_spaced
from extgrid.figures.statistics import wording
from extgrid.figures.statistics.data import OutputData, Sample, replacement_label
from extgrid.figures.statistics.empty import NO_FILE, NO_RESULTS, message_figure
from extgrid.figures.statistics.scale import Scale
from extgrid.figures.statistics.selection import OutputStatistics, Statistic
from extgrid.figures.style import COLOURS, REPLACED_COLOUR, SWATCH
from extgrid.figures.ticks import linear_ticks, log_ticks
from extgrid.plurals import counted

MAX_POINTS = 2**17
MAX_MARKS = 4  # quantiles, and thresholds
MAX_BINS = 60  # an output with no more distinct values than this gets a bar at each
DOMINANT = 15  # if one bar is this many times as tall as any other, heights are logarithmic
CURVE_POINTS = 500  # on the exceedance curve
PANEL_SIZE = (26, 17)  # in ems
INTERVALS_NOTE = "The ranges in parentheses are 95 % confidence intervals."
BAR_COLOUR, CURVE_COLOUR = "#B4C3D1", "#33424F"
MARK_COLOURS = [colour for colour in COLOURS if colour != REPLACED_COLOUR]


class Mark(NamedTuple):
    """A vertical line at the mean, a quantile or a threshold."""

    row: Statistic
    x: float
    style: dict[str, Any]


def distribution(data: OutputData) -> Figure:
    output = data.output
    if output is None:
        return message_figure(data, NO_RESULTS)
    sample = data.sample(output, MAX_POINTS)
    if sample is None:
        return message_figure(data, NO_FILE)
    marks = _marks(output)
    scale = output_scale(sample, [mark.x for mark in marks])
    legend = [LegendEntry(_label(mark, scale), mark.style) for mark in marks]
    if output.named("mean")[0].failures:
        legend.append(LegendEntry(replacement_label(output), SWATCH | {"color": REPLACED_COLOUR}))
    notes = [data.source_note(output, len(sample.values)), INTERVALS_NOTE, beyond_note(sample, scale)]
    if len(marks) < len(output.named("mean", "quantile", "above")):
        notes.append(f"At most {MAX_MARKS} quantiles and {MAX_MARKS} thresholds are marked; see statistics.csv.")

    def draw(all_axes: list[Axes], width: float) -> None:
        _draw_histogram(all_axes[0], sample, scale)
        _draw_exceedance(all_axes[1], sample, scale, marks)
        for axes in all_axes:
            for mark in marks:
                if scale.contains(mark.x):
                    axes.axvline(mark.x, **mark.style)
            scale.set_x(axes, width)
            axes.set_xlabel(data.fonts.wrap(data.output_label, width, max_lines=1))

    title = data.title(data.panel)
    return build_figure(data, Frame([title, title], 2, PANEL_SIZE, legend, notes), draw)


def output_scale(sample: Sample, marks: Sequence[float] = ()) -> Scale:
    """Fit an axis to the real values, because a replacement such as −999 would squeeze them into a corner."""
    real = sample.values[~sample.is_replaced]
    replacement = sample.values[sample.is_replaced][:1]
    return Scale.of(real if len(real) else sample.values, [*marks, *replacement])


def beyond_note(sample: Sample, scale: Scale) -> str:
    beyond = sample.values[~scale.contains(sample.values)]
    if not len(beyond):
        return ""
    smallest, largest = f"{beyond.min():.3g}", f"{beyond.max():.3g}"
    extent = f"at {smallest}" if smallest == largest else f"from {smallest} to {largest}"
    return f"Values beyond the axis are drawn at its ends: {counted(len(beyond), 'value')} {extent}."


def _marks(output: OutputStatistics) -> list[Mark]:
    (mean,) = output.named("mean")
    rows = [row for name in ("quantile", "above") for row in evenly_spaced(output.named(name), MAX_MARKS)]
    marks = [Mark(mean, mean.estimate, {"color": "black"})]
    for row, colour in zip(rows, MARK_COLOURS, strict=False):
        x, dashes = (row.estimate, "dashed") if row.statistic == "quantile" else (float(row.of), "dotted")
        marks.append(Mark(row, x, {"color": colour, "linestyle": dashes, "linewidth": 1.4}))
    return marks


def _label(mark: Mark, scale: Scale) -> str:
    is_beyond = math.isfinite(mark.x) and not scale.contains(mark.x)
    return f"{wording.label(mark.row)}: {wording.rounded(mark.row)}{', beyond the axis' if is_beyond else ''}"


def _draw_histogram(axes: Axes, sample: Sample, scale: Scale) -> None:
    """Draw the histogram, with replaced values stacked on the real ones in another colour."""
    values = scale.clipped(sample.values)
    edges = _bin_edges(values, scale)
    real, replaced = (
        np.histogram(values[mask], edges)[0] / len(values) for mask in (~sample.is_replaced, sample.is_replaced)
    )
    *_, second, tallest = np.sort([0, *(real + replaced)])
    if 0 < second < tallest / DOMINANT:
        axes.set(yscale="log", ylim=(0.5 / len(values), 1.3))
        log_ticks(axes.yaxis)
    else:
        axes.set_ylim(0, 1.05 * tallest)
        linear_ticks(axes.yaxis)
    floor = axes.get_ylim()[0]
    axes.stairs(real.clip(min=floor), edges, baseline=floor, fill=True, color=BAR_COLOUR, linewidth=0)
    for k in np.flatnonzero(replaced):  # its outline keeps a very low bar visible
        heights = max(real[k], floor), real[k] + replaced[k]
        axes.fill_between(edges[k : k + 2], *heights, color=REPLACED_COLOUR, linewidth=1, zorder=3)
    axes.set_ylabel("fraction of evaluations")


def _bin_edges(values: Floats, scale: Scale) -> Floats:
    """Return bins of equal width on the axis, or a narrow one around each value of a discrete output."""
    positions = np.unique(scale.positions_of(values))
    width = (scale.high - scale.low) / MAX_BINS
    if len(positions) <= min(MAX_BINS, max(len(values) / 2, 1)):
        half_width = 0.4 * np.diff(positions).min(initial=3 * width)
        if half_width > width / 10:
            return scale.values_at(np.column_stack([positions - half_width, positions + half_width]).ravel())
    width *= MAX_BINS / min(MAX_BINS, 4 + math.sqrt(len(values)))
    start = positions[0] - width / 1000  # a little lower, so that rounding leaves no value out
    if not scale.is_log and (values[scale.contains(values)] % 1 == 0).all() and width > 0.5:
        start, width = math.floor(positions[0]) - 0.5, math.ceil(width)  # each bin has equally many integers
    return scale.values_at(start + width * np.arange(2 + int((positions[-1] - start) / width)))


def _draw_exceedance(axes: Axes, sample: Sample, scale: Scale, marks: Sequence[Mark]) -> None:
    """Draw the fraction of the values that exceed each x, and on it the estimates with their intervals."""
    values = np.sort(scale.clipped(sample.values))
    count = len(values)
    ranks = np.concatenate([np.linspace(1, count, CURVE_POINTS), np.geomspace(1, count, CURVE_POINTS)])
    steps = np.unique(values[count - ranks.round().astype(int)])
    fractions = 1 - np.searchsorted(values, steps, side="right") / count
    bottom = 0.5 / count
    axes.step([steps[0], *steps], [1, *fractions.clip(min=bottom)], where="post", color=CURVE_COLOUR)
    for mark in marks:
        if mark.row.statistic != "mean" and scale.contains(mark.x):
            _draw_estimate(axes, mark, scale, bottom)
    axes.set(yscale="log", ylim=(bottom, 1.3))
    log_ticks(axes.yaxis)
    axes.set_ylabel("exceedance probability")


def _draw_estimate(axes: Axes, mark: Mark, scale: Scale, bottom: float) -> None:
    """Draw an estimate with its interval, which is horizontal for a quantile and vertical for a probability."""
    numbers = np.array([mark.row.low, mark.row.estimate, mark.row.high])
    if mark.row.statistic == "quantile":
        x, y = scale.clipped(numbers), np.full(3, 1 - float(mark.row.of))
    else:
        x, y = np.full(3, mark.x), numbers
    axes.plot(x, y.clip(bottom, 1), color=mark.style["color"], linewidth=2, marker="o", markevery=[1], markersize=5)
