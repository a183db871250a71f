"""Cutting each axis into panels on which f is close to a polynomial, as judged along a few lines."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.strategies.tensor_train.cross import Function, fibres, in_one_call
from extgrid.quadrature.strategies.tensor_train.polynomials import MOST_NODES, Panel
from extgrid.quadrature.strategies.tensor_train.tuning import TensorTrainTuning

ROUNDING = 2.0**-47  # An error below this is taken for the rounding of float64.
NOISE_MARGIN = 8  # Errors up to this many standard deviations of the noise inside f are taken for that noise.
FEWEST_NODES = 6  # Fewer coefficients would not show how fast they decay.
TAIL_ERROR = 1e-9  # Half a line of normal scores has room for few nodes, which do no better than this.


class Interval(NamedTuple):
    axis: int
    low: float
    high: float

    def panels(self) -> list[Panel]:
        """Return the kinds of panel that are worth trying. Normal scores can help only next to a face."""
        kinds = [False, True] if self.low == 0 or self.high == 1 else [False]
        return [Panel(self.low, self.high, in_normal_scores) for in_normal_scores in kinds]


class Probe(NamedTuple):
    """A panel of an axis, and `errors[m − 1]`, what it would add to the root mean square error with m nodes."""

    axis: int
    panel: Panel
    errors: Floats

    @property
    def reducible_error(self) -> float:
        """The error with all the nodes that were tried, or 0 if halving the panel would not reduce that."""
        return 0.0 if self.panel.in_normal_scores and self.errors[-1] <= TAIL_ERROR else float(self.errors[-1])

    def halves(self) -> tuple[Interval, Interval]:
        low, high = self.panel.low, self.panel.high
        return Interval(self.axis, low, (low + high) / 2), Interval(self.axis, (low + high) / 2, high)

    def size(self, tolerance: float) -> int:
        """Return the fewest nodes that meet a tolerance, or all that were tried if none do."""
        return min(int((self.errors > tolerance).sum()) + 1, len(self.errors))


class AxisFitter:
    """It evaluates f on the lines through each axis's `anchors`, at most `allowance` times in all.

    The largest value of f is about 1, and `noise` is the standard deviation of the rounding that is suspected in it.
    """

    def __init__(self, f: Function, anchors: Floats, allowance: int, noise: float, tuning: TensorTrainTuning) -> None:
        self.f, self.anchors, self.left, self.noise, self.tuning = f, anchors, allowance, noise, tuning

    @property
    def least_error(self) -> float:
        """The error below which a fit would only follow the noise."""
        return max(ROUNDING, NOISE_MARGIN * self.noise)

    def fit(self, breakpoints: Sequence[Floats]) -> list[list[Probe]]:
        """Return the panels of each axis, in order, or nothing if they cannot be afforded.

        Panels begin at the breakpoints. They are halved until their errors are down to the noise.
        """
        intervals = [
            Interval(axis, low, high)
            for axis, places in enumerate(breakpoints)
            for low, high in pairwise([0.0, *places.tolist(), 1.0])
        ]
        size = min(self.left // sum(map(self._cost_of_a_node, intervals)), MOST_NODES)
        if size < FEWEST_NODES:
            return []
        probes = self._probe(intervals, size)
        # A smooth f can look noisy in the scans. Real noise would also keep the polynomials from converging.
        self.noise = min(self.noise, max(float(probe.errors[-1]) for probe in probes) * math.sqrt(size))
        for _ in range(self.tuning.most_halvings):
            probes = self._halve_the_worst(probes, size)
        probes.sort(key=lambda probe: probe.panel.low)
        return [[probe for probe in probes if probe.axis == axis] for axis in range(len(breakpoints))]

    def _cost_of_a_node(self, interval: Interval) -> int:
        return len(interval.panels()) * len(self.anchors[interval.axis])

    def _halve_the_worst(self, probes: list[Probe], size: int) -> list[Probe]:
        ranked = sorted(probes, key=lambda probe: -probe.reducible_error)
        threshold = max(self.least_error, ranked[0].reducible_error / self.tuning.panel_error_range)
        halves = [probe.halves() for probe in ranked if probe.reducible_error > threshold]
        costs = np.cumsum([size * sum(map(self._cost_of_a_node, pair)) for pair in halves])
        count = np.count_nonzero(costs <= self.left)
        if not count:
            return probes
        return ranked[count:] + self._probe([half for pair in halves[:count] for half in pair], size)

    def _probe(self, intervals: Sequence[Interval], size: int) -> list[Probe]:
        """Interpolate f on each interval, with one call of f, and keep its better kind of panel."""
        panels = [(interval, panel) for interval in intervals for panel in interval.panels()]
        nodes = [panel.nodes(size) for _, panel in panels]
        axes = [interval.axis for interval, _ in panels]
        lines = [fibres(self.anchors[axis], axis, own) for axis, own in zip(axes, nodes, strict=True)]
        self.left -= sum(map(len, lines))
        probes: dict[Interval, list[Probe]] = {interval: [] for interval in intervals}
        for (interval, panel), own, values in zip(panels, nodes, in_one_call(self.f, lines), strict=True):
            probes[interval].append(Probe(interval.axis, panel, _errors(panel, own, values.reshape(len(own), -1))))
        return [min(kinds, key=self._error_and_size) for kinds in probes.values()]

    def _error_and_size(self, probe: Probe) -> tuple[float, int]:
        return max(self.least_error, probe.errors[-1]), probe.size(self.least_error)


def _errors(panel: Panel, nodes: Floats, values: Floats) -> Floats:
    """Return the size of the terms that each number of nodes leaves out, on the worst of the lines.

    The last two terms stand for all that were not seen. One alone would be zero for an even or an odd function.
    """
    squares = np.square(panel.interpolate(nodes, values)).max(axis=1)
    from_degree_on = np.sqrt(panel.width * np.cumsum(squares[::-1])[::-1])
    return from_degree_on[np.minimum(np.arange(1, len(nodes) + 1), len(nodes) - 2)]
