"""The figures, embedded in the page as data URIs."""

import base64
from typing import NamedTuple

from extgrid.figures.listing import FigureList
from extgrid.store.layout import Layout

MAX_BYTES = 12 * 10**6  # of all their files together
MEDIA_TYPES = {".png": "image/png", ".svg": "image/svg+xml"}  # by preference


class Picture(NamedTuple):
    name: str
    caption: str
    source: str  # a data URI
    is_of_output: bool  # it goes with the statistics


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
            room -= size
            source = f"data:{MEDIA_TYPES[file.suffix]};base64,{base64.b64encode(file.read_bytes()).decode()}"
            shown.append(Picture(name, figures.caption(name), source, name in figures.output_names))
    return Pictures(shown, too_large, unviewable)
