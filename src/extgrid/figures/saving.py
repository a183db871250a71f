"""Saving figures as journals want them."""

from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from extgrid.figures.fonts import no_glyph_warnings
from extgrid.figures.listing import CREATOR

TRUETYPE: Any = {"pdf.fonttype": 42, "ps.fonttype": 42}  # Matplotlib's default is Type 3, which publishers reject
# Without dates or random names, the same figure gives the same file.
METADATA: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None, "Creator": CREATOR}}
REPRODUCIBLE: Any = {"svg.hashsalt": "extgrid", "savefig.bbox": None}


class TrueTypeFigure(Figure):
    """A figure whose PDF and PostScript files have TrueType fonts, whatever Matplotlib's settings are at the time."""

    def savefig(self, fname: Any, **options: Any) -> None:
        # `PdfPages` writes its fonts when it is closed, and its pages must have used the setting in force then.
        with mpl.rc_context({} if isinstance(fname, PdfPages) else TRUETYPE):
            super().savefig(fname, **options)


def save(figure: Figure, path: Path, ending: str, dpi: int) -> None:
    with mpl.rc_context(REPRODUCIBLE | TRUETYPE), no_glyph_warnings():
        figure.savefig(path, format=ending, dpi=dpi, metadata=METADATA.get(ending))
