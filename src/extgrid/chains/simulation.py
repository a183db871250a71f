"""A particle filter, or a population of Markov chains, from a user's functions."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import NDArray

from extgrid.arguments import Floats, Seed, look_up, whole_number
from extgrid.chains import calls
from extgrid.chains.calls import Key, LogWeight, Move, Start
from extgrid.chains.schemes import SCHEMES
from extgrid.chains.weights import from_logarithms
from extgrid.kernels.streams import key_from
from extgrid.sampling.sampler import point_count


@dataclass(frozen=True, eq=False)
class Simulation:
    """What `simulate` found.

    Attributes
    ----------
    states : ndarray, shape (n, d)
        The particles at the last step.
    weights : ndarray, shape (n,)
        Their weights, which add up to one.
    log_likelihood : float
        The sum over the steps of the logarithm of the mean weight. Its exponential is unbiased.
        Zero without `log_weight`.
    means : ndarray, shape (steps, d)
        The weighted mean of the states at each step.
    ess : ndarray, shape (steps,)
        The effective sample size 1 / Σ weights² at each step, from 1 to n.
    """

    states: NDArray = field(repr=False)
    weights: Floats = field(repr=False)
    log_likelihood: float
    means: Floats
    ess: Floats


def simulate(
    start: Start,
    move: Move,
    n: int,
    steps: int,
    *,
    uniforms: int = 1,
    log_weight: LogWeight | None = None,
    key: Key | None = None,
    method: str = "sqmc",
    curve: str = "hilbert",
    rng: Seed = None,
) -> Simulation:
    """Run a particle filter, or n Markov chains, by sequential quasi-Monte Carlo.

    At each step the particles are sorted along a space-filling curve, resampled if they have weights, and moved by
    evenly spread uniform numbers. Neighbours therefore move in different ways, and the population follows its law
    far more closely than an independent one. Without `log_weight` this is array-RQMC.

    Parameters
    ----------
    start : callable
        ``start(u)`` returns the states at t = 0, of shape (n, d). Integer states stay integers.
    move : callable
        ``move(t, states, u)`` returns the states at t = 1 … steps − 1, given those before. Rows are shuffled
        between steps, so whatever a particle must remember belongs in its state.
    n : int
        The number of particles, from 1 to 2^32.
    steps : int
        The number of times t, counting t = 0.
    uniforms : int
        The columns of u, which has shape (n, uniforms) and lies strictly between 0 and 1. At most 64 for "sqmc".
    log_weight : callable, optional
        ``log_weight(t, previous, states)`` returns shape (n,): numbers of any size, or −inf for a weight of zero.
        Row i of `previous` is the state that row i of `states` moved from. At t = 0 it is None.
    key : callable, optional
        ``key(t, states)`` returns shape (n,) or (n, k): what to sort the states of time t by, in place of
        themselves. One number that sums up a particle's future is best. No key can cause a bias.
    method : {"sqmc", "mc"}
        "mc" takes independent numbers and systematic resampling, and does not sort.
    curve : {"hilbert", "hilbert-skilling", "peano", "lebesgue", "sierpinski"}
        The curve to sort the particles along.
    rng : int or numpy.random.Generator, optional
        The seed. By default each call draws afresh.

    Returns
    -------
    Simulation
        The particles of one run depend on each other, so take an error bar from several runs.

    Raises
    ------
    ValueError
        Naming the step, if a log-weight is NaN or +inf, all weights are zero, a particle with weight has a
        state that is not finite, or a function returns the wrong shape.

    Examples
    --------
    The chance that a symmetric random walk stays positive for three steps is 5/16.

    >>> import numpy as np
    >>> import extgrid
    >>> walk = extgrid.simulate(
    ...     lambda u: u - 0.5,
    ...     lambda t, x, u: x + u - 0.5,
    ...     n=10_000,
    ...     steps=3,
    ...     log_weight=lambda t, previous, x: np.where(x[:, 0] > 0, 0, -np.inf),
    ...     rng=1,
    ... )
    >>> round(float(16 * np.exp(walk.log_likelihood)), 1)
    5.0
    """
    calls.check_function("start", start, "u")
    calls.check_function("move", move, "t, states, u")
    if log_weight is not None:
        calls.check_function("log_weight", log_weight, "t, previous, states")
    if key is not None:
        calls.check_function("key", key, "t, states")
    n, steps = point_count(n, 1), whole_number("steps", steps, 1)
    scheme = look_up("method", method, SCHEMES)(n, uniforms, curve, key_from(rng))

    previous, states = None, calls.first_states(start, scheme.draw())
    weights, log_likelihood = np.full(n, 1 / n), 0.0
    means, ess = np.empty((steps, states.shape[1])), np.full(steps, float(n))
    for t in range(steps):
        if log_weight is not None:
            weights, log_mean = from_logarithms(calls.log_weights(log_weight, t, previous, states), t)
            log_likelihood += log_mean
            ess[t] = np.clip(1 / (weights @ weights), 1, n)
        means[t] = weights @ calls.finite_where_weighted("move" if t else "start", t, states, weights)
        if t + 1 < steps:
            coordinates = partial(calls.sort_coordinates, key, t, states, weights)
            ancestors = scheme.ancestors(coordinates, None if log_weight is None else weights)
            previous = states.take(ancestors, axis=0)
            states = calls.moved_states(move, t + 1, previous, scheme.draw())
    return Simulation(states.copy(), weights, log_likelihood, means, ess)
