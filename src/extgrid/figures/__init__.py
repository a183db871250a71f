"""Tables and points to pictures."""

from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

from extgrid.figures.style import STYLE
from extgrid.study.layout import Layout


def draw(layout: Layout, name: str) -> Figure:
    """Draw one of a study's figures."""
    with mpl.rc_context(STYLE):
        if name in layout.pages:
            from extgrid.figures.constants import constants
            from extgrid.figures.convergence import convergence
            from extgrid.study.columns import read_table

            page = layout.pages[name]
            plot = constants if page.of_constants else convergence
            return plot(read_table(layout.errors), read_table(layout.rates), page)
        from extgrid.figures.illustrations import DRAWINGS

        subject, _, kind = name.rpartition("-")
        return DRAWINGS[kind](subject)


def save(figure: Figure, path: Path, ending: str, dpi: int) -> None:
    with mpl.rc_context(STYLE):
        figure.savefig(path, format=ending, dpi=dpi, metadata={"CreationDate": None} if ending == "pdf" else None)
