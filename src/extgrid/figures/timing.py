"""Error against processor time: what a sampler gives for its cost."""

import math

from matplotlib.figure import Figure

from extgrid.figures.layout import Contents, Sheet, say
from extgrid.figures.plot_data import View
from extgrid.figures.series import Trace, draw_errors, key_entries, panel_size, sampler_entries
from extgrid.figures.ticks import log_across, log_ticks


def timing(view: View) -> Figure:
    panels = view.page.panels
    cells = [rows[rows["seconds"] > 0] for rows in map(view.cells_of, panels)]
    traces = [[Trace(sampler, own["seconds"], own) for sampler, own in view.series(rows)] for rows in cells]
    timed = {trace.sampler for own in traces for trace in own}
    entries = [entry for sampler, entry in zip(view.samplers, sampler_entries(view), strict=True) if sampler in timed]
    entries += key_entries(view, traces, bars=True)
    titles = list(map(view.title, panels))
    sheet = Sheet(view, Contents(titles, view.page.columns, panel_size(view), entries, notes=[_note(view)]))

    with sheet.drawing() as (figure, all_axes):
        for axes, own, rows in zip(all_axes, traces, cells, strict=True):
            if not own:
                say(axes, "no times recorded")
            elif not math.isnan(draw_errors(axes, view, own, bars=True)):
                log_across(axes, (trace.x for trace in own), sheet.panel_width)
                log_ticks(axes.yaxis, sheet.panel_height)
                axes.set_xlabel("processor seconds")
                sheet.label_upward(axes, view.quantity(rows))
    return figure


def _note(view: View) -> str:
    untimed = int((~(view.cells["seconds"] > 0)).sum())
    if not untimed:
        return ""
    return (
        f"{untimed} of {len(view.cells)} cells have no recorded time and are left out. "
        "Results stored by an earlier release have none; run the study under a new name to time them."
    )
