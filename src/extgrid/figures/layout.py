"""The frame of a figure: notes, a grid of titled panels, and a legend, placed by Matplotlib's constrained layout.

That layout neither wraps text nor sizes the figure, so those are done here.
Lengths are in ems, so that they scale with the font.
"""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.text import Text

from extgrid.catalogue.samplers import SamplerName
from extgrid.figures.fonts import Fonts, no_glyph_warnings
from extgrid.figures.page_data import PageData
from extgrid.figures.series_styles import style_of
from extgrid.figures.style import GREY, NO_LAYOUT, SMALL, style

POINTS_PER_INCH = 72
LINE = 1.3  # the height of a line of text
PAD = 0.5  # around each panel, the legend and the notes
AXIS_WIDTH, AXIS_HEIGHT = 6.5, 5  # roughly what ticks, labels and padding add to a panel
LEGEND_HANDLE = 5  # what the sample of a line and the gaps around it add to a label in the legend
MIN_FIGURE_WIDTH, MIN_PANEL_WIDTH, MAX_LABEL_WIDTH = 46, 11, 34
TITLE_LINES, LABEL_LINES, NOTE_LINES = 5, 6, 20  # a longer text is shortened with an ellipsis
SHRINK = 0.92  # the step by which the font is made smaller if the panels do not fit


class LegendEntry(NamedTuple):
    label: str
    style: dict[str, Any] | SamplerName  # arguments of `Line2D`, or the sampler whose style to use


@dataclass
class Frame:
    """What a figure needs room for."""

    titles: Sequence[str | None]  # of the panels, row by row; None leaves a place empty
    columns: int
    panel_size: tuple[float, float]  # used unless the user has set the figure's size
    legend: Sequence[LegendEntry]
    notes: Sequence[str] = ()
    key_lines: int = 0  # lines of small text to leave free between a title and its panel
    row_label_width: float = 0  # of any labels that only the first column has, in place of a y axis on every panel
    min_panel_height: float = 7

    @property
    def rows(self) -> int:
        return math.ceil(len(self.titles) / self.columns)

    @property
    def axes_width(self) -> float:
        """Roughly the part of the figure's width that the panels themselves cannot use."""
        return self.row_label_width + 2 * self.columns if self.row_label_width else AXIS_WIDTH * self.columns


def build_figure(data: PageData, frame: Frame, draw: Callable[[list[Axes], float], None]) -> Figure:
    """Make a figure and lay it out. `draw` fills the empty panels, and is told their approximate width.

    If the panels do not fit the size that the user has set, it is made again with a smaller font.
    """
    points = data.keys.font.size
    if data.keys.size:
        least_width = frame.axes_width + frame.columns * MIN_PANEL_WIDTH
        least_height = frame.rows * (frame.min_panel_height + AXIS_HEIGHT + LINE * (1 + frame.key_lines))
        points = min(points, *(POINTS_PER_INCH * np.array(data.keys.size) / [least_width, least_height]))
    while True:
        with mpl.rc_context(style(data.fonts.families, points)), no_glyph_warnings():
            figure, panel_width = _empty_figure(data, frame, em=points / POINTS_PER_INCH)
            draw(figure.axes, panel_width)
            if _lay_out(figure, points, frame.min_panel_height) or not data.keys.size or points <= 1:
                break
        points *= SHRINK
    for text in figure.findobj(Text):  # whoever restyles the figure may want to write mathematics
        if "$" not in text.get_text():
            text.set_parse_math(True)
    return figure


def freeze_layout(figure: Figure) -> None:
    """Keep everything where the layout has put it, so that saving in each format does not lay it out again."""
    with mpl.rc_context(NO_LAYOUT):
        figure.set_layout_engine(None)


def add_legend(parent: Figure | Axes, entries: Sequence[LegendEntry], **options: Any) -> Legend:
    styles = [style_of(entry.style) if isinstance(entry.style, SamplerName) else entry.style for entry in entries]
    legend = parent.legend([Line2D([], [], **line) for line in styles], ["."] * len(entries), **options)
    for text, entry in zip(legend.get_texts(), entries, strict=True):
        text.set_text(entry.label)  # set afterwards, because Matplotlib drops a label that begins with an underscore
    return legend


