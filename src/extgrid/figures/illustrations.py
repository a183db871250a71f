"""Pictures of points in the plane: the paper's Figures 1 to 5 for any curve, and the adaptive method at work."""

from collections.abc import Callable, Sequence
from functools import partial

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

import extgrid
from extgrid.arguments import Floats
from extgrid.catalogue.methods import METHODS
from extgrid.curves import GridCurve
from extgrid.figures.saving import TrueTypeFigure
from extgrid.figures.style import COLOURS, GREY, USUAL_POINTS
from extgrid.kernels.streams import repetition_keys
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.integrands import INTEGRANDS

SEED = 2014
PIXELS = 648  # a multiple of 2^3 and 3^4, so that the edges of strata fall between pixels


def _squares(titles: Sequence[str], side: float = 3.2) -> tuple[Figure, Sequence[Axes]]:
    """Return a figure with a row of unit squares, each `side` inches wide at the usual font size."""
    scale = mpl.rcParams["font.size"] / USUAL_POINTS
    figure = TrueTypeFigure(figsize=(scale * side * len(titles), scale * (side + 0.25)))
    margins = {"left": 0.02, "right": 0.98, "bottom": 0.03, "top": 1 - 0.32 / (side + 0.25), "wspace": 0.08}
    panels = figure.subplots(1, len(titles), gridspec_kw=margins)
    for axes, title in zip(panels, titles, strict=True):
        axes.set(xlim=(0, 1), ylim=(0, 1), xticks=[], yticks=[], aspect="equal", title=title)
        axes.spines[:].set_visible(True)
    return figure, panels


def stages(name: str) -> Figure:
    """Draw the curve through the centres of its cells, coloured from its start to its end."""
    curve = extgrid.curve(name, 2)
    figure, panels = _squares([f"stage {order}" for order in range(1, 5)], side=2.6)
    for order, axes in enumerate(panels, start=1):
        if isinstance(curve, GridCurve):
            centres = (curve.decode(np.arange(curve.base ** (2 * order)), order) + 0.5) / curve.base**order
        else:  # a triangle's vertices are at its start, its middle and its end
            count = 2 * 4**order
            vertices = curve(np.arange(2 * count + 1) / (2 * count))
            centres = (vertices[:-1:2] + vertices[1::2] + vertices[2::2]) / 3
        segments = np.stack([centres[:-1], centres[1:]], axis=1)
        width = min(2.0, 40 / len(centres) ** 0.5)
        lines = LineCollection(list(segments), cmap="viridis", clim=(0, 1.15), linewidths=width, capstyle="round")
        lines.set_array(np.linspace(0, 1, len(segments)))
        axes.add_collection(lines)
    return figure


def points(method: str, sizes: Sequence[int], name: str) -> Figure:
    what = METHODS[method].look.gloss or method
    figure, panels = _squares([f"{name}: {what}, n = {n}" for n in sizes])
    for n, axes in zip(sizes, panels, strict=True):
        if method == "scrambled-vdc":
            lines = np.linspace(0, 1, 10 if name == "peano" else round(n**0.5) + 1)
            axes.hlines(lines, 0, 1, color="#dddddd", linewidth=0.5)
            axes.vlines(lines, 0, 1, color="#dddddd", linewidth=0.5)
        sample = extgrid.sample(n, 2, curve=name, method=method, rng=SEED)
        axes.plot(*sample.T, "o", color=COLOURS[0], markersize=12 / n**0.25, markeredgewidth=0, clip_on=False, zorder=3)
    return figure


def strata(name: str) -> Figure:
    """Draw the strata, by colouring each pixel according to the subinterval of [0, 1] that the curve maps to it."""
    figure, panels = _squares([f"{name} strata, n = {n}" for n in (3, 8)])
    pixels = (np.indices((PIXELS, PIXELS))[::-1].reshape(2, -1).T + np.array([0.49, 0.503])) / PIXELS
    positions = extgrid.curve(name, 2).ranks(pixels, 40)[0].astype(float)
    for n, axes in zip((3, 8), panels, strict=True):
        stratum = np.minimum(positions / positions.max() * n, n - 1).astype(int)
        colours = ListedColormap(COLOURS[:n])
        axes.imshow(
            stratum.reshape(PIXELS, PIXELS),
            cmap=colours,
            origin="lower",
            extent=(0, 1, 0, 1),
            interpolation="none",
            alpha=0.75,
        )
        for k in range(n):
            inside = pixels[stratum == k]
            place = inside[np.argmin(((inside - np.median(inside, axis=0)) ** 2).sum(axis=1))]
            axes.text(
                place[0],
                place[1],
                str(k + 1),
                ha="center",
                va="center",
                bbox={"boxstyle": "circle", "fc": "white", "lw": 0},
            )
    return figure


def adaptive_points(_method: str) -> Figure:
    names, n = ["discontinuous", "ball", "weighted-ball"], 4096
    figure, panels = _squares([f"{name}, n = {n}" for name in names])
    for name, axes in zip(names, panels, strict=True):
        pilot, fresh = _adaptive_points(INTEGRANDS[name], n)
        axes.plot(*pilot.T, "+", color=GREY, markersize=2.5, markeredgewidth=0.4, label="pilot sample")
        axes.plot(*fresh.T, "o", color=COLOURS[1], markersize=1.5, markeredgewidth=0, label="estimate")
    panels[0].legend(loc="upper right", markerscale=3, frameon=True, framealpha=1)
    return figure


def _adaptive_points(f: Callable[[Floats], np.ndarray], n: int) -> tuple[Floats, Floats]:
    """Return the points of the pilot sample, and those of the estimate."""
    from extgrid.quadrature.driver import plan

    batches = []

    def recorded(x: Floats) -> np.ndarray:
        batches.append(x.copy())
        return f(x)

    evaluator = Evaluator(recorded, 2)
    stage = plan(evaluator, n)
    in_pilot = evaluator.evaluations
    stage.estimates(evaluator, repetition_keys(SEED, 0, 1))
    pilot, fresh = np.split(np.concatenate(batches), [in_pilot])
    return pilot, fresh


DRAWINGS: dict[str, Callable[[str], Figure]] = {
    "stages": stages,
    "lattice": partial(points, "lattice", (100, 1000)),
    "vdc": partial(points, "vdc", (100, 1000)),
    "strata": strata,
    "scrambled": partial(points, "scrambled-vdc", (64, 256)),
    "points": adaptive_points,
}
