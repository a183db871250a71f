"""The sequence of the fit. It tests f cheaply before each costly step, and gives up if the ranks are not low."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.arrays import Integers
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.pilot_sample import PilotSample
from extgrid.quadrature.strategies.breakpoints import EDGE, PRECISION, Breakpoints, find_breakpoints
from extgrid.quadrature.strategies.noise import noise_along_lines
from extgrid.quadrature.strategies.piecewise.polynomials import MAX_GRID_DIMENSION
from extgrid.quadrature.strategies.piecewise.samples import HEADROOM
from extgrid.quadrature.strategies.tensor_train.axes import AxisFitter, Probe
from extgrid.quadrature.strategies.tensor_train.cross import Unfolding, add_pivots, fibres, prediction_error
from extgrid.quadrature.strategies.tensor_train.train import Train, interpolate
from extgrid.quadrature.strategies.tensor_train.tuning import TensorTrainTuning

HUGE = 1e100  # A value that is not finite, or is this many times those of the pilot sample, is a singularity.
GOLDEN_FRACTION = (math.sqrt(5) - 1) / 2  # The fractional parts of its multiples spread evenly over [0, 1).

Axes = Sequence[Sequence[Probe]]


class FittedTrain(NamedTuple):
    train: Train
    bias: float  # The error from rounding, in f and in the train, that fresh points cannot show.
    largest_misfit: float  # The size of f − g in the worst subinterval, as at a jump that was not located.


class Fitter:
    """One fit, from at most `budget` evaluations. It works with f divided by its largest value in the pilot sample."""

    def __init__(self, f: Evaluator, pilot: PilotSample, budget: int, tuning: TensorTrainTuning) -> None:
        self.f, self.points, self.tuning, self.stop = f, pilot.points, tuning, f.requests + budget
        self.scale = float(np.abs(pilot.values).max())
        self.values = pilot.values[:, 0] / self.scale
        self.mean_size = float(np.abs(self.values).mean())
        self.departures = np.abs(self.values - np.median(self.values))
        self.rank = tuning.affordable_rank(budget, f.d)
        pool_size = int(tuning.pool_per_rank * (self.rank + 1))
        test_count = min(tuning.test_points, 2 * self.rank)
        chosen = _varied_points(self.departures, pool_size + test_count)
        # The test points are spread evenly through those that were chosen, but the first two stay in the pool.
        for_tests = np.linspace(2, len(chosen) - 1, test_count).astype(int)
        self.pool, self.tests = np.delete(chosen, for_tests), chosen[for_tests]

    @property
    def left(self) -> int:
        return self.stop - self.f.requests

    def fit(self) -> FittedTrain | None:
        if not self._looks_promising() or self._piecewise_would_do_better():
            return None
        breakpoints = self._find_breakpoints()
        anchors = self._anchors()
        allowance = int(self.tuning.subinterval_fraction * self.left)
        noise = self.mean_size * noise_along_lines(breakpoints.scans)
        axis_fitter = AxisFitter(self._scaled, anchors, allowance, noise, self.tuning)
        axes = axis_fitter.fit(breakpoints.places)
        unfoldings = self._find_pivots(axes, axis_fitter.least_error) if axes else []
        if not unfoldings or not self._pivots_suffice(unfoldings):
            return None

        train = self._interpolate(unfoldings, axes, axis_fitter.least_error)
        spacing = max(PRECISION, float(self.f.domain.float_spacing().max()))
        location_of_jumps = spacing * math.sqrt(sum(map(len, breakpoints.places)))
        rounding_of_product = self.mean_size * self.f.d * math.ulp(1)
        bias = axis_fitter.noise + location_of_jumps + rounding_of_product
        misfit = max(probe.errors[-1] / math.sqrt(probe.subinterval.width) for axis in axes for probe in axis)
        return FittedTrain(train, self.scale * bias, self.scale * misfit)

    def _scaled(self, points: Floats) -> Floats:
        """A fit can land on a singularity. Any value will do there, since a poor fit is only not chosen."""
        with np.errstate(over="ignore"):
            values = self.f.probe(points) / self.scale
        return np.where(np.abs(values) < HUGE, values, 0)

    def _looks_promising(self) -> bool:
        """Whether a few rows and columns of the middle unfolding predict f at the test points."""
        d, tuning = self.f.d, self.tuning
        trial = self.points[self.pool[: min(tuning.trial_rank, self.rank)]]
        error = prediction_error(self._scaled, trial, trial, d // 2, self.points[self.tests])
        return error <= (tuning.most_error if d > MAX_GRID_DIMENSION else tuning.most_error_beside_piecewise)

    def _piecewise_would_do_better(self) -> bool:
        """Whether f is singular on a face, in few dimensions. The faces of a distribution are only its far tails."""
        d = self.f.d
        if d > MAX_GRID_DIMENSION or self.f.domain.is_distribution:
            return False
        near_faces = [fibres(self.points[self.pool[:1]], axis, np.array([EDGE, 1 - EDGE])) for axis in range(d)]
        return bool(np.abs(self._scaled(np.concatenate(near_faces))).max() > HEADROOM)

    def _pivots_suffice(self, unfoldings: Sequence[Unfolding]) -> bool:
        """Test the unfolding of the highest rank. Its own error can be zero only because its pool was used up."""
        hardest = max(unfoldings, key=lambda unfolding: unfolding.rank)
        rows, columns = hardest.pool[hardest.rows], hardest.pool[hardest.columns]
        error = prediction_error(self._scaled, rows, columns, hardest.split, self.points[self.tests])
        return error <= self.tuning.most_error

    def _find_breakpoints(self) -> Breakpoints:
        allowance = int(self.tuning.breakpoint_fraction * self.left)
        for_scans = max(self.tuning.scan_per_axis * self.f.d, int(self.tuning.scan_fraction * allowance))
        return find_breakpoints(self.f, self.points, self.departures, min(for_scans, allowance // 3), allowance)

    def _anchors(self) -> Floats:
        """Return (axis, line, coordinate) the points through which each axis is to be judged.

        One is the most unusual point. The other is the one of a few at which f depends most on that axis, since one
        input can switch the effect of another off.
        """
        d, tried = self.f.d, self.pool[1 : 1 + min(self.tuning.anchors_tried, self.rank)]
        moved = np.where(np.eye(d, dtype=bool)[:, None], (self.points[tried] + 0.5) % 1, self.points[tried])
        changes = np.abs(self._scaled(moved.reshape(-1, d)).reshape(d, -1) - self.values[tried])
        return self.points[np.column_stack([np.full(d, self.pool[0]), tried[changes.argmax(axis=1)]])]

    def _find_pivots(self, axes: Axes, least_error: float) -> list[Unfolding]:
        """Raise the ranks for as long as that leaves enough evaluations for axes that are as accurate.

        Return nothing if not even a rank of 1 can be afforded.
        """
        pool, values, tuning = self.points[self.pool], self.values[self.pool], self.tuning
        unfoldings = [Unfolding(pool, values, split) for split in range(1, self.f.d)]
        while True:
            next_error = max(unfolding.error for unfolding in unfoldings) / tuning.rank_error_range
            growing = [unfolding for unfolding in unfoldings if unfolding.error > max(least_error, next_error)]
            ranks = [unfolding.rank + (unfolding in growing) for unfolding in unfoldings]
            for_pivots, for_test = 2 * len(pool) * len(growing), (max(ranks) + len(self.tests)) ** 2
            is_affordable = for_pivots + for_test + _cost(axes, ranks, next_error) <= self.left
            if not growing or not is_affordable or max(ranks) > len(pool) / 2:
                return unfoldings if unfoldings[0].rank else []
            add_pivots(self._scaled, growing)

    def _interpolate(self, unfoldings: Sequence[Unfolding], axes: Axes, tolerance: float) -> Train:
        """Give the axes nodes for the smallest affordable tolerance. The pivots were chosen so that there is one."""
        while _cost(axes, [unfolding.rank for unfolding in unfoldings], tolerance) > self.left:
            tolerance *= 2
        nodes = [
            [(probe.subinterval, probe.subinterval.nodes(probe.size(tolerance))) for probe in axis] for axis in axes
        ]
        return Train(interpolate(self._scaled, unfoldings, nodes), self.scale)


def _cost(axes: Axes, ranks: Sequence[int], tolerance: float) -> int:
    """Return the evaluations for the cores and for the matrices of pivots."""
    sizes = [sum(probe.size(tolerance) for probe in axis) for axis in axes]
    return int(np.sum(np.multiply([1, *ranks], [*ranks, 1]) * sizes) + np.dot(ranks, ranks))


def _varied_points(departures: Floats, count: int) -> Integers:
    """Choose distinct points of the pilot sample, beginning with the most unusual.

    By turns they are typical points, and points from all ranks of the departures, with the largest favoured.
    """
    by_departure = np.argsort(-departures, kind="stable")[: np.count_nonzero(departures)]
    evenly_spread = np.arange(count) * GOLDEN_FRACTION % 1
    ranked = by_departure[(len(by_departure) * evenly_spread**2).astype(int)]
    by_turns = np.column_stack([ranked, np.arange(count) % len(departures)]).ravel()
    return np.array(list(dict.fromkeys(by_turns.tolist()))[:count])
