"""Reference lines with the slopes that theory gives, and a legend above the panel that names their samplers."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes

from extgrid.arguments import Floats
from extgrid.catalogue.samplers import SamplerName
from extgrid.figures.layout import LegendEntry, add_legend
from extgrid.figures.panels import Panel
from extgrid.figures.plot_data import PlotData, Series
from extgrid.figures.series import floor_of
from extgrid.figures.style import SMALL, fraction

DASHES = [(0, (7, 4)), (0, (7, 2.5, 1.5, 2.5)), (0, (2, 3))]  # one for each slope that a panel can have
LINE: Any = {"color": "black", "linewidth": 0.7, "linestyle": DASHES[0]}
LEGEND: Any = {
    "loc": "lower right",
    "bbox_to_anchor": (1, 1.01),
    "borderaxespad": 0,
    "handlelength": 2,
    "labelspacing": 0.15,
}
SHARED_NOTE = "Above a panel, +2 after a sampler's name means that two more samplers have that slope in theory."


class Slope(NamedTuple):
    exponent: float
    samplers: list[SamplerName]  # those that have it; the line lies under the first one's series
    x: Floats  # of the line's two ends
    y: Floats


def slopes_of(data: PlotData, panel: Panel, series: Sequence[Series]) -> list[Slope]:
    """Return a line for each distinct proved exponent of the samplers on curves, those of random samplers first.

    Each runs along the larger half of the fitted sizes, a little under its series.
    """
    rates, floor = data.rates_of(panel), floor_of(data, series)
    proved = rates[rates["slope"].notna() & rates["theory"].notna() & (rates["curve"] != "")]
    by_exponent: dict[float, list[Any]] = defaultdict(list)
    for row in sorted(proved.itertuples(), key=lambda row: not data.sampler_at(row).random):
        by_exponent[round(float(row.theory), 9)].append(row)
    by_sampler, slopes = {one.sampler: one for one in series}, []
    for rows in by_exponent.values():
        rate, samplers = rows[0], [data.sampler_at(row) for row in rows]
        if first := by_sampler.get(samplers[0]):
            n, values = first.x, first.columns["value"]
            spanned = (n >= math.sqrt(rate.n_min * rate.n_max) / 2) & (n <= rate.n_max) & (values >= floor)
            if spanned.sum() > 1:
                constant = (values[spanned] * n[spanned] ** -rate.theory).min() / data.measure.reference_gap**data.power
                ends = n[spanned][[0, -1]]
                slopes.append(Slope(rate.theory, samplers, ends, np.asarray(constant * ends**rate.theory)))
    return slopes[: len(DASHES)]


def draw(axes: Axes, data: PlotData, slopes: Sequence[Slope], width: float) -> None:
    """Draw the lines, and their legend between the title and the panel, which is `width` ems wide."""
    entries = []
    for slope, dashes in zip(slopes, DASHES, strict=False):
        style = LINE | {"linestyle": dashes}
        axes.plot(slope.x, slope.y, **style)
        entries.append(LegendEntry(_label(data, slope, width / SMALL), style))
    if entries:  # the title's padding already makes room for the legend
        add_legend(axes, data, entries, fontsize=SMALL * mpl.rcParams["font.size"], **LEGEND).set_in_layout(False)


def _label(data: PlotData, slope: Slope, width: float) -> str:
    start = f"slope {fraction(slope.exponent).replace('-', '−')}: "
    others = f" +{len(slope.samplers) - 1}" if len(slope.samplers) > 1 else ""
    sampler = data.sampler_label(slope.samplers[0], glossed=False).replace("\n", " ")
    room = max(width - data.fonts.width(start + others), 3)
    return start + data.fonts.wrap(sampler, room, max_lines=1) + others
