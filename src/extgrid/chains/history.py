"""The particles of every step of a run, and the summaries of one step."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from extgrid.arguments import Floats
from extgrid.chains import calls
from extgrid.chains.weights import real_array
from extgrid.curves.ordering import Indices
from extgrid.kernels.jit import kernel

ROWS = 64  # This many partial sums are kept, so that an addition need not wait for the one before.


class Generation(NamedTuple):
    """The particles of one step."""

    states: NDArray
    weights: Floats  # They add up to one.
    ancestors: Indices  # The particle of the previous step that each one moved from. Empty at step 0.

    def quantiles(self, levels: Floats) -> Floats:
        """Return, for each level and coordinate, the smallest state at which the cumulative weight reaches it."""
        living = self.weights > 0
        states = self.states[living].astype(np.float64)
        return np.quantile(states, levels, axis=0, weights=self.weights[living], method="inverted_cdf")


def quantile_levels(levels: ArrayLike) -> Floats:
    array = real_array("levels", levels).astype(np.float64)
    if array.ndim > 1 or not ((array >= 0) & (array <= 1)).all():
        raise ValueError(f"levels must be a list of numbers from 0 to 1, such as [0.05, 0.95], not {levels!r}")
    return array


def moments(t: int, states: NDArray, weights: Floats) -> tuple[Floats, Floats]:
    """Return the weighted mean and variance of each coordinate. Raise if a particle with weight is not finite."""
    with np.errstate(invalid="ignore"):
        means = (weights @ states).astype(np.float64, copy=False)
    variances, are_finite = _variances(np.ascontiguousarray(states, np.float64), weights, means)
    if are_finite:  # then so is every state, which saves a pass over them
        return means, variances
    finite = calls.finite_where_weighted("move" if t else "start", t, states, weights)
    return (means, variances) if finite is states else moments(t, finite, weights)


@kernel
def _variances(states: Floats, weights: Floats, means: Floats) -> tuple[Floats, bool]:
    """Return them, and whether all are finite. NumPy's temporary arrays would slow a cheap model by half."""
    sums = np.zeros((len(means), ROWS))
    for start in range(0, len(states), ROWS):
        block, shares = states[start : start + ROWS], weights[start : start + ROWS]
        for axis, mean in enumerate(means):
            for row in range(len(block)):
                deviation = block[row, axis] - mean
                sums[axis, row] += shares[row] * deviation * deviation  # a weight of zero comes first, against overflow
    variances = np.array([row.sum() for row in sums])
    return variances, bool(np.isfinite(variances).all())
