"""Errors divided by their rate. Curves share their rates, so it is these constants that tell them apart."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator

from extgrid.curves import CURVES
from extgrid.figures.style import COLOURS, power
from extgrid.study.layout import Page
from extgrid.study.theory import exponent_of

SUITED: Any = {
    "marker": "o",
    "linestyle": "none",
    "color": COLOURS[0],
    "alpha": 0.7,
    "markeredgewidth": 0,
    "markersize": 4,
}
OTHER = SUITED | {"color": COLOURS[1], "marker": "D", "markersize": 3.2}


def constants(errors: pd.DataFrame, rates: pd.DataFrame, page: Page) -> Figure:
    """One row a sampler and one dot a sample size."""
    errors = errors[(errors["curve"] != "") | (errors["method"] == "jittered-grid")]
    samplers = list(dict.fromkeys(zip(errors["curve"], errors["method"], strict=True)))
    rows, columns = len(page.integrands), len(page.dimensions)
    size = 2.3 + 2.7 * max(columns, 1.5), 0.5 + rows * (0.8 + 0.17 * len(samplers))
    figure = Figure(figsize=size, layout="constrained")
    for (i, j), axes in np.ndenumerate(figure.subplots(rows, columns, squeeze=False, sharey=True)):
        integrand, d = page.integrands[i], page.dimensions[j]
        cells = errors[(errors["integrand"] == integrand) & (errors["dimension"] == d) & (errors["mse"] > 0)]
        slopes = rates[(rates["integrand"] == integrand) & (rates["dimension"] == d) & (rates["curve"] != "")]
        # The steepest rate proved here; failing that, the slopes' median.
        exponent = next(x for x in (slopes["theory"].min(), slopes["slope"].dropna().quantile(), 0) if pd.notna(x))
        for (curve, method), series in cells.groupby(["curve", "method"]):
            suited = np.array([not curve or exponent_of(n, CURVES[curve].base) is not None for n in series["n"]])
            scaled, row = (series["mse"] / series["n"].astype(float) ** exponent, samplers.index((curve, method)))
            for chosen, offset, style in ((suited, -0.14, SUITED), (~suited, 0.14, OTHER)):
                axes.plot(scaled[chosen], np.full(chosen.sum(), row + offset), **style)
        axes.set_title(f"{integrand}, d = {d}")
        axes.set_xlabel(f"{slopes['quantity'].iloc[0].replace('mse', 'MSE')} ÷ {power(exponent)}", labelpad=1)
        axes.set_yticks(range(len(samplers)), ["/".join(filter(None, sampler)) for sampler in samplers])
        axes.set_ylim(len(samplers) - 0.4, -0.6)
        if len(cells):
            axes.set_xscale("log")
            decades = np.ptp(np.log10(axes.get_xlim()))
            subs = (
                [1]
                if decades > 2.2
                else [1, 3]
                if decades > 1.2
                else [1, 2, 3, 5]
                if decades > 0.5
                else [1, 1.5, 2, 3, 4, 6, 8]
            )
            axes.xaxis.set(major_locator=LogLocator(subs=subs), major_formatter="{x:g}", minor_locator=NullLocator())
        axes.grid(True)
    key = [
        Line2D([], [], label="n a power of the curve's base", **SUITED),
        Line2D([], [], label="any other n", **OTHER),
    ]
    figure.legend(handles=key, loc="outside lower center", ncols=2, markerscale=1.5)
    return figure
