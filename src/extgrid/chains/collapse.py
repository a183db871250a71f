"""Detecting that a filter's particles have collapsed, so that its results depend on very few of them.

The weights of one step can concentrate on a few particles, which the effective sample size shows. Two other kinds of
collapse do not show in it. The particles can lag behind the data, so that at each step only the offspring of the
leading one survive. And resampling can fill the population with copies that `move` never separates.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from extgrid.arguments import Floats
from extgrid.curves.ordering import Indices
from extgrid.kernels.jit import kernel

# The smallest effective sample sizes that do not count as a collapse.
FEWEST_WEIGHTED = 3  # That of the weights. With under 36 particles, √n / 2 is used instead.
FEWEST_DISTINCT = 25  # That with copies counted as one particle. With under 500 particles, n / 20 is used.
FEWEST_ANCESTORS = 1.5  # That of the ancestors at the start of a window. With under 150 particles, n / 100 is used.
WINDOW_STEPS = 16
LISTED_STEPS = 5


class FilterWarning(UserWarning):
    """A filter's particles have collapsed, so its results may be inaccurate. The message gives the step and advice."""


class Collapse(NamedTuple):
    step: int
    message: str


def weight_collapse(ess: Floats, n: int) -> Collapse | None:
    """Describe the first step at which a few particles had nearly all the weight, if there was one."""
    steps = np.flatnonzero(ess < min(FEWEST_WEIGHTED, math.sqrt(n) / 2)).tolist()
    if not steps:
        return None
    first, *later = steps
    again = ""
    if later:
        unlisted = f" and {len(later) - LISTED_STEPS} more" if len(later) > LISTED_STEPS else ""
        again = f", and again at step{'s' * (len(later) > 1)} {', '.join(map(str, later[:LISTED_STEPS]))}{unlisted}"
    return Collapse(
        first,
        f"the particles collapsed at step {first}, where the effective sample size was {ess[first]:.1f} of {n}{again}. "
        "The log-likelihood may be far too low, and the moments inaccurate. Check that observation. Try more "
        "particles, an observation density with heavier tails, or a move that uses the observation",
    )


class AncestryWatch:
    """Watches for a window of steps in which the offspring of one particle take over."""

    def __init__(self, n: int, steps: int) -> None:
        self._ancestors, self._first, self._last_step = np.arange(n), 0, steps - 1
        self._limit = min(FEWEST_ANCESTORS, n / 100)
        self.collapse: Collapse | None = None

    def observe(self, t: int, ancestors: Indices, weights: Floats) -> None:
        """Look at the particles of step t, which must follow the step that was last observed, or step 0."""
        if self.collapse:
            return
        self._ancestors = self._ancestors.take(ancestors)
        if t < min(self._first + WINDOW_STEPS, self._last_step):
            return
        if _effective_number(self._ancestors, weights) < self._limit:
            self.collapse = Collapse(
                t,
                f"the particles had collapsed by step {t}, where nearly all {len(weights)} descended from one particle "
                f"of step {self._first}. The log-likelihood may be far too low, and the moments inaccurate. The data "
                "may change faster there than the model allows. Try more particles, or a move with more noise",
            )
        self._ancestors, self._first = np.arange(len(weights)), t


class CopyWatch:
    """Watches for coordinates in which copies of a particle stay equal, as they do in a fixed parameter.

    A particle's founder is its ancestor at step 0. A coordinate is frozen while all particles with the same founder
    agree in it. In most models none is frozen after the first resampling, and the watch then costs nothing more.
    """

    def __init__(self, n: int, d: int) -> None:
        self._founders, self._frozen = np.arange(n), np.ones(d, bool)
        self._limit = min(FEWEST_DISTINCT, n / 20)
        self._first_low: tuple[int, float] | None = None  # a step, and its effective number of founders
        self._is_watching = True

    def observe(self, t: int, ancestors: Indices, states: NDArray, weights: Floats) -> None:
        """Look at the particles of step t, which must follow the step that was last observed, or step 0."""
        if not self._is_watching:
            return
        self._founders = self._founders.take(ancestors)
        if t.bit_count() == 1:  # Copies that have separated stay separate, so it is enough to check steps 1, 2, 4 …
            self._thaw(states, weights)
        if self._is_watching and self._first_low is None:
            self._count_founders(t, states, weights)

    def collapse(self) -> Collapse | None:
        """Describe the first step at which a frozen coordinate had only a few distinct values, if there was one."""
        if self._first_low is None or not self._frozen.any():
            return None
        t, effective = self._first_low
        return Collapse(
            t,
            f"the particles collapsed at step {t}, where in effect only {effective:.0f} of {len(self._founders)} were "
            f"distinct in states[:, {self._frozen.argmax()}]. Resampling makes copies, and move does not separate "
            "them there. Try more particles, resample_below=0.5, or a move that adds noise to that coordinate. "
            "A fixed parameter is better estimated by particle MCMC",
        )

    def _thaw(self, states: NDArray, weights: Floats) -> None:
        values = np.ascontiguousarray(states, np.float64)
        self._is_watching = _clear_differing(self._frozen, values, weights, self._founders)

    def _count_founders(self, t: int, states: NDArray, weights: Floats) -> None:
        effective = _effective_number(self._founders, weights)
        if effective >= self._limit:
            return
        living = np.flatnonzero(weights)
        one_of_each = living[np.unique(self._founders[living], return_index=True)[1]]
        if len(one_of_each) <= len(living) / 2:  # otherwise there are too few copies to tell what is frozen
            self._first_low = t, effective
            self._thaw(states, weights)
            # Where different founders share values, the coordinate is constant or discrete, and few values are right.
            self._frozen &= [len(np.unique(column)) == len(column) for column in states[one_of_each].T]


def _effective_number(ancestors: Indices, weights: Floats) -> float:
    """Return the effective sample size, with all particles that have the same ancestor counted as one."""
    shares = np.bincount(ancestors, weights)
    return float(1 / (shares @ shares))


@kernel
def _clear_differing(frozen: NDArray[np.bool_], states: Floats, weights: Floats, founders: Indices) -> bool:
    """Clear each coordinate of `frozen` in which living particles of one founder differ. Say whether any is left."""
    last_seen, left = np.full(len(states), -1), frozen.sum()
    for particle in range(len(states)):
        if weights[particle] == 0:
            continue
        relative, last_seen[founders[particle]] = last_seen[founders[particle]], particle
        if relative >= 0:
            for axis in range(len(frozen)):
                if frozen[axis] and states[particle, axis] != states[relative, axis]:
                    frozen[axis] = False
                    left -= 1
        if left == 0:
            return False
    return True
