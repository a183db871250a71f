"""Finding a sampler's rows in the tables, and choosing how to draw them."""

from typing import Any

import pandas as pd

from extgrid.catalogue.methods import METHODS, Look
from extgrid.catalogue.samplers import SamplerName
from extgrid.figures.style import COLOURS, GREY, MARKERS

Key = tuple[str, str]  # a sampler's values in the columns curve and method
Styles = dict[Key, dict[str, Any]]

UNJOINED = {"linestyle": "none", "markersize": 7, "fillstyle": "none", "zorder": 5}


def keys_in(table: pd.DataFrame) -> list[Key]:
    return list(dict.fromkeys(zip(table["curve"], table["method"], strict=True)))


def label_of(key: Key) -> str:
    return "/".join(filter(None, key))


def sampler_of(key: Key) -> SamplerName:
    return SamplerName.parse(label_of(key))


def look_of(key: Key) -> Look:
    """A user's sampler has no record outside its study."""
    return sampler_of(key).record.look if key[0] or key[1] in METHODS else Look()


def rows_of(table: pd.DataFrame, integrand: str, d: int) -> pd.DataFrame:
    return table[(table["integrand"] == integrand) & (table["dimension"] == d)]


def styles_of(rates: pd.DataFrame) -> Styles:
    """Several curves differ by colour and their methods by marker. On one curve every sampler has its colour."""
    keys = keys_in(rates)
    several_curves = len({curve for curve, _ in keys if curve}) > 1
    colours: dict[str, str] = {}
    markers: dict[str, str] = {}
    styles: Styles = {}
    for curve, method in keys:
        look, family = look_of((curve, method)), curve if curve and several_curves else method
        colour = GREY if look.grey else colours.setdefault(family, COLOURS[len(colours) % len(COLOURS)])
        marker = markers.setdefault(method, MARKERS[len(markers) % len(MARKERS)])
        styles[curve, method] = {"color": colour, "marker": marker} | ({} if look.joined else UNJOINED)
    return styles
