"""The paper's Figure 6, for any study: error or discrepancy against n, one panel an integrand and dimension."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from extgrid.figures import references
from extgrid.figures.layout import Contents, Sheet
from extgrid.figures.legends import Entry
from extgrid.figures.plot_data import View
from extgrid.figures.series import Trace, draw_errors, is_crowded, key_entries, panel_size, sampler_entries
from extgrid.figures.series_styles import style_of
from extgrid.figures.ticks import log_across, log_ticks

EXACT: Any = {"color": "black", "linewidth": 0.5, "zorder": 4}
THEOREM: Any = {"linewidth": 0.9, "linestyle": (0, (1, 2.5))}


def convergence(view: View) -> Figure:
    panels = view.page.panels
    cells = [view.cells_of(panel) for panel in panels]
    traces = [[Trace(sampler, own["n"], own) for sampler, own in view.series(rows)] for rows in cells]
    slopes = [references.slopes_of(view, panel, own) for panel, own in zip(panels, traces, strict=True)]
    bounds = [_theorem_bounds(own, panel.d) for panel, own in zip(panels, traces, strict=True)]

    entries = sampler_entries(view)
    if any(map(len, (_with_exact_values(view, own) for own in traces))):
        entries.append(Entry("exact", EXACT))
    theorems = {name: trace for own in reversed(bounds) for name, trace in own.items()}
    entries += [Entry(name, _bound_style(trace)) for name, trace in theorems.items()]
    entries += key_entries(view, traces)
    titles, key_lines = list(map(view.title, panels)), max(map(len, slopes))
    is_shared = any(len(slope.samplers) > 1 for own in slopes for slope in own)
    notes = [references.SHARED] if is_shared else []
    sheet = Sheet(view, Contents(titles, view.page.columns, panel_size(view), entries, notes, key_lines))

    with sheet.drawing() as (figure, all_axes):
        for k, axes in enumerate(all_axes):
            if _panel(axes, view, traces[k], slopes[k], list(bounds[k].values())):
                references.draw(axes, view, slopes[k], sheet.panel_width)
                log_across(axes, (trace.x for trace in traces[k]), sheet.panel_width, base=2)
                log_ticks(axes.yaxis, sheet.panel_height)
                axes.set_xlabel("sample size n")
                sheet.label_upward(axes, view.quantity(cells[k]))
    return figure


def _panel(
    axes: Axes, view: View, traces: Sequence[Trace], slopes: Sequence[references.Slope], bounds: Sequence[Trace]
) -> bool:
    """Say whether there was anything to draw."""
    heights = np.concatenate([[], *(slope.heights for slope in slopes), *(trace.cells["bound"] for trace in bounds)])
    if math.isnan(draw_errors(axes, view, traces, also=list(heights[heights > 0]))):
        return False
    bottom, top = axes.get_ylim()
    for trace in _with_exact_values(view, traces):
        shown = (bottom < trace.cells["known"]) & (trace.cells["known"] < top)
        axes.plot(trace.x[shown], trace.cells["known"][shown], **EXACT)
    for trace in bounds:
        axes.plot(trace.x, trace.cells["bound"], **_bound_style(trace))
    return True


def _with_exact_values(view: View, traces: Sequence[Trace]) -> list[Trace]:
    """Among many samplers, further lines would only thicken theirs."""
    joined = [] if is_crowded(view) else [trace for trace in traces if trace.sampler.record.look.joined]
    return [trace for trace in joined if (trace.cells["known"] > 0).any()]


def _theorem_bounds(traces: Sequence[Trace], d: int) -> dict[str, Trace]:
    """Each distinct bound on the discrepancy, with the first sampler that it holds for."""
    bounds: dict[str, Trace] = {}
    for trace in traces:
        sampler, sizes = trace.sampler, trace.x[trace.cells["bound"] > 0]
        if len(sizes) and (bound := sampler.record.discrepancy_bound(sampler, d, int(sizes[0]))):
            bounds.setdefault(bound.theorem, trace)
    return bounds


def _bound_style(trace: Trace) -> dict[str, Any]:
    return {**THEOREM, "color": style_of(trace.sampler)["color"]}
