"""Lines with the slopes that theory gives, and a key above the panel that says whose they are."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from extgrid.arguments import Floats
from extgrid.catalogue.samplers import SamplerName
from extgrid.figures.grid import Panel
from extgrid.figures.legends import Entry, legend
from extgrid.figures.plot_data import View
from extgrid.figures.series import Trace, floor_of
from extgrid.figures.style import SMALL, fraction

DASHES = [(0, (7, 4)), (0, (7, 2.5, 1.5, 2.5)), (0, (2, 3))]  # one for each slope that a panel can have
HANDLE = 2.0  # ems
SHARED = "A slope is from theory. After its sampler, +2 means that two more have it."


class Slope(NamedTuple):
    exponent: float
    samplers: list[SamplerName]  # that have it; the line lies under the first
    ends: Floats
    heights: Floats


def slopes_of(view: View, panel: Panel, traces: Sequence[Trace]) -> list[Slope]:
    """One for each exponent of the samplers on curves, random ones first."""
    rates, floor = view.rates_of(panel), floor_of(view, traces)
    proved = rates[rates["slope"].notna() & rates["theory"].notna() & (rates["curve"] != "")]
    owners: dict[float, list[Any]] = defaultdict(list)
    for row in sorted(proved.itertuples(), key=lambda row: not view.sampler_at(row).random):
        owners[round(float(row.theory), 9)].append(row)
    by_sampler, slopes = {trace.sampler: trace for trace in traces}, []
    for rows in owners.values():
        first, samplers = rows[0], [view.sampler_at(row) for row in rows]
        if trace := by_sampler.get(samplers[0]):
            upper_half = (trace.x >= math.sqrt(first.n_min * first.n_max) / 2) & (trace.x <= first.n_max)
            shown = upper_half & (trace.cells["value"] >= floor)
            if shown.sum() > 1:
                constant = (trace.cells["value"][shown] * trace.x[shown] ** -first.theory).min()
                ends, gap = trace.x[shown][[0, -1]], view.measure.reference_gap**view.power
                slopes.append(Slope(first.theory, samplers, ends, np.asarray(constant / gap * ends**first.theory)))
    return slopes[: len(DASHES)]


def draw(axes: Axes, view: View, slopes: Sequence[Slope], width: float) -> None:
    """The key stands between the title and the panel, which is so many ems wide."""
    entries = []
    for slope, dashes in zip(slopes, DASHES, strict=False):
        style: Any = {"color": "black", "linewidth": 0.7, "linestyle": dashes}
        axes.plot(slope.ends, slope.heights, **style)
        entries.append(Entry(_label(view, slope, width / SMALL + 1), style))
    if entries:
        size = axes.xaxis.label.get_fontproperties().get_size_in_points() * SMALL
        place = {"loc": "lower right", "bbox_to_anchor": (1.03, 1.01), "labelspacing": 0.15}
        legend(axes, entries, fontsize=size, handlelength=HANDLE, **place)


def _label(view: View, slope: Slope, width: float) -> str:
    start = f"slope {fraction(slope.exponent).replace('-', '−')}: "
    others = f" +{len(slope.samplers) - 1}" if len(slope.samplers) > 1 else ""
    owner = view.sampler_label(slope.samplers[0], glossed=False).replace("\n", " ")
    room = max(width - view.lettering.width(start + others), 3)
    return start + view.lettering.wrap(owner, room, most_lines=1) + others
