"""The figures, embedded in the page as data URIs."""

import base64
from typing import NamedTuple

from extgrid.figures.grid import Kind
from extgrid.figures.listing import FigureList
from extgrid.store.layout import Layout

MAX_BYTES = 12 * 10**6  # for the files of all embedded figures together
CSS_PIXELS_PER_INCH = 90  # a little under life size
MEDIA_TYPES = {".png": "image/png", ".svg": "image/svg+xml"}  # by preference


class Picture(NamedTuple):
    name: str
    caption: str
    source: str  # a data URI
    section: str  # of the page
    width: int | None  # in CSS pixels, at which its text is legible on a phone; None for an SVG file


class Pictures(NamedTuple):
    shown: list[Picture]
    too_large: int  # how many did not fit
    unviewable: int  # how many have no file that a page can show


def embedded(layout: Layout) -> Pictures:
    figures = FigureList(layout)
    shown, room, too_large, unviewable = [], MAX_BYTES, 0, 0
    for name in dict.fromkeys([*figures.output_names, *figures.names]):
        files = {file.suffix: file for file in figures.files(name) if file.exists()}
        file = next((files[suffix] for suffix in MEDIA_TYPES if suffix in files), None)
        if file is None:
            unviewable += 1
        elif (size := file.stat().st_size) > room:
            too_large += 1
        else:
            room, data = room - size, file.read_bytes()
            source = f"data:{MEDIA_TYPES[file.suffix]};base64,{base64.b64encode(data).decode()}"
            width = _css_width(data, layout.study.figures.dpi)
            shown.append(Picture(name, figures.caption(name), source, _section_of(figures, name), width))
    return Pictures(shown, too_large, unviewable)


def _section_of(figures: FigureList, name: str) -> str:
    kind = figures.pages[name].kind if name in figures.pages else Kind.ERRORS
    return "statistics" if kind.is_of_output else "shape" if kind is Kind.QQ else "figures"


def _css_width(data: bytes, dpi: int) -> int | None:
    is_png = data.startswith(b"\x89PNG")
    return round(int.from_bytes(data[16:20]) / dpi * CSS_PIXELS_PER_INCH) if is_png else None
