"""Drawing one of a study's figures by its name, and saving it."""

from pathlib import Path

import matplotlib as mpl
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from extgrid.analysis.columns import parameter_columns
from extgrid.figures.fonts import Fonts
from extgrid.figures.grid import Kind, Page
from extgrid.figures.large_tables import read_part
from extgrid.figures.layout import freeze_layout
from extgrid.figures.listing import FigureList
from extgrid.figures.plotting import Sources, draw_page
from extgrid.figures.style import style
from extgrid.store.layout import Layout


def draw(layout: Layout, name: str) -> Figure:
    """Draw one of a study's figures."""
    return StudyFigures(layout).draw(name)


class StudyFigures(FigureList):
    """Draws any number of a study's figures, and reads each table at most once."""

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self._layout = layout
        self._tables: dict[Path, pd.DataFrame] = {}

    def draw(self, name: str) -> Figure:
        if page := self.pages.get(name):
            figure = self._draw_page(page)
            freeze_layout(figure)
            return figure
        from extgrid.figures.illustrations import DRAWINGS

        font = self.study.figures.font
        curve_or_method, _, kind = name.rpartition("-")
        with mpl.rc_context(style(Fonts(font.family, []).families, font.size)):
            return DRAWINGS[kind](curve_or_method)

    def _draw_page(self, page: Page) -> Figure:
        study, layout, read = self.study, self._layout, self._table
        if page.kind is Kind.QQ:
            with xr.open_dataset(layout.estimates, engine="netcdf4", cache=False) as estimates:
                return draw_page(study, study.figures, page, Sources(estimates=estimates))
        if page.kind.is_of_output:
            sources = Sources(statistics=read(layout.statistics), folder=layout.results)
        else:
            timings = read(layout.timings) if page.kind is Kind.TIME and layout.timings.exists() else None
            sources = Sources(read(layout.errors), read(layout.rates), timings)
        return draw_page(study, study.figures, page, sources)

    def _table(self, path: Path) -> pd.DataFrame:
        """Return the rows that any of the figures shows."""
        if path not in self._tables:
            drawn = {name for page in self.pages.values() for panel in page.panels for name in panel.integrands}
            self._tables[path] = read_part(path, parameter_columns(self.study), drawn)
        return self._tables[path]
