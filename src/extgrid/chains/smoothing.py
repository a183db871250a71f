"""Smoothing by backward sampling: paths drawn from the law of all the states, given all the observations.

S. J. Godsill, A. Doucet and M. West, "Monte Carlo smoothing for nonlinear time series" (2004).

A path that has reached the state x at step t takes its state at t − 1 from that step's particles, with probabilities
in proportion to weight × transition density to x. Looking at all of them costs n for each path. So a path looks only
at k candidates. They lie 1/k apart in the cumulative weights along the curve, and are placed so that one of them is
the particle that x moved from. That ancestor already has the wanted law, and choosing among the candidates by their
transition densities is a Gibbs step, which keeps that law at any k.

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

EFFECTIVE_CANDIDATES = 32  # by default k is set so that a path has about this many that count
FIRST_CANDIDATES = 256  # k at the last step, where there is no earlier choice to go by
BLOCK_NUMBERS = 2**15  # in each array that log_transition is given, unless one path's candidates have more


class _Ordered:
    """The particles of one step that have weight, along the curve. A particle's rank is its place among them."""

    def __init__(self, generation: Generation, scheme: QuasiMonteCarlo) -> None:
        living = np.flatnonzero(generation.weights)
        coordinates = generation.states[living, : scheme.curve.max_dimension]
        self.particles = living[argsort(coordinates, curve=scheme.curve.name)]
        self.states, self.weights = generation.states[self.particles], generation.weights[self.particles]
        self.ranks = np.zeros(len(generation.states), np.intp)
        self.ranks[self.particles] = np.arange(len(living))
        self._edges = np.concatenate([[0], np.cumsum(self.weights)])  # of each one's share of the cumulative weights
        self._edges /= self._edges[-1]
        self._guide = invert(self.weights, np.zeros(len(living)))

    def candidates(self, ancestors: Indices, offsets: Floats, k: int) -> tuple[Indices, Floats | float]:
        """Return each path's candidates (path, k) as ranks, and the log-weights to add to their densities.

        `offsets` say where in its ancestor's share a path's candidates are anchored, from 0 to 1.
        """
        if k == len(self.particles):
            return np.tile(np.arange(k), (len(ancestors), 1)), np.log(self.weights)
        return _spaced_ranks(self._edges, self._guide, self.ranks[ancestors], offsets, k), 0.0


def backward_paths(
    history: Sequence[Generation],
    log_transition: calls.LogTransition,
    n: int,
    candidates: int | None,
    curve: str,
    key: int,
) -> NDArray:
    """Return n paths (path, step, coordinate), in random order. `candidates` is k, or None to adapt it."""
    scheme, k = QuasiMonteCarlo(n, 2, curve, key), candidates or FIRST_CANDIDATES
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
        k = min(k, len(ordered.particles))
        ranks, effective = _step_back(log_transition, t, ordered, states, ancestors, k, scheme.draw())
        k = candidates or math.ceil(k * EFFECTIVE_CANDIDATES / effective)
        rising = np.argsort(ranks, kind="stable")
        rows, ranks = rows[rising], ranks[rising]
        paths[rows, t - 1] = ordered.states[ranks]
    return paths


def _step_back(
    log_transition: calls.LogTransition,
    t: int,
    earlier: _Ordered,
    states: NDArray,
    ancestors: Indices,
    k: int,
    u: Floats,
) -> tuple[Indices, float]:
    """Choose a rank at step t − 1 for each of the states at t. Return them, and the effective number of candidates."""
    chosen, sum_of_squares = np.empty(len(states), np.intp), 0.0
    size = max(BLOCK_NUMBERS // (k * states.shape[1]), 1)
    for start in range(0, len(states), size):
        block = slice(start, start + size)
        ranks, log_weights = earlier.candidates(ancestors[block], u[block, 1].copy(), k)
        pairs = earlier.states.take(ranks.ravel(), axis=0), states[block].repeat(k, axis=0)
        odds = _odds(calls.log_transitions(log_transition, t, *pairs).reshape(-1, k) + log_weights, t)
        sum_of_squares += _choose(ranks, odds, u[block, 0].copy(), chosen[block])
    return chosen, len(states) / sum_of_squares


def _odds(logarithms: Floats, t: int) -> Floats:
    """Exponentiate, in place, each row less its greatest entry."""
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
def _spaced_ranks(edges: Floats, guide: Indices, anchors: Indices, offsets: Floats, k: int) -> Indices:
    """For each anchor, return whose shares hold k positions that are 1/k apart, one of which is in the anchor's.

    Entry i of `guide` is the share that holds the position i / len(guide). A search starts from there.
    """
    ranks, last = np.empty((len(anchors), k), np.intp), len(guide) - 1
    for path, anchor in enumerate(anchors):
        scaled = k * (edges[anchor] + offsets[path] * (edges[anchor + 1] - edges[anchor]))
        own = min(int(scaled), k - 1)
        for i in range(k):
            position = (i + scaled - own) / k
            rank = guide[min(int(position * len(guide)), last)]
            while rank < last and edges[rank + 1] <= position:
                rank += 1
            ranks[path, i] = rank
        ranks[path, own] = anchor  # whatever rounding did to a very small share
    return ranks


@kernel
def _choose(ranks: Indices, odds: Floats, u: Floats, chosen: Indices) -> float:
    """Choose one rank of each row, by inverting its cumulative odds. Return the sum of all squared probabilities."""
    sum_of_squares = 0.0
    for path in range(len(ranks)):
        total = squares = 0.0
        for value in odds[path]:
            total += value
            squares += value * value
        sum_of_squares += squares / total**2
        i, cumulative = 0, odds[path, 0]
        while cumulative < u[path] * total:
            i += 1
            cumulative += odds[path, i]
        chosen[path] = ranks[path, i]
    return sum_of_squares
