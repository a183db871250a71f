"""A normal Q-Q plot of each sampler's errors, which shows whether Student's interval can be trusted for it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

from extgrid.arguments import Floats
from extgrid.catalogue.measures.flag_reasons import ROUNDING_LEVEL
from extgrid.catalogue.samplers import SamplerName
from extgrid.figures.grid import Page
from extgrid.figures.layout import Frame, LegendEntry, build_figure, show_message
from extgrid.figures.page_data import PageData
from extgrid.figures.panels import Panel
from extgrid.figures.style import GREY
from extgrid.figures.ticks import linear_ticks
from extgrid.settings.figures import Figures
from extgrid.settings.study import Study

POINTS = 81  # the maximum number of points of one sampler in a panel
MAX_DEVIATIONS = 6  # an error beyond this is drawn at the axis's end, so that it does not flatten the rest
MARKED_TAILS = 2.6  # beyond this normal quantile, every point has a marker
PANEL_SIZE, LARGE_PANEL_SIZE = (19, 15), (23, 21)  # in ems; the second is for a single row
DIAGONAL: Any = {"color": "black", "linewidth": 0.6, "zorder": 1}
BEYOND: Any = {"linestyle": "none", "markersize": 6, "markeredgewidth": 0}
CARETS = {1: 10, -1: 11}  # Matplotlib's markers that point up and down


class Quantiles(NamedTuple):
    """One sampler's points in one panel."""

    sampler: SamplerName
    n: int
    normal: Floats
    errors: Floats  # in standard deviations from their mean; empty if they do not vary


class EstimatesData(PageData):
    def __init__(self, study: Study, keys: Figures, page: Page, estimates: xr.Dataset) -> None:
        super().__init__(study, keys, page)
        self.samplers = [sampler for sampler in self._samplers.values() if sampler.random]
        self._estimates = estimates[study.measured.variables[0]]
        self.load_fonts([*map(self.sampler_label, self.samplers), *map(self.title, page.panels)])

    def quantiles(self, panel: Panel) -> Iterator[Quantiles]:
        """Yield the quantiles of each random sampler, at the largest size at which it has all its estimates."""
        for sampler in self.samplers:
            series = self._estimates.sel(sampler=sampler.label, dimension=panel.d, integrand=panel.integrands[0])
            for n in reversed(self.study.sizes):
                if np.isfinite(values := series.sel(n=n).to_numpy()).all():
                    yield Quantiles(sampler, n, *_quantile_pairs(values))
                    break


def normality(data: EstimatesData) -> Figure:
    panels = [list(data.quantiles(panel)) for panel in data.page.panels]
    drawn = [[one for one in panel if len(one.errors)] for panel in panels]
    present = {one.sampler for panel in drawn for one in panel}
    legend = [LegendEntry(data.sampler_label(sampler), sampler) for sampler in data.samplers if sampler in present]
    if present:
        legend.append(LegendEntry("normal", DIAGONAL))
    if any(np.abs(one.errors).max() > MAX_DEVIATIONS for panel in drawn for one in panel):
        legend.append(LegendEntry("beyond the axis", BEYOND | {"marker": CARETS[1], "color": GREY}))
    notes = []
    if sum(map(len, drawn)) < len(panels) * len(data.samplers):
        notes.append("A sampler is left out where it has no estimates, or where they differ only by rounding.")

    def draw(all_axes: list[Axes], _width: float) -> None:
        for axes, panel in zip(all_axes, drawn, strict=True):
            _draw_panel(axes, data, panel)

    titles = [data.title(panel) + _sizes(in_panel) for panel, in_panel in zip(data.page.panels, drawn, strict=True)]
    size = LARGE_PANEL_SIZE if len(panels) <= data.page.columns else PANEL_SIZE
    return build_figure(data, Frame(titles, data.page.columns, size, legend, notes), draw)


def _quantile_pairs(estimates: Floats) -> tuple[Floats, Floats]:
    """Pair the sorted, standardised estimates with normal quantiles, at Blom's plotting positions.

    The pairs are thinned to even steps along the normal axis, which keeps the extreme ones.
    """
    count, deviation = len(estimates), estimates.std(ddof=1)
    if not ROUNDING_LEVEL * abs(estimates.mean()) < deviation < np.inf:
        return np.empty(0), np.empty(0)
    normal = ndtri((np.arange(1, count + 1) - 3 / 8) / (count + 1 / 4))
    kept = np.unique(np.searchsorted(normal, np.linspace(normal[0], normal[-1], POINTS)))
    kept = kept if count > POINTS else np.arange(count)
    return normal[kept], (np.sort(estimates)[kept] - estimates.mean()) / deviation


def _sizes(panel: list[Quantiles]) -> str:
    sizes = sorted({one.n for one in panel})
    return f", n = {' or '.join(map(str, sizes))}" if sizes else ""


def _draw_panel(axes: Axes, data: EstimatesData, panel: list[Quantiles]) -> None:
    if not panel:
        show_message(axes, "the estimates are missing or constant")
        return
    for turn, (sampler, _, normal, errors) in enumerate(panel):
        style, label = data.style(sampler), data.sampler_label(sampler)
        is_inside = np.abs(errors) <= MAX_DEVIATIONS
        x, y = normal[is_inside], errors[is_inside]
        # Near the diagonal, samplers take turns to show their markers, so that none hides the others.
        is_marked = (np.arange(len(x)) % len(panel) == turn) | (np.abs(x) > MARKED_TAILS)
        axes.plot(x, y, label=label, linewidth=0.7, markevery=is_marked, **style)
        for sign, caret in CARETS.items():
            if len(beyond := normal[sign * errors > MAX_DEVIATIONS]):
                heights = np.full(len(beyond), sign * MAX_DEVIATIONS)
                axes.plot(beyond, heights, marker=caret, color=style["color"], **BEYOND)
    ends = panel[0].normal[[0, -1]]
    axes.plot(ends, ends, **DIAGONAL)
    linear_ticks(axes.xaxis, most=9)
    linear_ticks(axes.yaxis, most=9)
    axes.set(xlabel="normal quantile", ylabel="standardised error")
