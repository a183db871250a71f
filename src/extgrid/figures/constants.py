"""Errors divided by their rate. Curves share their rates, so it is these constants that tell them apart."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from extgrid.catalogue.samplers import SamplerName
from extgrid.catalogue.theory import exponent_of
from extgrid.curves import CURVES
from extgrid.figures.layout import Contents, Sheet, say
from extgrid.figures.legends import Entry
from extgrid.figures.plot_data import View
from extgrid.figures.series import Trace, floor_of
from extgrid.figures.series_styles import style_of
from extgrid.figures.style import GREY, SMALL, fraction
from extgrid.figures.ticks import log_across

SUITED: Any = {"marker": "o", "linestyle": "none", "alpha": 0.7, "markeredgewidth": 0}
OTHER: Any = {"marker": "|", "linestyle": "none"}
OFFSET = 0.17  # of those two from the middle of their row
RATE_WIDTH = 4  # ems, of the rate in an axis's label
WIDTH, ROW, WIDEST_LABEL, LABEL_LINES = 20, 1.5, 22, 3  # ems, and lines


def constants(view: View) -> Figure:
    """One row a sampler and one dot a sample size."""
    panels, columns, lettering = view.page.panels, view.page.columns, view.lettering
    samplers = [sampler for sampler in view.samplers if sampler.record.look.shares_rate]
    labels = [lettering.wrap(view.sampler_label(sampler), WIDEST_LABEL, LABEL_LINES) for sampler in samplers]
    lines = max((label.count("\n") + 1 for label in labels), default=1)
    entries = [
        Entry("n a power of the curve's base", SUITED | {"color": GREY}),
        Entry("any other n", OTHER | {"color": GREY}),
    ]
    least = SMALL * lines * (len(samplers) + 1)  # the height at which those labels touch
    contents = Contents(
        titles=list(map(view.title, panels)),
        columns=columns,
        panel=(WIDTH, ROW * lines * (len(samplers) + 1)),
        entries=entries,
        left=SMALL * lettering.width("\n".join(labels)) + 1,
        below=3.4,
        least_height=least,
        shares_left=True,
    )
    sheet = Sheet(view, contents)

    with sheet.drawing() as (figure, all_axes):
        for k, (axes, panel) in enumerate(zip(all_axes, panels, strict=True)):
            cells, exponent = view.cells_of(panel), _common_exponent(view.rates_of(panel))
            if _panel(axes, view, cells, samplers, exponent):
                log_across(axes, (np.asarray(line.get_xdata()) for line in axes.lines), sheet.panel_width)
                label = f"{view.quantity(cells)} ÷ $n^{{{fraction(exponent)}}}$"
                share = min(1, sheet.panel_width / (lettering.width(view.quantity(cells)) + RATE_WIDTH))
                axes.set_xlabel(label, parse_math=True, size=share * sheet.points)
            axes.set_yticks(range(len(samplers)), [""] * len(labels) if k % columns else labels)
            axes.set_ylim(len(samplers) - 0.4, -0.6)
            axes.yaxis.grid(True)
    return figure


def _common_exponent(rates: pd.DataFrame) -> float:
    """The steepest rate proved here of a curve; failing that, the slopes' median."""
    slopes = rates[rates["curve"] != ""]
    choices = slopes["theory"].min(), slopes["slope"].dropna().quantile(), 0
    return next(exponent for exponent in choices if pd.notna(exponent))


def _panel(axes: Axes, view: View, cells: pd.DataFrame, samplers: Sequence[SamplerName], exponent: float) -> bool:
    """Say whether there was anything to draw. Errors at the level of rounding have no constant."""
    traces = [Trace(sampler, own["n"], own) for sampler, own in view.series(cells) if sampler in samplers]
    floor = floor_of(view, traces)
    if np.isnan(floor):
        say(axes, "no error above zero")
        return False
    for sampler, sizes, own in traces:
        row, scaled, colour = samplers.index(sampler), own["value"] / sizes**exponent, style_of(sampler)["color"]
        suited = np.array([_suits(sampler, int(n)) for n in sizes])
        for chosen, offset, style in ((suited, -OFFSET, SUITED), (~suited, OFFSET, OTHER)):
            shown = scaled[chosen & (own["value"] >= floor)]
            axes.plot(shown, np.full(len(shown), row + offset), color=colour, **style)
    return True


def _suits(sampler: SamplerName, n: int) -> bool:
    return not sampler.curve or exponent_of(n, CURVES[sampler.curve].base) is not None
