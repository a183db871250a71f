"""The figure of an output that has nothing to draw."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from extgrid.figures.layout import Frame, build_figure, show_message
from extgrid.figures.statistics.data import OutputData

NO_RESULTS = "no statistics, because some evaluations failed"
NO_FILE = "this output's file in evaluations/ is missing"
PANEL_SIZE = (36, 8)  # in ems


def message_figure(data: OutputData, message: str) -> Figure:
    def draw(all_axes: list[Axes], _width: float) -> None:
        show_message(all_axes[0], message)

    return build_figure(data, Frame([data.title(data.panel)], 1, PANEL_SIZE, legend=[]), draw)
