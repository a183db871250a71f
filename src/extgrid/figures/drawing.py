"""Drawing one of a study's figures by its name, and saving it."""

from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from extgrid.analysis.columns import read_table
from extgrid.figures.fonts import Fonts, no_glyph_warnings
from extgrid.figures.grid import Kind, Page
from extgrid.figures.layout import freeze_layout
from extgrid.figures.listing import CREATOR, FigureList
from extgrid.figures.plotting import draw_output, draw_page
from extgrid.figures.style import style
from extgrid.store.layout import Layout

# Without dates or random names, the same figure gives the same file.
METADATA: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None, "Creator": CREATOR}}
SAVING: Any = {"svg.hashsalt": "extgrid", "savefig.bbox": None, "pdf.fonttype": 42}  # journals refuse Type 3


def draw(layout: Layout, name: str) -> Figure:
    """Draw one of a study's figures."""
    keys = layout.study.figures
    if page := FigureList(layout).pages.get(name):
        figure = _of_tables(layout, page)
        freeze_layout(figure)
        return figure
    from extgrid.figures.illustrations import DRAWINGS

    curve_or_method, _, kind = name.rpartition("-")
    with mpl.rc_context(style(Fonts(keys.font.family, []).families, keys.font.size)):
        return DRAWINGS[kind](curve_or_method)


def _of_tables(layout: Layout, page: Page) -> Figure:
    study, keys = layout.study, layout.study.figures
    if page.kind.is_of_output:
        return draw_output(study, keys, page, read_table(layout.statistics), layout.results)
    timings = read_table(layout.timings) if page.kind is Kind.TIME and layout.timings.exists() else None
    return draw_page(study, keys, page, read_table(layout.errors), read_table(layout.rates), timings)


def save(figure: Figure, path: Path, ending: str, dpi: int) -> None:
    with mpl.rc_context(SAVING), no_glyph_warnings():
        figure.savefig(path, format=ending, dpi=dpi, metadata=METADATA.get(ending))
