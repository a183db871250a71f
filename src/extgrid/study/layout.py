"""Where a study's results go, and which figures it has."""

import itertools
import re
from pathlib import Path
from typing import Any, NamedTuple

from extgrid.catalogue.illustrations import illustrations
from extgrid.catalogue.measures import MEASURES, Measure
from extgrid.settings.study import Study
from extgrid.study.shards import raw_folder

PANELS = 4  # rows, and columns, in one figure
FORMATS = ("png", "pdf")
CONSTANTS = "constants"  # the figure that compares curves


class Page(NamedTuple):
    """The panels of one figure."""

    integrands: list[str]
    dimensions: list[int]
    measure: Measure[Any] = MEASURES["error"]
    of_constants: bool = False  # and not of convergence


class Layout:
    """The files under results/<name>/."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.results = Path("results", study.name)
        self.raw = raw_folder(self.results, study.seed)
        self.state = self.results / ".state"
        self.logs = self.results / "logs"
        self.figures = self.results / "figures"
        self.estimates = self.results / "estimates.nc"
        self.estimates_checksum = self.state / "estimates.sha256"
        self.errors = self.results / "errors.csv"
        self.rates = self.results / "rates.csv"
        self.timings = self.results / "timings.csv"
        self.warnings = self.state / "warnings.json"
        self.rates_page = self.results / "rates.md"
        self.web_page = self.results / "tables.html"
        self.index = self.results / "index.html"
        self.study_as_run = self.results / "study.yaml"

    @property
    def pages(self) -> dict[str, Page]:
        """The figures of the tables, by name. A grid too large for one is spread over several."""
        measure, names, dimensions = self.study.measured, self.study.integrand_names, self.study.all_dimensions
        curves = {sampler.curve for sampler in self.study.samplers if sampler.curve}
        stems = [measure.figure, CONSTANTS] if measure.compares_constants and len(curves) > 1 else [measure.figure]
        pages = {}
        for number, (rows, columns) in enumerate(itertools.product(_groups(names), _groups(dimensions)), start=1):
            for stem in stems:
                pages[stem if number == 1 else f"{stem}-{number}"] = Page(rows, columns, measure, stem == CONSTANTS)
        return pages

    @property
    def figure_names(self) -> list[str]:
        subjects = dict.fromkeys(self.study.figures.illustrations)
        return [*self.pages, *(name for subject in subjects for name in illustrations()[subject])]

    def figure_files(self, name: str) -> list[Path]:
        return [self.figures / f"{name}.{ending}" for ending in FORMATS]

    def stale_figures(self) -> list[Path]:
        """Figures that an earlier study of this name had, and this one has not. A user's own are left alone."""
        pictures = {name for names in illustrations().values() for name in names}
        stems = {CONSTANTS, *(measure.figure for measure in MEASURES.values())}
        files = [file for ending in FORMATS for file in self.figures.glob(f"*.{ending}")]
        ours = [file for file in files if file.stem in pictures or re.sub(r"-\d+$", "", file.stem) in stems]
        return [file for file in ours if file.stem not in self.figure_names]


def _groups(values: list[Any]) -> list[list[Any]]:
    return [values[start : start + PANELS] for start in range(0, len(values), PANELS)]
