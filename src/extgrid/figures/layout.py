"""Laying out a figure: titled panels, above a legend and notes.

Margins are worked out from the widths of the texts, since an automatic layout takes longer than all the drawing.
Lengths are in ems, so that everything scales with the font.
"""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from extgrid.figures.legends import HANDLE, LEGEND_GAP, Entry, legend
from extgrid.figures.plate import Plate
from extgrid.figures.plot_data import View
from extgrid.figures.style import GREY, SMALL, style

POINTS_AN_INCH = 72
LINE = 1.3  # from one line of text to the next
EDGE, GAP = 0.6, 1.4  # around the figure, and to the right of and under each panel's labels
LEFT, BELOW = 5.8, 3.1  # for an axis's ticks and label
TICK, USUAL_TICK_LABEL = 0.9, 2.8  # an upright axis's tick with the gaps around its label, and that label
LEAST_WIDTH, WIDEST_ENTRY = 46, 34  # of a figure, and of a label in its legend
NARROWEST_PANEL = 11
SHRINK = 0.95
TITLE_LINES, ENTRY_LINES, NOTE_LINES = 5, 6, 20


@dataclass
class Contents:
    """What a figure needs room for."""

    titles: Sequence[str | None]  # row by row; None leaves a place empty
    columns: int
    panel: tuple[float, float]  # its width and height, if the figure's size is free
    entries: Sequence[Entry]
    notes: list[str] = field(default_factory=list)
    key_lines: int = 0  # between a title and its panel
    left: float = LEFT
    below: float = BELOW
    least_height: float = 7  # of a panel
    shares_left: bool = False  # only the first column has labels there


