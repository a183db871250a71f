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
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.text import Text

from extgrid.catalogue.samplers import SamplerName
from extgrid.figures.fonts import no_glyph_warnings
from extgrid.figures.formulas import split
from extgrid.figures.page_data import PageData
from extgrid.figures.saving import TrueTypeFigure
from extgrid.figures.style import GREY, NO_LAYOUT, SMALL, style

POINTS_PER_INCH = 72
LINE = 1.3  # the height of a line of text
PAD = 0.5  # around each panel, the legend and the notes
AXIS_WIDTH, AXIS_HEIGHT = 6.5, 5  # roughly what ticks, labels and padding add to a panel
LEGEND_HANDLE = 5  # what the sample of a line and the gaps around it add to a label in the legend
MIN_FIGURE_WIDTH, MIN_PANEL_WIDTH, MAX_LABEL_WIDTH = 46, 11, 34
TITLE_LINES, LABEL_LINES, NOTE_LINES = 5, 6, 20  # a longer text is shortened with an ellipsis
INNER_LEGEND: Any = {"frameon": True, "edgecolor": "none", "framealpha": 0.7}  # it may cover the grid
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
    subtitle_lines: int = 0  # lines of small text to leave free between a title and its panel
    row_label_width: float = 0  # of any labels that only the first column has, in place of a y axis on every panel
    min_panel_height: float = 7

    @property
    def rows(self) -> int:
        return math.ceil(len(self.titles) / self.columns)

    @property
    def subtitle_height(self) -> float:
        return LINE * SMALL * self.subtitle_lines

    @property
    def axes_width(self) -> float:
        """Roughly the part of the figure's width that the panels themselves cannot use."""
        return self.row_label_width + 2 * self.columns if self.row_label_width else AXIS_WIDTH * self.columns


def build_figure(data: PageData, frame: Frame, draw: Callable[[list[Axes], float], None]) -> Figure:
    """Make a figure and lay it out. `draw` fills the empty panels, and is told their approximate width.

    If the panels do not fit the size that the user has set, it is made again with a smaller font.
    """
    if data.given_axes is not None:
        return _fill_given_axes(data.given_axes, data, frame, draw)
    points = data.keys.font.size
    if data.keys.size:
        min_width = frame.axes_width + frame.columns * MIN_PANEL_WIDTH
        min_height = frame.rows * (frame.min_panel_height + AXIS_HEIGHT + LINE * (1 + frame.subtitle_lines))
        points = min(points, *(POINTS_PER_INCH * np.array(data.keys.size) / [min_width, min_height]))
    while True:
        with mpl.rc_context(style(data.fonts.families, points)), no_glyph_warnings():
            figure, panel_width = _empty_figure(data, frame, em=points / POINTS_PER_INCH)
            draw(figure.axes, panel_width)
            _set_formulas(figure, data)
            if _lay_out(figure, points, frame.min_panel_height) or not data.keys.size or points <= 1:
                break
        points *= SHRINK
    _allow_mathematics(figure.findobj(Text))
    return figure


def freeze_layout(figure: Figure) -> None:
    """Keep everything where the layout has put it, so that saving in each format does not lay it out again."""
    with mpl.rc_context(NO_LAYOUT):
        figure.set_layout_engine(None)


def add_legend(parent: Figure | Axes, data: PageData, entries: Sequence[LegendEntry], **options: Any) -> Legend:
    styles = [data.style(entry.style) if isinstance(entry.style, SamplerName) else entry.style for entry in entries]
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
    figure = TrueTypeFigure(layout=ConstrainedLayoutEngine(w_pad=PAD * em, h_pad=PAD * em, wspace=0.04, hspace=0))
    FigureCanvasAgg(figure)  # one renderer then serves all the measuring, and caches the sizes of texts

    texts: list[Text | Legend] = []
    if notes := " ".join(filter(None, [*frame.notes, *data.notes])):
        size_of_notes = SMALL * mpl.rcParams["font.size"]
        texts.append(figure.suptitle(fonts.wrap(notes, text_width / SMALL, NOTE_LINES), color=GREY, size=size_of_notes))
    if frame.legend:
        texts.append(_figure_legend(figure, data, frame.legend, text_width))

    grid = figure.add_gridspec(frame.rows, frame.columns)
    for place, title in enumerate(frame.titles):
        if title is not None:
            axes = figure.add_subplot(grid[place])
            _set_title(axes, fonts.wrap(title, panel_width, TITLE_LINES), frame)
            axes.spines[:].set_in_layout(False)  # they need no room, and are slow to measure

    title_height = LINE * max(axes.get_title().count("\n") + 1 for axes in figure.axes)
    grid_height = frame.rows * (title_height + frame.subtitle_height + frame.panel_size[1] + AXIS_HEIGHT)
    text_inches = sum(text.get_window_extent().height / figure.dpi + 2 * PAD * em for text in texts)
    width_inches, height_inches = size or (width * em, grid_height * em + text_inches)
    figure.set_size_inches(width_inches, height_inches)
    return figure, panel_width


