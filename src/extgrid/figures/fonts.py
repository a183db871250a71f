"""Fonts, and fitting a user's text into a given width. Lengths are in ems."""

import contextlib
import re
import unicodedata
import warnings
from collections.abc import Collection, Iterable, Iterator

from matplotlib import font_manager
from matplotlib.font_manager import FontProperties
from matplotlib.ft2font import FT2Font
from matplotlib.textpath import text_to_path

from extgrid.figures.formulas import split

FALLBACK = "DejaVu Sans"  # which comes with Matplotlib
PLACEHOLDERS = "Last Resort"  # a font that has a box for every character
UNKNOWN_WIDTH = 1.2  # of such a box
HINTING = 1.04  # the factor by which hinting can widen a text in a PNG file


class Fonts:
    """The chosen font, followed by any installed ones that are needed for the characters of `texts`.

    Each of the `formulas` is set as mathematics wherever it occurs in a text, and is never broken.
    """

    def __init__(self, family: str, texts: Iterable[str], formulas: Collection[str] = ()) -> None:
        self.formulas = formulas
        self.is_installed = is_installed(family)
        self.families = list(dict.fromkeys([family, FALLBACK] if self.is_installed else [FALLBACK]))
        self.missing = {character for text in texts for character in printable(text)} - {"\n"}
        for name in self.families:
            self.missing -= _covered(_file_of(name), self.missing)
        self._add_fallbacks()
        self._font = FontProperties(family=self.families, size=100)
        self._widths = dict.fromkeys(self.missing, UNKNOWN_WIDTH)

    def width(self, text: str) -> float:
        """Return the width of a text's longest line."""
        return max(sum(map(self._advance, self._units(line))) for line in text.split("\n"))

    def wrap(self, text: str, width: float, max_lines: int) -> str:
        """Break a text into lines of at most this width. If there are too many, an ellipsis replaces part of it."""
        lines = [line for paragraph in printable(text).split("\n") for line in self._lines(paragraph, width)]
        if len(lines) > max_lines:
            start = lines[max_lines - 1]
            lines[max_lines - 1 :] = [self._elided(start, printable(text).replace("\n", " "), width)]
        return "\n".join(lines)

    def _lines(self, paragraph: str, width: float) -> list[str]:
        """Break after a space or a slash, or before a bracket, but not within "d = 2". Split an overlong word."""
        lines = [""]
        formulas = "".join(f"{re.escape(formula)}|" for formula in sorted(self.formulas))
        for word in re.findall(rf"d = \d+|(?:{formulas}[^ /(])+[ /]*|\((?:{formulas}[^ /(])* *|.", paragraph):
            for piece in [word] if self.width(word.rstrip()) <= width else self._units(word):
                if lines[-1] and self.width((lines[-1] + piece).rstrip()) > width:
                    lines.append("")
                lines[-1] += piece
        return [line.rstrip() for line in lines]

    def _elided(self, start: str, end: str, width: float) -> str:
        """Join the beginning of `start` to the ending of `end`. The ending gets more room, as names differ there."""
        first, last = self._units(start), self._units(end)

        def joined(kept: int) -> str:
            return "".join([*first[: (kept - 1) // 2], "…", *last[-kept:]])

        kept = 1
        while kept < len(last) and self.width(joined(kept + 1)) <= width:
            kept += 1
        return joined(kept)

    def _units(self, text: str) -> list[str]:
        """Return the parts that cannot be broken: characters and formulas."""
        return [unit for k, part in enumerate(split(text, self.formulas)) for unit in ([part] if k % 2 else part)]

    def _advance(self, unit: str) -> float:
        """Return the width of a character or a formula. It is measured between two bars, so that a space counts too."""
        if unit not in self._widths:
            between, without = (
                text_to_path.get_text_width_height_descent(text, self._font, ismath=unit in self.formulas)[0]
                for text in (f"|{unit}|", "||")
            )
            self._widths[unit] = HINTING * (between - without) / self._font.get_size_in_points()
        return self._widths[unit]

    def _add_fallbacks(self) -> None:
        plain = [font for font in font_manager.fontManager.ttflist if (font.weight, font.style) == (400, "normal")]
        for name, file in sorted({font.name: font.fname for font in plain}.items()):
            if self.missing and not name.startswith(PLACEHOLDERS) and (found := _covered(file, self.missing)):
                self.families.append(name)
                self.missing -= found


def is_installed(family: str) -> bool:
    try:
        _file_of(family)
    except ValueError:
        return False
    return True


@contextlib.contextmanager
def no_glyph_warnings() -> Iterator[None]:
    """Silence Matplotlib's warning about each character that no font has. The figure's notes say so once."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        yield


def printable(text: str) -> str:
    """Escape control characters other than the newline, because they have no glyph and make an SVG file invalid."""
    is_control = {c: c != "\n" and (unicodedata.category(c) in ("Cc", "Zl", "Zp") or c in "\ufffe\uffff") for c in text}
    return "".join(repr(c)[1:-1] if is_control[c] else c for c in text)


def _file_of(family: str) -> str:
    return font_manager.findfont(FontProperties(family=[family]), fallback_to_default=False)


def _covered(file: str, characters: set[str]) -> set[str]:
    try:
        font = FT2Font(file)
    except (OSError, RuntimeError):  # a damaged font, or one of bitmaps
        return set()
    return {character for character in characters if font.get_char_index(ord(character))}
