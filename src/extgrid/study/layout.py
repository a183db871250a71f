"""Where a study's results go, and which figures it has."""

import itertools
import re
from pathlib import Path
from typing import NamedTuple

from extgrid.curves import CURVES
from extgrid.study.samplers import ADAPTIVE
from extgrid.study.settings import Study
from extgrid.study.shards import raw_folder

PANELS = 4  # rows, and columns, in one figure
FORMATS = ("png", "pdf")
ILLUSTRATIONS = ("stages", "lattice", "vdc", "strata", "scrambled")  # the paper's Figures 1 to 5


class Page(NamedTuple):
    """The panels of one figure."""

    integrands: list[str]
    dimensions: list[int]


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
        self.errors = self.results / "errors.csv"
        self.rates = self.results / "rates.csv"
        self.rates_page = self.results / "rates.md"
        self.web_page = self.results / "tables.html"
        self.study_as_run = self.results / "study.yaml"

    @property
    def pages(self) -> dict[str, Page]:
        """The figures of the tables, by name. A grid too large for one is spread over several."""
        names, dimensions = self.study.integrand_names, self.study.dimensions
        corners = itertools.product(range(0, len(names), PANELS), range(0, len(dimensions), PANELS))
        stems = ["discrepancy" if self.study.measure == "discrepancy" else "errors"]
        if "errors" in stems and len({sampler.curve for sampler in self.study.samplers if sampler.curve}) > 1:
            stems.append("constants")
        return {
            f"{stem}-{k + 1}" if k else stem: Page(names[i : i + PANELS], dimensions[j : j + PANELS])
            for k, (i, j) in enumerate(corners)
            for stem in stems
        }

    @property
    def figure_names(self) -> list[str]:
        names = list(self.pages)
        for subject in dict.fromkeys(self.study.figures.illustrations):
            names += _illustration_names(subject)
        return names

    def figure_files(self, name: str) -> list[Path]:
        return [self.figures / f"{name}.{ending}" for ending in FORMATS]

    def stale_figures(self) -> list[Path]:
        """Figures that an earlier study of this name had, and this one has not. A user's own are left alone."""
        ours = {name for subject in [*CURVES, ADAPTIVE] for name in _illustration_names(subject)}
        files = [file for ending in FORMATS for file in self.figures.glob(f"*.{ending}")]
        made = [f for f in files if f.stem in ours or re.fullmatch(r"(errors|constants|discrepancy)(-\d+)?", f.stem)]
        return [file for file in made if file.stem not in self.figure_names]


def _illustration_names(subject: str) -> list[str]:
    return ["adaptive-points"] if subject == ADAPTIVE else [f"{subject}-{kind}" for kind in ILLUSTRATIONS]
