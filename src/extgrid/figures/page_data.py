"""The data that every kind of figure needs: its page, its labels, its fonts, and the styles of its samplers."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from matplotlib.axes import Axes

from extgrid.catalogue.samplers import SamplerName
from extgrid.figures.fonts import Fonts
from extgrid.figures.formulas import formulas_in
from extgrid.figures.grid import Page
from extgrid.figures.labels import Labels
from extgrid.figures.series_styles import distinct_styles, sized
from extgrid.settings.figures import Figures
from extgrid.settings.study import Study


class PageData(Labels):
    fonts: Fonts  # a subclass calls `load_fonts`, once it knows its texts
    given_axes: Sequence[Axes] | None = None  # the caller's axes to draw in, in place of a new figure

    def __init__(self, study: Study, keys: Figures, page: Page) -> None:
        super().__init__(study, keys)
        self.page = page
        self._formulas, self._faulty_formulas = formulas_in(keys)
        self._styles = distinct_styles(study.samplers)

    def load_fonts(self, texts: Iterable[str]) -> None:
        self.fonts = Fonts(self.keys.font.family, [*texts, *self.keys.labels.values()], self._formulas)

    def style(self, sampler: SamplerName) -> dict[str, Any]:
        """Return the arguments of `Axes.plot` for a sampler."""
        return sized(self._styles[sampler], sampler)

    @property
    def notes(self) -> Iterator[str]:
        """Yield the notes that apply to a figure of any kind."""
        yield self.page.note
        if not self.fonts.is_installed:
            yield f"The font {self.keys.font.family} is not installed."
        if self.fonts.missing:
            yield "No installed font has the characters shown as boxes. Install one, or set figures.labels."
        if self._faulty_formulas:
            yield f"Matplotlib cannot render the formula {self._faulty_formulas[0]}, so it is shown as it was written."
