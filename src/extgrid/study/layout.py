"""Where a study's results go, and which figures it has."""

import functools
import re
from pathlib import Path

from extgrid.catalogue.illustrations import illustrations
from extgrid.catalogue.measures import MEASURES
from extgrid.settings.figures import FORMATS
from extgrid.settings.study import Study
from extgrid.study import captions
from extgrid.study.checksums import OF_ESTIMATES
from extgrid.study.paging import Kind, Page, pages_of
from extgrid.study.shards import raw_folder

WARNINGS = Path(".state", "warnings")
CREATOR = "Drawn by extgrid"  # in the head of each SVG file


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
        self.estimates_checksum = self.results / OF_ESTIMATES
        self.errors = self.results / "errors.csv"
        self.rates = self.results / "rates.csv"
        self.timings = self.results / "timings.csv"
        self.warnings = self.results / WARNINGS
        self.rates_page = self.results / "rates.md"
        self.web_page = self.results / "tables.html"
        self.index = self.results / "index.html"
        self.summary = self.results / "summary.txt"
        self.study_as_run = self.results / "study.yaml"

    @functools.cached_property
    def pages(self) -> dict[str, Page]:
        """The figures of the tables, by name. A grid too large for one is spread over several."""
        return {page.name: page for kind in Kind for page in pages_of(self.study, self.study.figures, kind)}

    @property
    def figure_names(self) -> list[str]:
        subjects = dict.fromkeys(self.study.figures.illustrations)
        return [*self.pages, *(name for subject in subjects for name in illustrations()[subject])]

    def figure_files(self, name: str) -> list[Path]:
        """The first is one that a browser can show."""
        return [self.figures / f"{name}.{ending}" for ending in self.study.figures.endings]

    def figure_caption(self, name: str) -> str:
        """What a figure shows, in plain text."""
        return captions.of_page(self.study, self.pages[name]) if name in self.pages else captions.of_illustration(name)

    def stale_figures(self) -> list[Path]:
        """Figures that an earlier study of this name had, and this one has not. A user's own are left alone."""
        pictures = {name for names in illustrations().values() for name in names}
        stems = {kind.stem(measure) for kind in Kind for measure in MEASURES.values()}
        files = [file for ending in FORMATS for file in self.figures.glob(f"*.{ending}")]
        ours = [file for file in files if file.stem in pictures or re.sub(r"-\d+$", "", file.stem) in stems]
        wanted = {file for name in self.figure_names for file in self.figure_files(name)}
        return [file for file in ours if file not in wanted and not _is_users_svg(file)]


def _is_users_svg(file: Path) -> bool:
    """People convert a figure to SVG in order to edit it, and keep its name."""
    return file.suffix == ".svg" and CREATOR.encode() not in file.read_bytes()
