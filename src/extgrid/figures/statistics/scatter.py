"""An output against each of its inputs."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from extgrid.arguments import Floats
from extgrid.figures.layout import Frame, LegendEntry, build_figure
from extgrid.figures.statistics import wording
from extgrid.figures.statistics.data import OutputData, Sample, replacement_label
from extgrid.figures.statistics.distribution import beyond_note, output_scale
from extgrid.figures.statistics.empty import NO_FILE, NO_RESULTS, message_figure
from extgrid.figures.statistics.scale import Scale
from extgrid.figures.statistics.selection import OutputStatistics
from extgrid.figures.style import COLOURS, REPLACED_COLOUR

MAX_POINTS, MAX_DOTS = 2048, 2**15  # in one panel, and in all of them together
MAX_INPUTS = 64
COLUMNS, CROWDED_COLUMNS, CROWDED = 4, 6, 16  # there are more columns if there are more than CROWDED inputs
PANEL_SIZE, LARGE_PANEL_SIZE = (15, 11), (22, 16)  # in ems; the second is for one or two inputs
AXIS_LABEL_WIDTH = 6  # in ems
MAX_GROUPS, GROUP_POINTS = 12, 20  # the line joins the means of at most this many groups of at least so many points
DOTS: Any = {"marker": "o", "linestyle": "none", "color": COLOURS[0], "markeredgewidth": 0}
CROSSES: Any = {"marker": "x", "linestyle": "none", "color": REPLACED_COLOUR}
MEANS: Any = {"color": "black"}


def scatter(data: OutputData) -> Figure:
    output = data.output
    if output is None:
        return message_figure(data, NO_RESULTS)
    titles = _titles(output)
    sample = data.sample(output, min(MAX_POINTS, MAX_DOTS // len(titles)), list(titles))
    if sample is None:
        return message_figure(data, NO_FILE)
    scale = output_scale(sample)
    rows = math.ceil(len(titles) / (CROWDED_COLUMNS if len(titles) > CROWDED else COLUMNS))
    columns = math.ceil(len(titles) / rows)
    size = LARGE_PANEL_SIZE if len(titles) <= 2 else PANEL_SIZE

    legend = [LegendEntry("one evaluation", DOTS)]
    if _group_count(sample) > 1:
        legend.append(LegendEntry("local mean", MEANS))
    if output.named("mean")[0].failures:
        legend.append(LegendEntry(replacement_label(output), CROSSES))
    notes = [f"{data.title(data.panel)}.", data.source_note(output, len(sample.values)), beyond_note(sample, scale)]
    if len(titles) < output.d:
        choice = "most influential" if output.ranked_inputs else "first"
        notes.append(f"These are the {len(titles)} {choice} of {output.d:,} inputs.")

    def draw(all_axes: list[Axes], width: float) -> None:
        for k, (axes, name) in enumerate(zip(all_axes, titles, strict=True)):
            _draw_panel(axes, sample, sample.inputs[name], scale, width)
            axes.set_xlabel(data.fonts.wrap(name, width, max_lines=2))
            if k % columns:
                axes.tick_params(labelleft=False)
                axes.yaxis.get_offset_text().set_visible(False)
            else:
                axes.set_ylabel(data.fonts.wrap(data.output_label, size[1], max_lines=2))

    frame = Frame(list(titles.values()), columns, size, legend, notes, row_label_width=AXIS_LABEL_WIDTH)
    return build_figure(data, frame, draw)


def _titles(output: OutputStatistics) -> dict[str, str]:
    """Map each input that gets a panel to its title. If there are indices, the most influential input is first."""
    ranked = output.ranked_inputs[:MAX_INPUTS]
    decimals = wording.index_decimals(ranked)
    titles = {one.name: f"total index {wording.rounded_index(one.total, decimals).estimate}" for one in ranked}
    return titles or dict.fromkeys(output.integrand.input_names(output.d)[:MAX_INPUTS], "")


def _draw_panel(axes: Axes, sample: Sample, x: Floats, y_scale: Scale, width: float) -> None:
    x_scale, is_real = Scale.of(x), ~sample.is_replaced
    shown_x, shown_y = x_scale.clipped(x), y_scale.clipped(sample.values)
    density: Any = {"alpha": 0.6, "markersize": 2.6} if len(x) <= MAX_POINTS / 4 else {"alpha": 0.35, "markersize": 1.8}
    axes.plot(shown_x[is_real], shown_y[is_real], **DOTS, **density)
    axes.plot(shown_x[~is_real], shown_y[~is_real], **CROSSES)
    if (groups := _group_count(sample)) > 1:
        mean_x, mean_y = _group_means(x[is_real], sample.values[is_real], groups)
        axes.plot(x_scale.clipped(mean_x), y_scale.clipped(mean_y), **MEANS)
    x_scale.set_x(axes, width)
    y_scale.set_y(axes)


def _group_count(sample: Sample) -> int:
    return min(MAX_GROUPS, int((~sample.is_replaced).sum()) // GROUP_POINTS)


def _group_means(x: Floats, y: Floats, count: int) -> tuple[Floats, Floats]:
    """Group the points by quantiles of x, keeping equal values of x together, and average x and y in each group."""
    edges = np.quantile(x, np.arange(1, count) / count)
    _, group, sizes = np.unique(np.searchsorted(edges, x), return_inverse=True, return_counts=True)
    return np.bincount(group, x) / sizes, np.bincount(group, y) / sizes
