"""The figure of errors divided by their rate. Curves converge at the same rate, and differ in these constants."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from extgrid.catalogue.samplers import SamplerName
from extgrid.catalogue.theory import exponent_of
from extgrid.curves import CURVES
from extgrid.figures.layout import Frame, LegendEntry, build_figure, show_message
from extgrid.figures.panels import Panel
from extgrid.figures.plot_data import PlotData
from extgrid.figures.series import floor_of, why_empty
from extgrid.figures.style import GREY, SMALL, fraction
from extgrid.figures.ticks import log_x_axis

POWER_OF_BASE: Any = {"marker": "o", "linestyle": "none", "alpha": 0.7, "markeredgewidth": 0}
OTHER_SIZE: Any = {"marker": "|", "linestyle": "none"}
OFFSET = 0.17  # of those two kinds of marker from the middle of their row, as a fraction of the row
PANEL_WIDTH, LINE_HEIGHT, LABEL_WIDTH = 20, 1.5, 22  # in ems
LABEL_LINES = 3


def constants(data: PlotData) -> Figure:
    """Draw panels that have a row for each sampler, and in each row a marker for each sample size."""
    panels, columns = data.page.panels, data.page.columns
    samplers = [sampler for sampler in data.samplers if sampler.record.look.shares_rate]
    labels = [data.fonts.wrap(data.sampler_label(sampler), LABEL_WIDTH, LABEL_LINES) for sampler in samplers]
    lines = max((label.count("\n") + 1 for label in labels), default=1) * (len(samplers) + 1)
    frame = Frame(
        titles=list(map(data.title, panels)),
        columns=columns,
        panel_size=(PANEL_WIDTH, LINE_HEIGHT * lines),
        legend=[
            LegendEntry("n is a power of the curve's base", POWER_OF_BASE | {"color": GREY}),
            LegendEntry("any other n", OTHER_SIZE | {"color": GREY}),
        ],
        row_label_width=SMALL * data.fonts.width("\n".join(labels)) + 1,
        min_panel_height=SMALL * lines,  # any lower, and the labels would touch
    )

    def draw(all_axes: list[Axes], width: float) -> None:
        for k, (axes, panel) in enumerate(zip(all_axes, panels, strict=True)):
            _draw_panel(axes, data, panel, samplers, width)
            axes.set_yticks(range(len(samplers)), [""] * len(labels) if k % columns else labels, parse_math=False)
            axes.set_ylim(len(samplers) - 0.4, -0.6)
            axes.yaxis.grid(True)

    return build_figure(data, frame, draw)


def _draw_panel(axes: Axes, data: PlotData, panel: Panel, samplers: Sequence[SamplerName], width: float) -> None:
    """Draw one panel. Errors at rounding level are left out, because they do not follow the rate."""
    series = [one for one in data.series(data.rows_of(panel), x="n") if one.sampler in samplers]
    floor, exponent = floor_of(data, series), _common_exponent(data.rates_of(panel))
    if np.isnan(floor):
        has_zeros = any((one.columns["value"] == 0).any() for one in series)
        show_message(axes, "every error is zero" if has_zeros else why_empty(series))
        return
    for sampler, sizes, columns in series:
        row, scaled, colour = samplers.index(sampler), columns["value"] / sizes**exponent, data.style(sampler)["color"]
        is_power = np.array([_is_power_of_base(sampler, int(n)) for n in sizes])
        for chosen, offset, style in ((is_power, -OFFSET, POWER_OF_BASE), (~is_power, OFFSET, OTHER_SIZE)):
            shown = scaled[chosen & (columns["value"] >= floor)]
            axes.plot(shown, np.full(len(shown), row + offset), color=colour, **style)
    log_x_axis(axes, (np.asarray(line.get_xdata()) for line in axes.lines), width)
    axes.set_xlabel(f"{data.quantity(series)} ÷ $n^{{{fraction(exponent)}}}$", parse_math=True)


def _common_exponent(rates: pd.DataFrame) -> float:
    """Return the steepest rate that is proved for a sampler on a curve, or else the median of their slopes."""
    slopes = rates[rates["curve"] != ""]
    choices = slopes["theory"].min(), slopes["slope"].dropna().quantile(), 0
    return next(exponent for exponent in choices if pd.notna(exponent))


def _is_power_of_base(sampler: SamplerName, n: int) -> bool:
    return not sampler.curve or exponent_of(n, CURVES[sampler.curve].base) is not None
