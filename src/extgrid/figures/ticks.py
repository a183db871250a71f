"""Ticks that keep clear of each other, labelled in plain text, which is far quicker to set than mathematics."""

import math
from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator, NullLocator

from extgrid.arguments import Floats

SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
FEWEST_TICKS = 2
MARGIN, NARROWEST = 0.05, 0.3  # beside the data as a share of their span, and the least span in decades
DIGIT, CLEAR, ROW = 0.57, 0.9, 2.2  # ems: a tick's digit, the room beside a label, and the height that a tick takes
PLAIN_DECADES = 4  # a number this near to 1 is written out
LONGEST = 7  # characters, beside an upright axis

Ticks = dict[float, str]


def log_across(axes: Axes, values: Iterable[Floats], width: float, base: int = 10) -> None:
    """Give a panel of this width a logarithmic level axis that holds these values."""
    logs = np.log10(np.concatenate(list(values)))
    margin = max(MARGIN * np.ptp(logs), (NARROWEST - np.ptp(logs)) / 2)
    axes.set_xscale("log")
    axes.set_xlim(10 ** (logs.min() - margin), 10 ** (logs.max() + margin))
    log_ticks(axes.xaxis, width, base)


def log_ticks(axis: Axis, length: float, base: int = 10) -> None:
    """Tick a logarithmic axis that is so many ems long: at powers of the base, or at round numbers between them."""
    low, high = axis.get_view_interval()
    first, last = math.ceil(math.log(low, base)), math.floor(math.log(high, base))
    choices = [
        {float(base) ** k: _power(base, k) for k in range(first, last + 1) if k % step == 0}
        for step in range(1, max(last - first, 0) + 2)
    ]
    if len(choices[0]) <= FEWEST_TICKS and (base == 10 or not choices[0]):
        choices = [*_round_numbers(low, high), *choices]
    fitting = [ticks for ticks in choices if _fit(axis, ticks, np.log(list(ticks)), length / math.log(high / low))]
    _set(axis, next((ticks for ticks in fitting if len(ticks) >= FEWEST_TICKS), max(fitting, key=len, default={})))


def linear_ticks(axis: Axis, length: float) -> str:
    """Tick a linear axis. Where the numbers would be long they are shifted and scaled; return how, for its label."""
    low, high = axis.get_view_interval()
    for count in range(6, 0, -1):
        values = np.asarray(MaxNLocator(count, steps=[1, 2, 5, 10]).tick_values(low, high))
        step, values = values[1] - values[0], values[(low <= values) & (values <= high)]
        labels, change = _short_numbers(values, step)
        ticks = dict(zip(values, labels, strict=True))
        if _fit(axis, ticks, values, length / (high - low)):
            break
    _set(axis, ticks)
    return change


def _short_numbers(values: np.ndarray, step: float) -> tuple[list[str], str]:
    exponent = math.floor(math.log10(step) + 0.01)
    labels = [_signed(f"{value:z.{max(-exponent, 0)}f}") for value in values]
    if max(map(len, labels), default=0) <= LONGEST:
        return labels, ""
    origin = values[0] if abs(values[0]) > 1000 * step else 0
    shift = f" {'−' if origin > 0 else '+'} {abs(round(origin, -exponent)):.15g}" if origin else ""
    labels = [_signed(f"{(value - origin) / 10.0**exponent:z.0f}") for value in values]
    return labels, f"{shift}, in {_power(10, exponent)}" if exponent else shift


def _round_numbers(low: float, high: float) -> list[Ticks]:
    """From many to few."""
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    choices = [
        [m * 10.0**k for k in decades for m in multiples] for multiples in ([1, 2, 5], [1, 3], [1, 1.5, 2, 3, 5, 7])
    ]
    if high < 4 * low:
        choices = [list(MaxNLocator(count, steps=[1, 2, 5, 10]).tick_values(low, high)) for count in (5, 4, 3, 2)]
    is_plain = low >= 10.0**-PLAIN_DECADES and high <= 10.0**PLAIN_DECADES
    written = "{:g}".format if is_plain else _scientific
    return [{value: written(value) for value in values if low <= value <= high} for values in choices]


def _scientific(value: float) -> str:
    mantissa, exponent = f"{value:.2e}".split("e")
    return f"{float(mantissa):g}·{_power(10, int(exponent))}".removeprefix("1·")


def _power(base: int, exponent: int) -> str:
    return f"{base}{str(exponent).translate(SUPERSCRIPTS)}"


def _signed(number: str) -> str:
    return number.replace("-", "−")


def _fit(axis: Axis, ticks: Ticks, places: np.ndarray, ems_a_unit: float) -> bool:
    is_level = axis is axis.axes.xaxis
    needed = DIGIT * max(map(len, ticks.values()), default=0) + CLEAR if is_level else ROW
    return bool((np.diff(places) * ems_a_unit >= needed).all())


def _set(axis: Axis, ticks: Ticks) -> None:
    axis.set_minor_locator(NullLocator())
    axis.grid(True)
    axis.set_ticks(list(ticks), list(ticks.values()))
