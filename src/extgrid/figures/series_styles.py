"""The colour, marker and line of a sampler.

They follow from the sampler alone, and so are the same in every study. The exception is a user's sampler that would
look like another in its study.
"""

import colorsys
import hashlib
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.colors import to_hex, to_rgba_array

from extgrid.catalogue.methods.curves import facts_of
from extgrid.catalogue.samplers import SamplerName

# A method's `Look` gives an index into PALETTE. For a sampler on a curve, the curve and any base shift that index
# within ON_CURVES.
ON_CURVES = [
    *("#0072B2", "#D55E00", "#AA1177", "#56B4E9", "#7A4A1E", "#F08CC0", "#8A8A00"),
    *("#7B52D3", "#1B1B8F", "#E6194B", "#00B8B0", "#14532D", "#C030E8", "#F79F79"),
]
PALETTE = [*ON_CURVES, "#777777", "#E69F00", "#009E73", "#84C318", "#33424F", "#7F0000"]

# For a sampler whose record has no look. Its markers are hollow, and no curve has these dashes.
MARKERS = "os^vD<>pPX*d"
DASHES = [(2.2, 1), (6, 2.5), (7, 1.2, 2.5, 1.2), (4, 1, 1, 1, 1, 1)]
LIGHTNESSES, SATURATION = (0.27, 0.36, 0.45), 0.85

# Differences in red, green and blue count roughly as much as they do for the eye. Black and white are 1 apart.
RGB_WEIGHTS = np.array([2, 4, 3]) / 9
MIN_DISTANCE = 0.25  # between the colour of a user's sampler and any other, if the palette allows

MARKER_SCALES = {
    "*": 1.6,
    "P": 1.25,
    "X": 1.25,
    "+": 1.4,
    "x": 1.1,
    "p": 1.15,
    "D": 0.85,
    "s": 0.9,
}  # so all look equally large


def distinct_styles(samplers: Sequence[SamplerName]) -> dict[SamplerName, dict[str, Any]]:
    """Return arguments of `Axes.plot` for a study's samplers.

    For a built-in one, the marker shows the method, the dashes show the curve, and the colour depends on both.
    """
    styles = {sampler: style for sampler in samplers if (style := _from_look(sampler))}
    for sampler in samplers:
        if sampler not in styles:
            styles[sampler] = _set_apart(_from_name(sampler.label), list(styles.values()))
    return styles


def sized(style: dict[str, Any], sampler: SamplerName) -> dict[str, Any]:
    """Add the size of the markers, which follows that of the figure's font."""
    size = mpl.rcParams["lines.markersize"] * MARKER_SCALES.get(style["marker"], 1)
    if not sampler.record.look.joined:
        return style | {"linestyle": "none", "markersize": 2 * size, "fillstyle": "none", "zorder": 5}
    return style | {"markersize": size * (1.25 if "markerfacecolor" in style else 1)}


def colour_distances(colours: Sequence[str], others: Sequence[str]) -> np.ndarray:
    """Return how far each of the colours is from the nearest of the others."""
    differences = to_rgba_array(list(colours))[:, None, :3] - to_rgba_array(list(others))[:, :3]
    return np.sqrt(differences**2 @ RGB_WEIGHTS).min(axis=1, initial=1)


def _from_look(sampler: SamplerName) -> dict[str, Any] | None:
    look = sampler.record.look
    if look.colour is None or look.marker is None:
        return None
    if sampler.curve:
        return _on_curve(sampler, look.colour) | {"marker": look.marker}
    return {"color": PALETTE[look.colour], "marker": look.marker, "linestyle": "solid"}


def _set_apart(style: dict[str, Any], others: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Make a style distinct from the others, with the most distant colour and the least used marker and dashes."""
    colours = [style["color"], *PALETTE]
    distances = colour_distances(colours, [other["color"] for other in others])
    markers, lines = ([other[key] for other in others] for key in ("marker", "linestyle"))
    return style | {
        "color": colours[0 if distances[0] >= MIN_DISTANCE else distances.argmax()],
        "marker": min([style["marker"], *MARKERS], key=markers.count),
        "linestyle": min([style["linestyle"], *((0, dashes) for dashes in DASHES)], key=lines.count),
    }


def _on_curve(sampler: SamplerName, colour: int) -> dict[str, Any]:
    curve = facts_of(sampler.curve)
    place = (colour + curve.colour_shift + (sampler.base or 0)) % len(ON_CURVES)
    style = {"color": ON_CURVES[place], "linestyle": (0, curve.dashes) if curve.dashes else "solid"}
    if sampler.base is None:
        return style
    laps = sampler.base // len(ON_CURVES)  # bases that wrap around to the same colour differ in their markers' fill
    return style | {"markerfacecolor": PALETTE[laps % len(PALETTE)] if laps else "white"}


def _from_name(name: str) -> dict[str, Any]:
    hue, lightness, marker, dashes = hashlib.blake2s(name.encode(), digest_size=4).digest()
    colour = colorsys.hls_to_rgb(hue / 256, LIGHTNESSES[lightness % len(LIGHTNESSES)], SATURATION)
    return {
        "color": to_hex(colour),
        "marker": MARKERS[marker % len(MARKERS)],
        "markerfacecolor": "white",
        "linestyle": (0, DASHES[dashes % len(DASHES)]),
    }
