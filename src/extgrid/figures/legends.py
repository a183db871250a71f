"""Legends, of a figure or of one panel."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from extgrid.catalogue.samplers import SamplerName
from extgrid.figures.series_styles import style_of

HANDLE, LEGEND_GAP = 2.8, 1.4  # ems: the length of a sample of a line, and the room between columns


class Entry(NamedTuple):
    label: str
    style: dict[str, Any] | SamplerName  # a sampler's is found once the size of the font is settled


def legend(parent: Figure | Axes, entries: Sequence[Entry], **options: Any) -> Legend:
    """The labels are set afterwards, since Matplotlib would drop one that begins with an underscore."""
    handles: list[Artist] = [
        Line2D([], [], **(style_of(look) if isinstance(look, SamplerName) else look)) for _, look in entries
    ]
    spacing: Any = {"handlelength": HANDLE, "handletextpad": 0.6, "columnspacing": LEGEND_GAP, "labelspacing": 0.35}
    made = parent.legend(handles, ["."] * len(entries), borderpad=0, borderaxespad=0, **spacing | options)
    for text, entry in zip(made.get_texts(), entries, strict=True):
        text.set_text(entry.label)
    return made
