"""The paper's Figure 6 for any study: the measured quantity against n, with a panel per integrand and dimension."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from extgrid.figures import references
from extgrid.figures.layout import Frame, LegendEntry, build_figure
from extgrid.figures.plot_data import PlotData, Series
from extgrid.figures.series import draw_values, is_crowded, mark_entries, panel_size, sampler_entries
from extgrid.figures.style import EXACT_LINE
from extgrid.figures.ticks import log_x_axis


def convergence(data: PlotData) -> Figure:
    panels = data.page.panels
    series = [data.series(data.rows_of(panel), x="n") for panel in panels]
    slopes = [references.slopes_of(data, panel, in_panel) for panel, in_panel in zip(panels, series, strict=True)]
    bounds = [_theorem_bounds(data, in_panel, panel.d) for panel, in_panel in zip(panels, series, strict=True)]

    legend = sampler_entries(data, series)
    if any(_with_formula(data, in_panel) for in_panel in series):
        legend.append(LegendEntry("exact", EXACT_LINE))
    if any(slopes):
        legend.append(LegendEntry("slope from theory", references.LINE))
    theorems = {name: bounded for in_panel in reversed(bounds) for name, bounded in in_panel.items()}
    legend += [LegendEntry(name, _bound_style(data, bounded)) for name, bounded in theorems.items()]
    legend += mark_entries(data, series)
    is_shared = any(len(slope.samplers) > 1 for in_panel in slopes for slope in in_panel)
    notes = [references.SHARED_NOTE] if is_shared else []

    def draw(all_axes: list[Axes], width: float) -> None:
        for axes, in_panel, its_slopes, its_bounds in zip(all_axes, series, slopes, bounds, strict=True):
            _draw_panel(axes, data, in_panel, its_slopes, list(its_bounds.values()), width)

    titles, subtitle_lines = list(map(data.title, panels)), max(map(len, slopes))
    return build_figure(data, Frame(titles, data.page.columns, panel_size(data), legend, notes, subtitle_lines), draw)


def _draw_panel(
    axes: Axes,
    data: PlotData,
    panel: Sequence[Series],
    slopes: Sequence[references.Slope],
    bounds: Sequence[Series],
    width: float,
) -> None:
    heights = np.concatenate([[], *(slope.y for slope in slopes), *(series.columns["theorem"] for series in bounds)])
    if not draw_values(axes, data, panel, also_show=list(heights[heights > 0])):
        return
    bottom, top = axes.get_ylim()
    for series in _with_formula(data, panel):
        shown = (bottom < series.columns["formula"]) & (series.columns["formula"] < top)
        axes.plot(series.x[shown], series.columns["formula"][shown], **EXACT_LINE)
    for series in bounds:
        axes.plot(series.x, series.columns["theorem"], **_bound_style(data, series))
    references.draw(axes, data, slopes, width)
    log_x_axis(axes, (series.x for series in panel), width, base=2)
    axes.set_xlabel("sample size n")


def _with_formula(data: PlotData, panel: Sequence[Series]) -> list[Series]:
    """Return the series whose exact values are drawn. In a crowded figure none are, as they would only add clutter."""
    joined = [] if is_crowded(data) else [series for series in panel if series.sampler.record.look.joined]
    return [series for series in joined if (series.columns["formula"] > 0).any()]


def _theorem_bounds(data: PlotData, panel: Sequence[Series], d: int) -> dict[str, Series]:
    """Map the name of each proved bound in a panel to the first series that it applies to."""
    bounds: dict[str, Series] = {}
    for series in panel:
        if len(sizes := series.x[series.columns["theorem"] > 0]):
            bounds.setdefault(data.measure.theorem(series.sampler, d, int(sizes[0])), series)
    return bounds


def _bound_style(data: PlotData, series: Series) -> dict[str, Any]:
    return {"linewidth": 0.9, "linestyle": (0, (1, 2.5)), "color": data.style(series.sampler)["color"]}