class Sheet:
    """The layout of some contents. Where they do not fit the size that was asked for, the font is made smaller."""

    def __init__(self, view: View, contents: Contents) -> None:
        self._view, self._contents, self._lettering = view, contents, view.lettering
        self._rows = math.ceil(len(contents.titles) / contents.columns)
        self._between = GAP + (0.6 if contents.shares_left else contents.left)
        self.points = view.keys.font.size
        while not self._arrange():
            self.points *= SHRINK

    @contextlib.contextmanager
    def drawing(self) -> Iterator[tuple[Figure, list[Axes]]]:
        """Give the figure and its empty panels, with the style in force."""
        with mpl.rc_context(style(self._lettering.families, self.points)):
            inches = self.points / POINTS_AN_INCH
            width, height = self._view.keys.size or (self._width * inches, self._height * inches)
            figure = Plate(figsize=(width, height))
            yield figure, self._panels(figure)
            self._foot(figure)
            for text in figure.findobj(Text):  # so that whoever restyles the figure can write mathematics
                if "$" not in text.get_text():
                    text.set_parse_math(True)

    def label_upward(self, axes: Axes, label: str) -> None:
        """Label a panel's upright axis, clear of its ticks, and in smaller letters if the panel is too low."""
        ticks = "\n".join(tick.get_text() for tick in axes.get_yticklabels())
        offset = TICK + max(SMALL * self._lettering.width(ticks), USUAL_TICK_LABEL)
        axes.yaxis.set_label_coords(-offset / self.panel_width, 0.5)
        share = min(1, (self.panel_height + 2) / max(self._lettering.width(label), 1))
        axes.set_ylabel(label, size=share * self.points)

    def _arrange(self) -> bool:
        """Set every length for the present font, and say whether the panels have room."""
        contents, size = self._contents, self._view.keys.size
        beside = EDGE + contents.left + (contents.columns - 1) * self._between + GAP + EDGE
        free_width = max(beside + contents.columns * contents.panel[0], LEAST_WIDTH)
        self._width = size[0] * POINTS_AN_INCH / self.points if size else free_width
        self.panel_width = (self._width - beside) / contents.columns
        if self.panel_width < NARROWEST_PANEL:
            return False
        self._wrap_texts()
        title_lines = max(title.count("\n") + 1 for title in self._titles if title is not None)
        self._above = LINE * (title_lines + SMALL * contents.key_lines) + 0.6
        around = 2 * EDGE + self._rows * (self._above + contents.below + GAP / 2) + self._foot_height()
        self._height = size[1] * POINTS_AN_INCH / self.points if size else around + self._rows * contents.panel[1]
        self.panel_height = (self._height - around) / self._rows
        return self.panel_height >= contents.least_height

    def _wrap_texts(self) -> None:
        wrap, room = self._lettering.wrap, self._width - 2 * EDGE
        self._titles = [title and wrap(title, self.panel_width + GAP, TITLE_LINES) for title in self._contents.titles]
        widest = min(room - HANDLE - 2, WIDEST_ENTRY)
        self._labels = [wrap(entry.label, widest, ENTRY_LINES) for entry in self._contents.entries]
        notes = " ".join(filter(None, [*self._contents.notes, *_general_notes(self._view)]))
        self._notes = wrap(notes, room / SMALL, NOTE_LINES)
        counts = range(max(len(self._labels), 1), 0, -1)
        most = next((count for count in counts if self._legend_width(count) <= room), 1)
        self._legend_columns = math.ceil(len(self._labels) / max(math.ceil(len(self._labels) / most), 1))

    def _dealt(self, count: int) -> list[list[str]]:
        """The labels in columns, as Matplotlib deals them: the first columns are the longer."""
        each, extra = divmod(len(self._labels), count)
        starts = [k * each + min(k, extra) for k in range(count + 1)]
        return [self._labels[starts[k] : starts[k + 1]] for k in range(count)]

    def _legend_width(self, count: int) -> float:
        widths = [self._lettering.width("\n".join(column)) for column in self._dealt(count)]
        return sum(widths) + count * (HANDLE + 0.6 + LEGEND_GAP)

    def _notes_height(self) -> float:
        return SMALL * LINE * (self._notes.count("\n") + 1) + 0.4 if self._notes else 0

    def _foot_height(self) -> float:
        columns = self._dealt(max(self._legend_columns, 1))
        legend = max(sum(LINE * (label.count("\n") + 1) + 0.2 for label in column) for column in columns)
        return legend + self._notes_height()

    def _panels(self, figure: Figure) -> list[Axes]:
        contents, panels = self._contents, []
        under = contents.below + GAP / 2
        grid = figure.add_gridspec(
            self._rows,
            contents.columns,
            left=(EDGE + contents.left) / self._width,
            right=1 - (GAP + EDGE) / self._width,
            top=1 - (EDGE + self._above) / self._height,
            bottom=(EDGE + self._foot_height() + under) / self._height,
            wspace=self._between / self.panel_width,
            hspace=(self._above + under) / self.panel_height,
        )
        for place, title in enumerate(self._titles):
            if title is not None:
                panels.append(axes := figure.add_subplot(grid[place]))
                axes.set_title(title, pad=(0.6 + LINE * SMALL * contents.key_lines) * self.points)
                # Left to itself, Matplotlib measures every tick to place a label.
                axes.xaxis.set_label_coords(0.5, -(contents.below - LINE) / self.panel_height)
        return panels

    def _foot(self, figure: Figure) -> None:
        if self._notes:
            size = SMALL * self.points
            figure.text(0.5, EDGE / self._height, self._notes, ha="center", va="bottom", color=GREY, size=size)
        if self._labels:
            entries = [Entry(label, old.style) for label, old in zip(self._labels, self._contents.entries, strict=True)]
            anchor = 0.5, (EDGE + self._notes_height()) / self._height
            legend(figure, entries, loc="lower center", bbox_to_anchor=anchor, ncols=self._legend_columns)


def say(axes: Axes, reason: str) -> None:
    """Fill a panel that has nothing to draw."""
    axes.text(0.5, 0.5, reason, transform=axes.transAxes, ha="center", va="center", color=GREY)
    axes.set(xticks=[], yticks=[])


def _general_notes(view: View) -> Iterator[str]:
    yield view.page.note
    if not view.lettering.is_installed:
        yield f"The font {view.keys.font.family} is not installed."
    if view.lettering.missing:
        yield "No installed font has the characters shown as boxes; install one, or rename with figures.labels."
