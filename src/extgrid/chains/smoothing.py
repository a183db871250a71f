"""Smoothing by backward sampling: paths drawn from the distribution of all the states, given all the observations.

S. J. Godsill, A. Doucet and M. West, "Monte Carlo smoothing for nonlinear time series" (2004).

A path that has reached the state x at step t takes its state at t − 1 from that step's particles, with probabilities
in proportion to weight × transition density to x. Looking at all of them costs n for each path. So the particles are
dealt into groups in the curve's order, which makes each group a thinned copy of the whole. A path looks only at the
group of the particle that x moved from. That ancestor already has the right distribution, and choosing again within its
group is a Gibbs step, which preserves that distribution however many groups there are.

The choices themselves are made as in array-RQMC: paths are put in the curve's order, and get evenly spread numbers.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from extgrid.arguments import Floats
from extgrid.chains import calls
from extgrid.chains.history import Generation
from extgrid.chains.resampling import invert, uniform_points
from extgrid.chains.schemes import QuasiMonteCarlo
from extgrid.curves.ordering import Indices, argsort
from extgrid.kernels.jit import kernel

EFFECTIVE_CANDIDATES = 128  # By default, groups are made large enough for about this effective sample size.
BLOCK_NUMBERS = 2**15  # The size of each array that log_transition is given, unless one path's candidates need more.


class _Ordered:
    """The particles of one step that have weight, along the curve. A particle's rank is its place among them."""

    def __init__(self, generation: Generation, scheme: QuasiMonteCarlo) -> None:
        living = np.flatnonzero(generation.weights)
        coordinates = generation.states[living, : scheme.curve.max_dimension]
        self.particles = living[argsort(coordinates, curve=scheme.curve.name)]
        self.states, self.weights = generation.states[self.particles], generation.weights[self.particles]
        self.ranks = np.zeros(len(generation.states), np.intp)
        self.ranks[self.particles] = np.arange(len(living))

    def dealt(self, groups: int) -> tuple[NDArray, Floats]:
        """Return the states and log-weights by group and place. Rank r goes to group r % groups, place r // groups.

        A group that is one short is filled up with a weightless copy of the last particle.
        """
        count = len(self.particles)
        ranks = np.arange(groups)[:, None] + np.arange(0, count, groups)
        log_weights = np.where(ranks < count, np.log(self.weights).take(ranks, mode="clip"), -np.inf)
        return self.states.take(ranks, axis=0, mode="clip"), log_weights


def backward_paths(
    history: Sequence[Generation],
    log_transition: calls.LogTransition,
    n: int,
    candidates: int | None,
    curve: str,
    key: int,
) -> NDArray:
    """Return n paths (path, step, coordinate), in random order. `candidates` limits the size of a group."""
    scheme = QuasiMonteCarlo(n, 1, curve, key)
    group_size: float = candidates or 4 * EFFECTIVE_CANDIDATES  # a guess, which each step corrects for the next
    dtype = np.result_type(*{generation.states.dtype for generation in history})
    paths = np.empty((n, len(history), history[0].states.shape[1]), dtype)

    # Row rows[i] of `paths` has reached the particle of rank ranks[i]. The ranks are kept in rising order.
    ordered = _Ordered(history[-1], scheme)
    rows, ranks = np.argsort(uniform_points(n, 1, key)[:, 0]), invert(ordered.weights, scheme.draw()[:, 0])
    paths[rows, -1] = ordered.states[ranks]
    for t in range(len(history) - 1, 0, -1):
        reached = ordered.particles[ranks]
        states, ancestors = history[t].states[reached], history[t].ancestors[reached]
        ordered = _Ordered(history[t - 1], scheme)
        groups = math.ceil(len(ordered.particles) / group_size)
        ranks, effective = _step_back(log_transition, t, ordered, groups, states, ancestors, scheme.draw()[:, 0])
        group_size = candidates or len(ordered.particles) / groups * EFFECTIVE_CANDIDATES / effective
        rising = np.argsort(ranks, kind="stable")
        rows, ranks = rows[rising], ranks[rising]
        paths[rows, t - 1] = ordered.states[ranks]
    return paths


def _step_back(
    log_transition: calls.LogTransition,
    t: int,
    earlier: _Ordered,
    groups: int,
    states: NDArray,
    ancestors: Indices,
    u: Floats,
) -> tuple[Indices, float]:
    """Choose a rank at step t − 1 for each of the states at t. Return them, and the effective number of candidates."""
    candidates, log_weights = earlier.dealt(groups)
    (_, group_size, d), group = candidates.shape, earlier.ranks[ancestors] % groups
    places, sum_of_squares = np.empty(len(states), np.intp), 0.0
    block_size = max(BLOCK_NUMBERS // (group_size * d), 1)
    for start in range(0, len(states), block_size):
        block = slice(start, start + block_size)
        pairs = candidates[group[block]].reshape(-1, d), states[block].repeat(group_size, axis=0)
        log_densities = calls.log_transitions(log_transition, t, *pairs).reshape(-1, group_size)
        sum_of_squares += _choose(_odds(log_densities + log_weights[group[block]], t), u[block], places[block])
    return places * groups + group, len(states) / sum_of_squares


def _odds(logarithms: Floats, t: int) -> Floats:
    """Subtract from each row its largest entry, and exponentiate, in place."""
    greatest = logarithms.max(axis=1, keepdims=True)
    if (greatest == -np.inf).any():
        raise ValueError(
            f"log_transition gave -inf at step {t} for a move that a particle made and that log_weight allowed. "
            "It must be the model's log-density of the states at t, given the previous ones"
        )
    with np.errstate(over="ignore", under="ignore"):
        logarithms -= greatest
        return np.exp(logarithms, out=logarithms)


@kernel
def _choose(odds: Floats, u: Floats, places: Indices) -> float:
    """Choose a place in each row, by inverting its cumulative odds. Return the sum of all squared probabilities."""
    sum_of_squares = 0.0
    for path in range(len(odds)):
        total = squares = 0.0
        for value in odds[path]:
            total += value
            squares += value * value
        sum_of_squares += squares / total**2
        i, cumulative = 0, odds[path, 0]
        while cumulative < u[path] * total:
            i += 1
            cumulative += odds[path, i]
        places[path] = i
    return sum_of_squares
