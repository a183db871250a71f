"""An output's Sobol' indices as bars with intervals, the most influential input at the top."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from extgrid.figures.layout import Frame, LegendEntry, build_figure
from extgrid.figures.statistics.data import OutputData
from extgrid.figures.statistics.empty import NO_RESULTS, message_figure
from extgrid.figures.statistics.selection import Statistic
from extgrid.figures.statistics.wording import exactly
from extgrid.figures.style import SMALL, SWATCH
from extgrid.figures.ticks import linear_ticks
from extgrid.plurals import counted

MAX_INPUTS = 64
PANEL_WIDTH, LABEL_WIDTH, MIN_HEIGHT = 36, 20, 7  # in ems
ROW_HEIGHT, CROWDED_ROW_HEIGHT, CROWDED = 2.4, 1.3, 16  # rows are lower if there are more than CROWDED
BAR = 0.38  # the thickness of a bar, as a fraction of its row
TOTAL_COLOUR, FIRST_ORDER_COLOUR = "#3D8FC4", "#B7DAF0"


def indices(data: OutputData) -> Figure:
    output = data.output
    if output is None or not output.ranked_inputs:
        return message_figure(data, "no indices: the output does not vary" if output else NO_RESULTS)
    inputs = output.ranked_inputs[:MAX_INPUTS]
    labels = [data.fonts.wrap(one.name, LABEL_WIDTH, max_lines=1) for one in inputs]
    notes = [f"{data.source_note(output)} The indices need {output.d + 2} evaluations for each point."]
    if len(inputs) < output.d:
        notes.append(f"These are the {len(inputs)} most influential of {output.d:,} inputs; see statistics.csv.")
    if replaced := max(row.failures for row in output.rows):
        value = exactly(output.integrand.model.replacement or 0)
        notes.append(f"Each index depends on up to {counted(int(replaced), 'failed evaluation')}, replaced by {value}.")
    legend = [
        LegendEntry("total", SWATCH | {"color": TOTAL_COLOUR}),
        LegendEntry("first-order", SWATCH | {"color": FIRST_ORDER_COLOUR}),
    ]
    if not np.isnan(inputs[0].total.low):
        legend.append(LegendEntry("95 % interval", {"color": "black"}))

    def draw(all_axes: list[Axes], _width: float) -> None:
        (axes,) = all_axes
        _draw_bars(axes, [one.total for one in inputs], -BAR / 2, TOTAL_COLOUR)
        _draw_bars(axes, [one.first_order for one in inputs], BAR / 2, FIRST_ORDER_COLOUR)
        axes.axvline(0, color="black", linewidth=0.6)
        axes.set_yticks(range(len(inputs)), labels, parse_math=False)
        axes.set_ylim(len(inputs) - 0.4, -0.6)
        linear_ticks(axes.xaxis)
        axes.set_xlabel("Sobol' index (fraction of the variance)")

    height = max(len(inputs) * (CROWDED_ROW_HEIGHT if len(inputs) > CROWDED else ROW_HEIGHT), MIN_HEIGHT)
    frame = Frame(
        titles=[data.title(data.panel)],
        columns=1,
        panel_size=(PANEL_WIDTH, height),
        legend=legend,
        notes=notes,
        row_label_width=SMALL * data.fonts.width("\n".join(labels)) + 1,
        min_panel_height=1.1 * SMALL * (len(inputs) + 1),  # any lower, and the labels would touch
    )
    return build_figure(data, frame, draw)


def _draw_bars(axes: Axes, rows: Sequence[Statistic], offset: float, colour: str) -> None:
    places = np.arange(len(rows)) + offset
    axes.barh(places, [row.estimate for row in rows], BAR, color=colour)
    axes.hlines(places, [row.low for row in rows], [row.high for row in rows], color="black")
