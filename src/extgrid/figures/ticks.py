"""Ticks for logarithmic axes, labelled in plain text, which is far quicker to set than mathematics."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
MOST_TICKS, FEWEST_POWERS = 8, 3


def log_ticks(axes: Axes) -> None:
    """Powers of two across, and of ten upward."""
    for axis, limits, base in ((axes.xaxis, axes.get_xlim(), 2), (axes.yaxis, axes.get_ylim(), 10)):
        ticks = _ticks(limits, base)
        axis.set_ticks(list(ticks), list(ticks.values()))
        axis.set_minor_locator(NullLocator())
    axes.grid(True)
    axes.set_axisbelow(True)


def _ticks(limits: tuple[float, float], base: int) -> dict[float, str]:
    low, high = (math.log(limit, base) for limit in limits)
    step = math.ceil((high - low) / MOST_TICKS)
    exponents = [k for k in range(math.ceil(low), math.floor(high) + 1) if k % step == 0]
    if len(exponents) >= FEWEST_POWERS:
        return {float(base) ** k: f"{base}{str(k).translate(SUPERSCRIPTS)}" for k in exponents}
    digits = 1 if high - low > 0.5 else 3
    round_numbers = np.unique([float(f"{value:.{digits}g}") for value in np.geomspace(*limits, 6)[1:-1]])
    return {value: f"{value:g}" for value in round_numbers if limits[0] <= value <= limits[1]}
