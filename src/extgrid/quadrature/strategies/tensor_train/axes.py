"""Cutting each axis into subintervals on which f is close to a polynomial, as judged along a few lines."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.strategies.tensor_train.cross import Function, fibres, in_one_call
from extgrid.quadrature.strategies.tensor_train.polynomials import MOST_NODES, Subinterval
from extgrid.quadrature.strategies.tensor_train.tuning import TensorTrainTuning

ROUNDING = 2.0**-47  # An error below this is taken for the rounding of float64.
NOISE_MARGIN = 8  # Errors up to this many standard deviations of the noise inside f are taken for that noise.
FEWEST_NODES = 6  # Fewer coefficients would not show how fast they decay.
TAIL_ERROR = 1e-9  # Half a line of normal scores has room for few nodes, which do no better than this.


class AxisRange(NamedTuple):
    """A part of one axis, whose kind of polynomials has not been chosen yet."""

    axis: int
    low: float
    high: float

    def subintervals(self) -> list[Subinterval]:
        """Return the kinds of subinterval that are worth trying. Normal scores can help only next to a face."""
        kinds = [False, True] if self.low == 0 or self.high == 1 else [False]
        return [Subinterval(self.low, self.high, in_normal_scores) for in_normal_scores in kinds]


class Probe(NamedTuple):
    """A subinterval, and `errors[m − 1]`, what it would add to the root mean square error with m nodes."""

    axis: int
    subinterval: Subinterval
    errors: Floats

    @property
    def reducible_error(self) -> float:
        """The error with all the nodes that were tried, or 0 if halving the subinterval would not reduce that."""
        return 0.0 if self.subinterval.in_normal_scores and self.errors[-1] <= TAIL_ERROR else float(self.errors[-1])

    def halves(self) -> tuple[AxisRange, AxisRange]:
        low, high = self.subinterval.low, self.subinterval.high
        return AxisRange(self.axis, low, (low + high) / 2), AxisRange(self.axis, (low + high) / 2, high)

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
        """Return the subintervals of each axis, in order, or nothing if they cannot be afforded.

        Subintervals begin at the breakpoints. They are halved until their errors are down to the noise.
        """
        ranges = [
            AxisRange(axis, low, high)
            for axis, places in enumerate(breakpoints)
            for low, high in pairwise([0.0, *places.tolist(), 1.0])
        ]
        size = min(self.left // sum(map(self._cost_of_a_node, ranges)), MOST_NODES)
        if size < FEWEST_NODES:
            return []
        probes = self._probe(ranges, size)
        # A smooth f can look noisy in the scans. Real noise would also keep the polynomials from converging.
        self.noise = min(self.noise, max(float(probe.errors[-1]) for probe in probes) * math.sqrt(size))
        for _ in range(self.tuning.most_halvings):
            probes = self._halve_the_worst(probes, size)
        probes.sort(key=lambda probe: probe.subinterval.low)
        return [[probe for probe in probes if probe.axis == axis] for axis in range(len(breakpoints))]

    def _cost_of_a_node(self, axis_range: AxisRange) -> int:
        return len(axis_range.subintervals()) * len(self.anchors[axis_range.axis])

    def _halve_the_worst(self, probes: list[Probe], size: int) -> list[Probe]:
        ranked = sorted(probes, key=lambda probe: -probe.reducible_error)
        threshold = max(self.least_error, ranked[0].reducible_error / self.tuning.subinterval_error_range)
        halves = [probe.halves() for probe in ranked if probe.reducible_error > threshold]
        costs = np.cumsum([size * sum(map(self._cost_of_a_node, pair)) for pair in halves])
        count = np.count_nonzero(costs <= self.left)
        if not count:
            return probes
        return ranked[count:] + self._probe([half for pair in halves[:count] for half in pair], size)

    def _probe(self, ranges: Sequence[AxisRange], size: int) -> list[Probe]:
        """Interpolate f on each range, with one call of f, and keep its better kind of subinterval."""
        subintervals = [(axis_range, subinterval) for axis_range in ranges for subinterval in axis_range.subintervals()]
        nodes = [subinterval.nodes(size) for _, subinterval in subintervals]
        axes = [axis_range.axis for axis_range, _ in subintervals]
        lines = [fibres(self.anchors[axis], axis, own) for axis, own in zip(axes, nodes, strict=True)]
        self.left -= sum(map(len, lines))
        probes: dict[AxisRange, list[Probe]] = {axis_range: [] for axis_range in ranges}
        for (axis_range, subinterval), own, values in zip(subintervals, nodes, in_one_call(self.f, lines), strict=True):
            errors = _errors(subinterval, own, values.reshape(len(own), -1))
            probes[axis_range].append(Probe(axis_range.axis, subinterval, errors))
        return [min(kinds, key=self._error_and_size) for kinds in probes.values()]

    def _error_and_size(self, probe: Probe) -> tuple[float, int]:
        return max(self.least_error, probe.errors[-1]), probe.size(self.least_error)


def _errors(subinterval: Subinterval, nodes: Floats, values: Floats) -> Floats:
    """Return the size of the terms that each number of nodes leaves out, on the worst of the lines.

    The last two terms stand for all that were not seen. One alone would be zero for an even or an odd function.
    """
    squares = np.square(subinterval.interpolate(nodes, values)).max(axis=1)
    from_degree_on = np.sqrt(subinterval.width * np.cumsum(squares[::-1])[::-1])
    return from_degree_on[np.minimum(np.arange(1, len(nodes) + 1), len(nodes) - 2)]
