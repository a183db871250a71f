"""Ticks from Matplotlib's locators. Powers are labelled in Unicode, which is far quicker to set than mathtext."""

import math
from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import Locator, LogLocator, MaxNLocator, NullLocator

from extgrid.arguments import Floats

SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
MARGIN = 0.05  # on each side of the data, as a fraction of their span
MIN_DECADES = 0.3  # the minimum span of a logarithmic axis
STEPS = [1, 2, 5, 10]  # between evenly spaced ticks, times a power of ten
Y_TICKS = 6  # the maximum on a y axis
X_TICK_SPACING = 3.4  # the minimum distance between the ticks of a logarithmic x axis, in ems
NUMBER_WIDTH = 4.5  # the ems to allow for a number on a linear x axis
LOG_AXIS_RATIO = 100  # positive values get a logarithmic axis if they span this factor and most of them are small


def is_geometric(values: Floats) -> bool:
    """Say whether the values are better seen on a logarithmic axis."""
    low, high = values.min(), values.max()
    return bool(low > 0 and high >= LOG_AXIS_RATIO * low and np.median(values) < (low + high) / 4)


def log_x_axis(axes: Axes, values: Iterable[Floats], width: float, base: int = 10) -> None:
    """Give a panel that is `width` ems wide a logarithmic x axis that includes all these values."""
    logs = np.log10(np.concatenate(list(values)))
    margin = max(MARGIN * np.ptp(logs), (MIN_DECADES - np.ptp(logs)) / 2)
    axes.set_xscale("log")
    axes.set_xlim(10 ** (logs.min() - margin), 10 ** (logs.max() + margin))
    log_ticks(axes.xaxis, int(width / X_TICK_SPACING), base)


def log_ticks(axis: Axis, most: int = Y_TICKS, base: int = 10) -> None:
    """Tick a logarithmic axis at powers of the base or, if it spans too few of those, at round numbers."""
    low, high = axis.get_view_interval()

    def ticks_of(locator: Locator) -> list[float]:
        """Ticks beyond the axis are dropped, because Matplotlib would spend time on them at every drawing."""
        return [tick for tick in locator.tick_values(low, high) if low <= tick <= high]

    ticks = ticks_of(LogLocator(base, numticks=most))
    labels = [_power(base, round(math.log(tick, base))) for tick in ticks]
    if len(ticks) < (2 if base == 10 else 1):
        ticks = ticks_of(LogLocator(subs=[1, 3], numticks=most) if high > 10 * low else MaxNLocator(3, steps=STEPS))
        labels = list(map(_round_number, ticks))
    axis.set_minor_locator(NullLocator())
    axis.grid(True)
    axis.set_ticks(ticks, labels)


def linear_ticks(axis: Axis, most: int = Y_TICKS) -> None:
    """Tick a linear axis. Matplotlib shortens long numbers by writing an offset and a factor at the axis's end."""
    axis.set_major_locator(MaxNLocator(most - 1, steps=STEPS))
    axis.grid(True)


def _round_number(value: float) -> str:
    """Write a number as in 0.02, or as in 2·10⁻⁷ if it is far from 1."""
    if 1e-4 <= value <= 1e4:
        return f"{value:g}"
    mantissa, exponent = f"{value:.2e}".split("e")
    return f"{float(mantissa):g}·{_power(10, int(exponent))}".removeprefix("1·")


def _power(base: int, exponent: int) -> str:
    return f"{base}{str(exponent).translate(SUPERSCRIPTS)}"
