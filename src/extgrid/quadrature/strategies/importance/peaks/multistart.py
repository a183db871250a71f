"""The search for modes by multistart, in batches of local optimizations.

The first batch starts from points of high density that are far apart. Each later one starts from points that seem to
lie outside the basins of attraction of the modes found so far. If even the last batch finds new modes, there are
probably more.
"""

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.strategies.importance.peaks.local_optimization import Iterates, cost_of_step, maximize
from extgrid.quadrature.strategies.importance.peaks.modes import Mode, cost_of_hessian, masses, with_modes_of
from extgrid.quadrature.strategies.importance.peaks.starts import choose_starts, hill_valley_test
from extgrid.quadrature.strategies.importance.target import Target
from extgrid.quadrature.strategies.importance.tuning import ImportanceTuning

MOST_COORDINATES = 2**22  # The maximum size of the array of all the iterates' neighbours, which bounds the memory.
# The first batch leaves this fraction of the budget, so that a hill-valley test can always follow.
FOR_FIRST_TEST = 1 / 10
FEWEST_STEPS = 4  # There is no further batch unless one optimization could take so many steps.
FEWEST_TESTS = 8
APART = 6  # A mode is separate from another if it is more than this many of that one's standard deviations away.


class ModeSearch:
    """A search with at most `budget` evaluations. It starts from the nonzero points seen so far."""

    def __init__(self, target: Target, budget: int, tuning: ImportanceTuning) -> None:
        self.target, self.tuning, self.reserve = target, tuning, int(FOR_FIRST_TEST * budget)
        self.stop = target.f.requests + budget - self.reserve
        self.z, self.log_densities = target.seen_log_densities()
        self.steps_left = tuning.optimization_steps
        self.modes: list[Mode] = []
        # For each column, the fraction of the mass that may be in modes not found.
        self.unfound = np.zeros(len(target.usual))

    @property
    def left(self) -> int:
        return self.stop - self.target.f.requests

    def first_batch(self) -> Iterates:
        return self._optimize(self.log_densities)

    def finish(self, iterates: Iterates) -> None:
        """Add the modes that the first batch found, and run further batches for as long as they find new ones."""
        self._add_modes(iterates)
        self.stop += self.reserve
        least_for_batch = FEWEST_STEPS * cost_of_step(self.target.f.d) / self.tuning.optimization_fraction
        for batch in range(self.tuning.most_batches - 1):
            tests = self.left // (3 + batch) if self.left > 1.5 * least_for_batch else self.left
            if tests < FEWEST_TESTS:
                return
            anomalies, failed_fractions = hill_valley_test(self.target, self.z, self.log_densities, self.modes, tests)
            if self.left < least_for_batch:
                self.unfound = np.where(failed_fractions > 0, np.maximum(self.unfound, failed_fractions), 0)
                return
            self.unfound[:] = 0
            if failed_fractions.any():
                self._add_modes(self._optimize(anomalies))
            if not self.unfound.any():
                return

    def _affordable_starts(self) -> int:
        tuning, cost = self.tuning, cost_of_step(self.target.f.d)
        paid_for = int(tuning.batch_fraction * self.left) // (tuning.expected_steps * cost)
        return min(paid_for, tuning.most_starts, MOST_COORDINATES // (cost * self.target.f.d))

    def _optimize(self, scores: Floats) -> Iterates:
        """Optimize from some of the nonzero points, preferring those with high `scores` (point, column)."""
        tuning, count = self.tuning, self._affordable_starts()
        rows, columns = choose_starts(self.z, scores, max(count, 1))
        iterates = Iterates.at(self.z[rows], self.log_densities[rows, columns], columns)
        steps = max(self.steps_left, tuning.expected_steps)
        budget, for_hessian = int(tuning.optimization_fraction * self.left), cost_of_hessian(self.target.f.d)
        if not self.modes and self.left - for_hessian > self.tuning.expected_steps * cost_of_step(self.target.f.d):
            budget = min(budget, self.left - for_hessian)
        self.steps_left -= maximize(self.target, iterates, budget, steps)
        return iterates

    def _add_modes(self, iterates: Iterates) -> None:
        """Add the modes that a batch found, and estimate the mass of those not yet found.

        As in the Good–Turing estimate (Good, 1953), that mass is taken to equal the mass of the modes that were hard to
        find: those that only a later batch reached, or only one optimization of the first.
        """
        known = self.modes
        modes = with_modes_of(iterates, known, self.target, self.left, self.tuning)
        by_mass = sorted(zip(masses(modes), modes, strict=True), key=lambda pair: -pair[0])
        self.modes = [mode for _, mode in by_mass[: self.tuning.most_peaks]]
        for rank, (mass, mode) in enumerate(by_mass):
            was_hard_to_find = _is_apart(mode, known) if known else _is_singleton(mode, self.modes[:rank], iterates)
            if was_hard_to_find or rank >= self.tuning.most_peaks:
                self.unfound[mode.column] += mass


def _is_apart(mode: Mode, others: list[Mode]) -> bool:
    """Say whether it is a stationary point, and far from the other modes of its column, of which there must be some."""
    distances = [other.distances(mode.affine.centre) for other in others if other.column == mode.column]
    return mode.is_stationary and bool(min(distances, default=0) > APART)


def _is_singleton(mode: Mode, heavier: list[Mode], iterates: Iterates) -> bool:
    """Say whether it is far from the modes of larger mass, and only one optimization reached it."""
    return _is_apart(mode, heavier) and int((mode.distances(iterates.z) <= APART).sum()) <= 1