def _fill_given_axes(
    all_axes: Sequence[Axes], data: PageData, frame: Frame, draw: Callable[[list[Axes], float], None]
) -> Figure:
    """Draw in the caller's axes, and leave the rest of their figure alone.

    The legend goes in the first of them. Any notes on the data become warnings, since there is no room for them.
    """
    titles = [title for title in frame.titles if title is not None]
    if len(all_axes) != len(titles):
        advice = "Pass one for each panel"
        if not data.page.kind.is_of_output:
            advice += ", or choose other panels with `integrands` and `dimensions`"
        raise ValueError(f"ax: this figure needs {len(titles)} axes, not {len(all_axes)}. {advice}")
    first, points = all_axes[0], data.keys.font.size
    figure = first.figure.figure  # the axes may be in a subfigure
    width = min(axes.bbox.width for axes in all_axes) / figure.dpi * POINTS_PER_INCH / points
    with mpl.rc_context(style(data.fonts.families, points)), no_glyph_warnings():
        for axes, title in zip(all_axes, titles, strict=True):
            _set_title(axes, data.fonts.wrap(title, width, TITLE_LINES), frame)
            for text in (axes.title, axes.xaxis.label, axes.yaxis.label):
                text.set_parse_math(False)
            axes.tick_params(grid_color=mpl.rcParams["grid.color"], grid_linewidth=mpl.rcParams["grid.linewidth"])
        draw(list(all_axes), width)
        if frame.subtitle_lines and (slope_legend := first.get_legend()):  # a second legend would replace it
            first.add_artist(slope_legend).set_clip_on(False)
        if frame.legend:
            entries = [entry._replace(label=data.fonts.wrap(entry.label, width, LABEL_LINES)) for entry in frame.legend]
            add_legend(first, data, entries, fontsize=SMALL * points, **INNER_LEGEND)
        for axes in all_axes:
            _set_formulas(axes, data)
            _allow_mathematics([axes.title, axes.xaxis.label, axes.yaxis.label])
    for note in filter(None, data.notes):
        warnings.warn(note, stacklevel=2)
    return figure


def _set_formulas(parent: Artist, data: PageData) -> None:
    """Turn on mathematics in each text that has one of the labels' formulas. Its other dollar signs stay plain."""
    for text in parent.findobj(Text) if data.fonts.formulas else []:
        parts = split(text.get_text(), data.fonts.formulas)
        if len(parts) > 1:
            parts[::2] = [part.replace("$", r"\$") for part in parts[::2]]
            text.set(text="".join(parts), parse_math=True)


def _allow_mathematics(texts: Sequence[Text]) -> None:
    """Enable mathtext in the texts without a dollar sign, so that a caller can replace them with formulas."""
    for text in texts:
        if "$" not in text.get_text():
            text.set_parse_math(True)


def _set_title(axes: Axes, title: str, frame: Frame) -> None:
    """Set a title. One with a formula is aligned by its lowest point, since a sum extends far below the baseline."""
    pad = (0.6 + frame.subtitle_height) * mpl.rcParams["font.size"]
    axes.set_title(title, pad=pad, verticalalignment="bottom" if "$" in title else "baseline")


def _figure_legend(figure: Figure, data: PageData, entries: Sequence[LegendEntry], width: float) -> Legend:
    """Add the legend under the panels, in as few rows as its width allows."""
    fonts, label_width = data.fonts, min(width - LEGEND_HANDLE, MAX_LABEL_WIDTH)
    entries = [entry._replace(label=fonts.wrap(entry.label, label_width, LABEL_LINES)) for entry in entries]
    widths = [fonts.width(entry.label) + LEGEND_HANDLE for entry in entries]
    for rows in range(1, len(entries) + 1):
        columns = math.ceil(len(entries) / rows)
        if sum(column.max() for column in np.array_split(widths, columns)) <= width:
            break
    return add_legend(figure, data, entries, loc="outside lower center", ncols=columns)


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
