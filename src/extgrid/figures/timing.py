"""The measured quantity against processor time, which shows each sampler's accuracy for its cost."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from extgrid.analysis.missing import COMBINATIONS, NOT_SAMPLED
from extgrid.figures.layout import Frame, build_figure, show_message
from extgrid.figures.plot_data import PlotData
from extgrid.figures.series import draw_values, mark_entries, panel_size, sampler_entries
from extgrid.figures.ticks import log_x_axis


def timing(data: PlotData) -> Figure:
    by_panel = [data.rows_of(panel) for panel in data.page.panels]
    series = [data.series(rows[rows["seconds"] > 0], x="seconds") for rows in by_panel]
    legend = sampler_entries(data, series) + mark_entries(data, series, bars=True)

    def draw(all_axes: list[Axes], width: float) -> None:
        for axes, in_panel, rows in zip(all_axes, series, by_panel, strict=True):
            if not in_panel:
                show_message(axes, NOT_SAMPLED if set(rows["is_sampled"]) == {False} else "no times recorded")
            elif draw_values(axes, data, in_panel, bars=True):
                log_x_axis(axes, (one.x for one in in_panel), width)
                axes.set_xlabel("processor seconds")

    titles = list(map(data.title, data.page.panels))
    return build_figure(data, Frame(titles, data.page.columns, panel_size(data), legend, [_untimed_note(data)]), draw)


def _untimed_note(data: PlotData) -> str:
    seconds = data.rows.loc[data.rows["is_sampled"], "seconds"]
    if not (untimed := int((~(seconds > 0)).sum())):
        return ""
    return (
        f"No time was recorded for {untimed} of {len(seconds)} {COMBINATIONS}, so those are left out. "
        "Results stored by an earlier release have no times; run the study under a new name to measure them."
    )
