"""Errors divided by their rate. Curves share their rates, so it is these constants that tell them apart."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator

from extgrid.catalogue.theory import exponent_of
from extgrid.curves import CURVES
from extgrid.figures.series import Key, keys_in, label_of, look_of, rows_of
from extgrid.figures.style import COLOURS, power
from extgrid.study.layout import Page

SUITED: Any = {
    "marker": "o",
    "linestyle": "none",
    "color": COLOURS[0],
    "alpha": 0.7,
    "markeredgewidth": 0,
    "markersize": 4,
}
OTHER = SUITED | {"color": COLOURS[1], "marker": "D", "markersize": 3.2}

# The multiples of a power of ten that get a tick, on an axis that spans more than so many decades.
TICKS: dict[float, list[float]] = {2.2: [1], 1.2: [1, 3], 0.5: [1, 2, 3, 5], -1: [1, 1.5, 2, 3, 4, 6, 8]}


def constants(errors: pd.DataFrame, rates: pd.DataFrame, page: Page) -> Figure:
    """One row a sampler and one dot a sample size."""
    samplers = [key for key in keys_in(errors) if look_of(key).shares_rate]
    rows, columns = len(page.integrands), len(page.dimensions)
    size = 2.3 + 2.7 * max(columns, 1.5), 0.5 + rows * (0.8 + 0.17 * len(samplers))
    figure = Figure(figsize=size, layout="constrained")
    for (i, j), axes in np.ndenumerate(figure.subplots(rows, columns, squeeze=False, sharey=True)):
        integrand, d = page.integrands[i], page.dimensions[j]
        slopes = rows_of(rates[rates["curve"] != ""], integrand, d)
        exponent = _common_exponent(slopes)
        _panel(axes, rows_of(errors[errors["mse"] > 0], integrand, d), samplers, exponent)
        axes.set_title(f"{integrand}, d = {d}")
        axes.set_xlabel(f"{slopes['quantity'].iloc[0].replace('mse', 'MSE')} ÷ {power(exponent)}", labelpad=1)
    key = [
        Line2D([], [], label="n a power of the curve's base", **SUITED),
        Line2D([], [], label="any other n", **OTHER),
    ]
    figure.legend(handles=key, loc="outside lower center", ncols=2, markerscale=1.5)
    return figure


def _common_exponent(slopes: pd.DataFrame) -> float:
    """The steepest rate proved here; failing that, the slopes' median."""
    choices = slopes["theory"].min(), slopes["slope"].dropna().quantile(), 0
    return next(exponent for exponent in choices if pd.notna(exponent))


def _panel(axes: Axes, cells: pd.DataFrame, samplers: list[Key], exponent: float) -> None:
    for (curve, method), series in cells.groupby(["curve", "method"]):
        if (curve, method) in samplers:
            row, scaled = samplers.index((curve, method)), series["mse"] / series["n"].astype(float) ** exponent
            suited = np.array([not curve or exponent_of(n, CURVES[curve].base) is not None for n in series["n"]])
            for chosen, offset, style in ((suited, -0.14, SUITED), (~suited, 0.14, OTHER)):
                axes.plot(scaled[chosen], np.full(chosen.sum(), row + offset), **style)
    axes.set_yticks(range(len(samplers)), list(map(label_of, samplers)))
    axes.set_ylim(len(samplers) - 0.4, -0.6)
    if axes.lines:
        axes.set_xscale("log")
        decades = np.ptp(np.log10(axes.get_xlim()))
        multiples = next(multiples for least, multiples in TICKS.items() if decades > least)
        axes.xaxis.set(major_locator=LogLocator(subs=multiples), major_formatter="{x:g}", minor_locator=NullLocator())
    axes.grid(True)
