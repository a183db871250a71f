"""Making a results folder from real estimates, in this process."""

from extgrid.analysis.columns import as_csv
from extgrid.analysis.tables import tabulate
from extgrid.figures import draw, save
from extgrid.figures.listing import FigureList
from extgrid.report.index import page_and_summary


class Reported:
    """The tables, figures, page and summary of the estimates.nc in a layout."""

    def __init__(self, layout):
        self.errors, self.rates = tabulate(layout.estimates)
        layout.errors.write_text(as_csv(self.errors), encoding="utf-8")
        layout.rates.write_text(as_csv(self.rates), encoding="utf-8")
        layout.figures.mkdir(exist_ok=True)
        figures = FigureList(layout)
        self.figures = {name: draw(layout, name) for name in figures.names}
        for name, figure in self.figures.items():
            save(figure, figures.files(name)[0], "png", 30)
        self.page, self.summary = page_and_summary(layout)