def show_message(axes: Axes, message: str) -> None:
    """Say in an empty panel why it has nothing to show."""
    axes.text(0.5, 0.5, message, transform=axes.transAxes, ha="center", va="center", color=GREY, in_layout=False)
    axes.set(xticks=[], yticks=[])


def _empty_figure(data: PageData, frame: Frame, em: float) -> tuple[Figure, float]:
    """Return a figure with its texts and empty panels, and the panels' approximate width. `em` is in inches."""
    size, fonts = data.keys.size, data.fonts
    width = size[0] / em if size else max(frame.axes_width + frame.columns * frame.panel_size[0], MIN_FIGURE_WIDTH)
    panel_width, text_width = (width - frame.axes_width) / frame.columns, width - 4 * PAD
    figure = Figure(layout=ConstrainedLayoutEngine(w_pad=PAD * em, h_pad=PAD * em, wspace=0.04, hspace=0))
    FigureCanvasAgg(figure)  # one renderer then serves all the measuring, and caches the sizes of texts

    texts: list[Text | Legend] = []
    if notes := " ".join(filter(None, [*frame.notes, *data.notes])):
        size_of_notes = SMALL * mpl.rcParams["font.size"]
        texts.append(figure.suptitle(fonts.wrap(notes, text_width / SMALL, NOTE_LINES), color=GREY, size=size_of_notes))
    if frame.legend:
        texts.append(_figure_legend(figure, fonts, frame.legend, text_width))

    grid, key_height = figure.add_gridspec(frame.rows, frame.columns), LINE * SMALL * frame.key_lines
    for place, title in enumerate(frame.titles):
        if title is not None:
            pad = (0.6 + key_height) * mpl.rcParams["font.size"]
            axes = figure.add_subplot(grid[place])
            axes.set_title(fonts.wrap(title, panel_width, TITLE_LINES), pad=pad)
            axes.spines[:].set_in_layout(False)  # they need no room, and are slow to measure

    title_height = LINE * max(axes.get_title().count("\n") + 1 for axes in figure.axes)
    grid_height = frame.rows * (title_height + key_height + frame.panel_size[1] + AXIS_HEIGHT)
    text_inches = sum(text.get_window_extent().height / figure.dpi + 2 * PAD * em for text in texts)
    width_inches, height_inches = size or (width * em, grid_height * em + text_inches)
    figure.set_size_inches(width_inches, height_inches)
    return figure, panel_width


def _figure_legend(figure: Figure, fonts: Fonts, entries: Sequence[LegendEntry], width: float) -> Legend:
    """Add the legend under the panels, in as few rows as its width allows."""
    label_width = min(width - LEGEND_HANDLE, MAX_LABEL_WIDTH)
    entries = [entry._replace(label=fonts.wrap(entry.label, label_width, LABEL_LINES)) for entry in entries]
    widths = [fonts.width(entry.label) + LEGEND_HANDLE for entry in entries]
    for rows in range(1, len(entries) + 1):
        columns = math.ceil(len(entries) / rows)
        if sum(column.max() for column in np.array_split(widths, columns)) <= width:
            break
    return add_legend(figure, entries, loc="outside lower center", ncols=columns)


def _lay_out(figure: Figure, points: float, min_panel_height: float) -> bool:
    """Run the constrained layout, and say whether it left the panels enough room."""
    engine = figure.get_layout_engine()
    assert engine is not None
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "constrained_layout not applied")
        try:
            engine.execute(figure)
        except UserWarning:
            return False
    for axes in figure.axes:  # the layout lets an axis label be longer than its axis, so such a label is made smaller
        for label, length in ((axes.xaxis.label, axes.bbox.width), (axes.yaxis.label, axes.bbox.height)):
            label_length = max(*label.get_window_extent().size, 1)
            label.set_fontsize(points * min(1, length / label_length))
    em = points * figure.dpi / POINTS_PER_INCH  # in pixels
    return all(axes.bbox.height >= min_panel_height * em for axes in figure.axes)
