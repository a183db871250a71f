"""Studies with made-up tables, and measuring where things land in a figure."""

import itertools
import warnings
import zlib

import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg

from extgrid.analysis.columns import SERIES
from extgrid.figures import plot
from extgrid.settings.study import Study


def own(name="f", **keys):
    """An integrand of the user's. Figures never open its file."""
    return {"name": name, "function": "model.py:f", **keys}


def study_of(**settings):
    return Study.model_validate({"integrands": "smooth", "dimensions": 2, "sizes": {"from": 2, "to": 10}} | settings)


def made_up(study):
    """Return errors, rates and timings. The k-th integrand has the mean k, and an error in proportion to k + 1."""
    errors, rates, places = [], [], {name: k for k, name in enumerate(study.problems)}
    for sampler, d, f in study.series():
        key = dict(zip(SERIES, [sampler.curve, sampler.method_label, d, f.name], strict=True)) | {"quantity": "mse"}
        slope = -1 - (2 if sampler.random else 1) / d if sampler.curve else -1
        constant = (1 + zlib.crc32(sampler.label.encode()) % 50) * (places[f.name] + 1) / 100
        rates.append(key | {"slope": slope, "theory": slope, "n_min": study.sizes[0], "n_max": study.sizes[-1]})
        for n in filter(lambda n: sampler.exists(d, n), study.sizes):
            mse = constant * n**slope
            spread = {"mse_low": mse / 2, "mse_high": 2 * mse, "standard_error": mse**0.5} if sampler.random else {}
            errors.append(key | spread | {"n": n, "mse": mse, "mean": places[f.name], "seconds": 1e-7 * n * d})
    table = pd.DataFrame(errors)
    return table.drop(columns="seconds"), pd.DataFrame(rates), table[[*SERIES, "n", "seconds"]]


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
    ticks = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=True)
    return [*(label for place, label in ticks if low <= place <= high), axis.get_offset_text()]


def faults(figure):
    """Texts that leave the figure or lie on each other or on a panel, and points that leave their panel."""
    renderer = FigureCanvasAgg(figure).get_renderer()
    parts, found = [*figure.texts, *figure.legends], []
    for axes in figure.axes:
        parts += [axes.patch, axes.title, axes.get_legend(), axes.xaxis.label, axes.yaxis.label]
        parts += [*tick_labels(axes.xaxis), *tick_labels(axes.yaxis)]
        for line in axes.lines:
            points = line.get_transform().transform(line.get_xydata())
            if not all(axes.bbox.padded(0.5).contains(*point) for point in points[np.isfinite(points).all(axis=1)]):
                found.append(f"{line} leaves {axes}")
    with warnings.catch_warnings(action="ignore"):  # of glyphs that no font here has
        boxes = [(part, part.get_window_extent(renderer)) for part in parts if part is not None]
    boxes = [(part, box) for part, box in boxes if box.width > 0]
    found += [f"{part} is clipped" for part, box in boxes if figure.bbox.count_contains(box.corners()) < 4]
    pairs = itertools.combinations(boxes, 2)
    return found + [f"{one} lies on {other}" for (one, box), (other, second) in pairs if box.fully_overlaps(second)]
