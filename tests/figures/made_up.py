"""Studies with made-up tables, and measuring where things land in a figure."""

import itertools
import zlib

import numpy as np
from made_up_tables import tables_of
from matplotlib.backends.backend_agg import FigureCanvasAgg

from extgrid.analysis.columns import SERIES
from extgrid.figures import plot
from extgrid.figures.fonts import no_glyph_warnings
from extgrid.settings.study import Study


def study_of(**settings):
    return Study.model_validate({"integrands": "smooth", "dimensions": 2, "sizes": {"from": 2, "to": 10}} | settings)


def made_up(study):
    """Return errors, rates and timings. The k-th integrand has the mean k, and an error in proportion to k + 1."""

    def slope(sampler, d):
        return -1 - (2 if sampler.random else 1) / d if sampler.curve else -1

    def cell(sampler, d, k, n):
        mse = (1 + zlib.crc32(sampler.label.encode()) % 50) * (k + 1) / 100 * n ** slope(sampler, d)
        spread = {"mse_low": mse / 2, "mse_high": 2 * mse, "standard_error": mse**0.5} if sampler.random else {}
        return spread | {"mse": mse, "mean": k}

    def rate(sampler, d):
        exponent = slope(sampler, d)
        return {"slope": exponent, "theory": exponent, "n_min": study.sizes[0], "n_max": study.sizes[-1]}

    errors, rates = tables_of(study, cell, rate)
    return errors, rates, errors[[*SERIES, "n"]].assign(seconds=1e-7 * errors["n"] * errors["dimension"])


def plotted(study, *kind, **choices):
    return plot(study, *made_up(study), *kind, **choices)


def labels(legend):
    return [text.get_text() for text in legend.get_texts()]


def notes(figure):
    return " ".join(text.get_text().replace("\n", " ") for text in figure.texts)


def line_of(axes, label):
    (line,) = [line for line in axes.lines if line.get_label() == label]
    return line


def tick_labels(axis):
    """Those that are drawn, with the offset at the axis's end. A locator also gives ticks beyond the axis."""
    low, high = sorted(axis.get_view_interval())
    ticks = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=False)  # they may be hidden
    return [*(label for place, label in ticks if low <= place <= high), axis.get_offset_text()]


def faults(figure):
    """Texts that leave the figure or lie on each other or on a panel, and points that leave their panel."""
    renderer = FigureCanvasAgg(figure).get_renderer()
    with no_glyph_warnings():
        figure.draw_without_rendering()
    parts, found = [*figure.texts, *figure.legends], []
    for axes in figure.axes:
        parts += [axes.patch, axes.title, axes.get_legend(), axes.xaxis.label, axes.yaxis.label]
        parts += [*tick_labels(axes.xaxis), *tick_labels(axes.yaxis)]
        for line in axes.lines:
            points = line.get_transform().transform(line.get_xydata())
            if not all(axes.bbox.padded(0.5).contains(*point) for point in points[np.isfinite(points).all(axis=1)]):
                found.append(f"{line} leaves {axes}")
    with no_glyph_warnings():
        boxes = [(part, part.get_window_extent(renderer)) for part in parts if part is not None and part.get_visible()]
    boxes = [(part, box) for part, box in boxes if box.width > 0]
    found += [f"{part} is clipped" for part, box in boxes if figure.bbox.count_contains(box.corners()) < 4]
    pairs = itertools.combinations(boxes, 2)
    return found + [f"{one} lies on {other}" for (one, box), (other, second) in pairs if box.fully_overlaps(second)]
