"""An axis on which a sample stays legible, however skewed it is and however far its outliers lie."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from matplotlib.axes import Axes

from extgrid.arguments import Floats
from extgrid.figures.ticks import MARGIN, NUMBER_WIDTH, X_TICK_SPACING, is_geometric, linear_ticks, log_ticks

TAIL = 0.01  # the fraction of the sample at each end that may be left beyond the axis
FAR = 1.5  # a value is left beyond the axis if it lies further from the rest than this many times their span
RESOLUTION = 1e-12  # values whose relative difference is smaller count as equal


class Scale(NamedTuple):
    """The range of an axis. `low` and `high` are positions, which on a logarithmic axis are logarithms of values."""

    is_log: bool
    low: float
    high: float

    @classmethod
    def of(cls, values: Floats, marks: Sequence[float] = ()) -> Self:
        """Fit an axis to the values. It also reaches those of the marks that are not far from them."""
        is_log = is_geometric(values)
        positions, mark_positions = _positions(values, is_log), _positions(np.asarray(marks, float), is_log)
        low, high = np.quantile(positions, [TAIL, 1 - TAIL])
        if _are_equal(low, high):  # as for a rare event, whose few other values are then what matters
            low, high = positions.min(), positions.max()
        if _are_equal(low, high):
            half_width = abs(low) / 10 or 1
            low, high = low - half_width, high + half_width
        else:
            low, high = _widened(low, high, positions)
        return cls(is_log, *_widened(low, high, mark_positions))

    def positions_of(self, values: float | Floats) -> Floats:
        return _positions(np.asarray(values), self.is_log)

    def values_at(self, positions: Sequence[float] | Floats) -> Floats:
        return np.asarray(np.power(10.0, positions) if self.is_log else positions)

    def contains(self, values: float | Floats) -> np.ndarray:
        positions = self.positions_of(values)
        return np.asarray((self.low <= positions) & (positions <= self.high))

    def clipped(self, values: float | Floats) -> Floats:
        """Move the values that lie beyond the axis into its margins."""
        return np.asarray(np.clip(values, *self._ends(0.6 * MARGIN)))

    def set_x(self, axes: Axes, width: float) -> None:
        """Apply the scale to the x axis of a panel that is `width` ems wide."""
        axes.set(xscale="log" if self.is_log else "linear", xlim=self._ends(MARGIN))
        if self.is_log:
            log_ticks(axes.xaxis, int(width / X_TICK_SPACING))
        else:
            linear_ticks(axes.xaxis, 2 + int(width / NUMBER_WIDTH))

    def set_y(self, axes: Axes) -> None:
        axes.set(yscale="log" if self.is_log else "linear", ylim=self._ends(MARGIN))
        (log_ticks if self.is_log else linear_ticks)(axes.yaxis)

    def _ends(self, margin: float) -> Floats:
        extra = margin * (self.high - self.low)
        return self.values_at([self.low - extra, self.high + extra])


def _positions(values: Floats, is_log: bool) -> Floats:
    return np.log10(np.maximum(values, math.ulp(0))) if is_log else values


def _are_equal(low: float, high: float) -> bool:
    return math.isclose(low, high, rel_tol=RESOLUTION)


def _widened(low: float, high: float, positions: Floats) -> tuple[float, float]:
    """Widen a range to the positions that are not far from it."""
    slack = FAR * (high - low)
    near = positions[(low - slack <= positions) & (positions <= high + slack)]
    return float(near.min(initial=low)), float(near.max(initial=high))
