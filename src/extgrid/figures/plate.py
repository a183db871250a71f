"""The class of the figures that hold a user's text."""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any

from matplotlib.figure import Figure


class Plate(Figure):
    """A figure that does not warn of every missing glyph at every drawing. Its notes say so once."""

    def draw(self, renderer: Any) -> None:
        with _no_glyph_warnings():
            super().draw(renderer)

    def get_tightbbox(self, *arguments: Any, **options: Any) -> Any:
        with _no_glyph_warnings():
            return super().get_tightbbox(*arguments, **options)


@contextlib.contextmanager
def _no_glyph_warnings() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        yield
