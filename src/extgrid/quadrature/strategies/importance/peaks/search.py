"""The search for summits, in waves of climbs.

The first wave starts from high points that are far apart. Each later one starts from points that seem not to be on
the slopes of the summits found so far. If even the last wave finds new summits, there are probably more.
"""

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.strategies.importance.peaks.climb import Climbers, climb, cost_of_step
from extgrid.quadrature.strategies.importance.peaks.starts import choose_starts, suspicions
from extgrid.quadrature.strategies.importance.peaks.summits import Summit, cost_of_curvature, masses, with_summits_of
from extgrid.quadrature.strategies.importance.target import Target
from extgrid.quadrature.strategies.importance.tuning import ImportanceTuning

MOST_COORDINATES = 2**22  # The neighbours of all the climbers have no more than this, which bounds the memory.
FOR_FIRST_TEST = 1 / 10  # The first wave leaves this share of the budget, so that its summits can always be tested.
FEWEST_STEPS = 4  # There is no further wave unless one climber could take so many steps.
FEWEST_TESTS = 8
APART = 6  # A summit is separate from another if it is more than this many of that one's deviations away.


class PeakSearch:
    """A search with at most `budget` evaluations. It starts from the hits that the target has seen."""

    def __init__(self, target: Target, budget: int, tuning: ImportanceTuning) -> None:
        self.target, self.tuning, self.reserve = target, tuning, int(FOR_FIRST_TEST * budget)
        self.stop = target.f.requests + budget - self.reserve
        self.z, self.heights = target.seen_heights()
        self.steps_left = tuning.climbing_steps
        self.summits: list[Summit] = []
        self.unfound = np.zeros(len(target.usual))  # For each column, the share that missed summits may have.

    @property
    def left(self) -> int:
        return self.stop - self.target.f.requests

    def first_wave(self) -> Climbers:
        return self._climb(self.heights)

    def finish(self, climbers: Climbers) -> None:
        """Measure the summits that the first wave reached, and send further waves for as long as they find others."""
        self._take_in(climbers)
        self.stop += self.reserve
        least_for_wave = FEWEST_STEPS * cost_of_step(self.target.f.d) / self.tuning.climbing_share
        for wave in range(self.tuning.most_waves - 1):
            tests = self.left // (3 + wave) if self.left > 1.5 * least_for_wave else self.left
            if tests < FEWEST_TESTS:
                return
            suspects, shares = suspicions(self.target, self.z, self.heights, self.summits, tests)
            if self.left < least_for_wave:
                self.unfound = np.where(shares > 0, np.maximum(self.unfound, shares), 0)
                return
            self.unfound[:] = 0
            if shares.any():
                self._take_in(self._climb(suspects))
            if not self.unfound.any():
                return

    def _affordable_climbers(self) -> int:
        tuning, cost = self.tuning, cost_of_step(self.target.f.d)
        paid_for = int(tuning.wave_share * self.left) // (tuning.expected_steps * cost)
        return min(paid_for, tuning.most_climbers, MOST_COORDINATES // (cost * self.target.f.d))

    def _climb(self, promise: Floats) -> Climbers:
        """Climb from some of the hits, which are chosen by their `promise` (hit, column)."""
        tuning, count = self.tuning, self._affordable_climbers()
        rows, columns = choose_starts(self.z, promise, max(count, 1))
        climbers = Climbers.at(self.z[rows], self.heights[rows, columns], columns)
        steps = max(self.steps_left, tuning.expected_steps)
        budget, for_curvature = int(tuning.climbing_share * self.left), cost_of_curvature(self.target.f.d)
        if not self.summits and self.left - for_curvature > self.tuning.expected_steps * cost_of_step(self.target.f.d):
            budget = min(budget, self.left - for_curvature)
        self.steps_left -= climb(self.target, climbers, budget, steps)
        return climbers

    def _take_in(self, climbers: Climbers) -> None:
        """Add the climbers' summits. As much as the surprising ones hold may still be missing (Good, 1953)."""
        known = self.summits
        summits = with_summits_of(climbers, known, self.target, self.left, self.tuning)
        by_mass = sorted(zip(masses(summits), summits, strict=True), key=lambda pair: -pair[0])
        self.summits = [summit for _, summit in by_mass[: self.tuning.most_peaks]]
        for rank, (mass, summit) in enumerate(by_mass):
            is_surprising = _is_apart(summit, known) if known else _was_lucky(summit, self.summits[:rank], climbers)
            if is_surprising or rank >= self.tuning.most_peaks:
                self.unfound[summit.column] += mass


def _is_apart(summit: Summit, others: list[Summit]) -> bool:
    """Whether it is a true summit, and far from the others of its column, of which there must be some."""
    distances = [other.distances(summit.frame.centre) for other in others if other.column == summit.column]
    return summit.is_true and bool(min(distances, default=0) > APART)


def _was_lucky(summit: Summit, greater: list[Summit], climbers: Climbers) -> bool:
    """Whether it is apart from the greater summits, and only one climber reached it."""
    return _is_apart(summit, greater) and int((summit.distances(climbers.z) <= APART).sum()) <= 1
