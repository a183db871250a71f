"""Which figures a study has, and their files. The Snakefile uses this module, so it avoids Matplotlib."""

import functools
import re
from collections import defaultdict
from pathlib import Path

from extgrid.catalogue.illustrations import illustrations
from extgrid.catalogue.measures import MEASURES
from extgrid.figures import captions
from extgrid.figures.grid import Kind, Page, pages_of
from extgrid.settings.figures import FORMATS
from extgrid.store.layout import Layout

CREATOR = "Drawn by extgrid"  # in the head of each SVG file


class FigureList:
    def __init__(self, layout: Layout) -> None:
        self.study, self.folder = layout.study, layout.figures

    @functools.cached_property
    def pages(self) -> dict[str, Page]:
        """Return the figures of the results, by name. A grid too large for one figure is spread over several."""
        return {page.name: page for kind in Kind for page in pages_of(self.study, self.study.figures, kind)}

    @property
    def convergence_names(self) -> list[str]:
        return [name for name, page in self.pages.items() if not page.kind.is_of_output]

    @property
    def output_names(self) -> list[str]:
        """Name the figures of the outputs that have statistics, one output after another."""
        by_output = defaultdict(list)
        for name, page in self.pages.items():
            if page.kind.is_of_output:
                by_output[page.panels[0]].append(name)
        return [name for names in by_output.values() for name in names]

    @property
    def names(self) -> list[str]:
        illustrated = dict.fromkeys(self.study.figures.illustrations)
        return [*self.pages, *(name for curve_or_method in illustrated for name in illustrations()[curve_or_method])]

    def files(self, name: str) -> list[Path]:
        """Return a figure's file in each format. The first is one that a browser can show."""
        return [self.folder / f"{name}.{ending}" for ending in self.study.figures.endings]

    def all_files(self) -> list[Path]:
        return [file for name in self.names for file in self.files(name)]

    def caption(self, name: str) -> str:
        """Return a figure's caption, in plain text."""
        return captions.of_page(self.study, self.pages[name]) if name in self.pages else captions.of_illustration(name)

    def captions_by_kind(self) -> dict[str, str]:
        """Return the captions of the figures of the tables. All figures of one kind have the same caption."""
        return {self.pages[name].kind.value: self.caption(name) for name in self.convergence_names}

    def stale_files(self) -> list[Path]:
        """Return the figures that an earlier version of the study left behind. The user's files are not listed."""
        pictures = {name for names in illustrations().values() for name in names}
        stems = {kind.stem(measure) for kind in Kind for measure in MEASURES.values()}
        files = [file for ending in FORMATS for file in self.folder.glob(f"*.{ending}")]
        ours = [file for file in files if file.stem in pictures or re.sub(r"-\d+$", "", file.stem) in stems]
        wanted = set(self.all_files())
        return [file for file in ours if file not in wanted and not _is_users_svg(file)]


def _is_users_svg(file: Path) -> bool:
    """Say whether this is an SVG file that extgrid did not write, such as a figure converted for editing."""
    return file.suffix == ".svg" and CREATOR.encode() not in file.read_bytes()
