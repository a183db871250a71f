"""A particle filter, or a population of Markov chains, from a user's functions."""

from __future__ import annotations  # so that help() shows the names of types, and not their expansions

import math
import numbers
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from extgrid.arguments import Floats, Seed, look_up, whole_number
from extgrid.chains import calls
from extgrid.chains.calls import Key, LogTransition, LogWeight, Move, Start
from extgrid.chains.collapse import AncestryWatch, CopyWatch, FilterWarning, weight_collapse
from extgrid.chains.history import Generation, moments, quantile_levels
from extgrid.chains.schemes import SCHEMES
from extgrid.chains.smoothing import backward_paths
from extgrid.chains.weights import ExtinctionError, from_logarithms
from extgrid.kernels.streams import key_from
from extgrid.sampling.sampler import point_count

RAISES_ON_EXTINCTION = {"raise": True, "zero": False}


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """The result of `simulate`.

    If all weights became zero under ``on_extinction="zero"``, the weights are NaN. From that step on, so are the means,
    variances and quantiles, and `ess` is zero.

    Attributes
    ----------
    states : ndarray, shape (n, d)
        The particles at the last step.
    weights : ndarray, shape (n,)
        Their weights, which add up to one.
    log_likelihood : float
        The sum over the steps of the logarithm of the mean weight. Its exponential is unbiased.
        Zero without `log_weight`.
    means, variances : ndarray, shape (steps, d)
        The weighted mean and variance of the states at each step, given the observations up to that step.
    ess : ndarray, shape (steps,)
        The effective sample size 1 / Σ weights² at each step, from 1 to n.
    collapse_step : int or None
        The first step at which the particles collapsed or all weights became zero, or None if neither happened.
    """

    states: NDArray
    weights: Floats
    log_likelihood: float
    means: Floats
    ess: Floats
    variances: Floats = field(default_factory=lambda: np.empty((0, 0)))
    collapse_step: int | None = None
    _history: Sequence[Generation] | None = None
    _curve: str = "hilbert"

    def __repr__(self) -> str:
        (n, d), worst = self.states.shape, int(self.ess.argmin())
        collapse = "" if self.collapse_step is None else f", collapsed at step {self.collapse_step}"
        return (
            f"Simulation(n={n}, steps={len(self.ess)}, d={d}, log_likelihood={self.log_likelihood:.8g}, "
            f"smallest ess {self.ess[worst]:.1f} at step {worst}{collapse})"
        )

    def quantiles(self, levels: ArrayLike) -> Floats:
        """Return quantiles of the state at each step, given the observations up to that step.

        The run must have been made with ``history=True``.

        Parameters
        ----------
        levels : array_like, shape (levels,)
            Numbers from 0 to 1. A single number gives a result without the first axis.

        Returns
        -------
        ndarray, shape (levels, steps, d)
            For each coordinate, the smallest particle value at which the cumulative weight reaches the level.
        """
        history, checked = self._generations("quantiles"), quantile_levels(levels)
        quantiles = np.full((*checked.shape, *self.means.shape), np.nan)
        for t, generation in enumerate(history):
            quantiles[..., t, :] = generation.quantiles(checked)
        return quantiles

    def smooth(
        self, log_transition: LogTransition, *, n: int | None = None, candidates: int | None = None, rng: Seed = None
    ) -> NDArray:
        """Return paths of the state, given all the observations, by backward sampling.

        The run must have been made with ``history=True``. The memory needed is proportional to n.

        Parameters
        ----------
        log_transition : callable
            ``log_transition(t, previous, states)`` returns shape (m,), for any m: the log-density of each row of
            `states` at t = 1 … steps − 1, given that row of `previous`, or −inf. This must be the model's transition
            density, even if `move` is a proposal that uses the observation. If the observation's density depends on
            `previous`, add its logarithm. Terms that do not depend on `previous` may be left out.
        n : int, optional
            The number of paths, from 1 to 2^32. The default is the number of particles.
        candidates : int, optional
            The maximum number of particles that a path chooses among at each step. The time is proportional to it, and
            more candidates give less noise. By default it adapts to the model at each step. If it equals the number of
            particles, all are used.
        rng : int or numpy.random.Generator, optional
            The seed. By default each call uses a new random seed.

        Returns
        -------
        ndarray, shape (n, steps, d)
            Paths of equal weight, in random order. They are not independent, so compute standard errors from several
            runs.
        """
        history = self._generations("smooth")
        calls.check_function("log_transition", log_transition, "t, previous, states")
        count = len(self.states) if n is None else point_count(n, 1)
        candidates = None if candidates is None else whole_number("candidates", candidates, 1)
        if len(history) < len(self.ess):
            raise ExtinctionError(f"all weights were zero at step {len(history)}, so there are no paths to draw")
        return backward_paths(history, log_transition, count, candidates, self._curve, key_from(rng))

    def _generations(self, purpose: str) -> Sequence[Generation]:
        if self._history is None:
            raise ValueError(f"{purpose} needs the particles of every step; pass history=True to simulate")
        return self._history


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
    history: bool = False,
    resample_below: float = 1.0,
    on_extinction: str = "raise",
    rng: Seed = None,
) -> Simulation:
    """Run a particle filter, or n Markov chains, by sequential quasi-Monte Carlo.

    At each step the particles are sorted along a space-filling curve, resampled if they have weights, and moved by
    evenly spread uniform numbers. Neighbours therefore move in different ways, and the particles approximate their
    distribution far more closely than independent ones would. Without `log_weight` this is array-RQMC.

    Parameters
    ----------
    start : callable
        ``start(u)`` returns the states at t = 0, of shape (n, d). Integer states stay integers.
    move : callable
        ``move(t, states, u)`` returns the states at t = 1 … steps − 1, given those at t − 1. Rows are reordered between
        steps, so everything that a particle needs later must be part of its state.
    n : int
        The number of particles, from 1 to 2^32.
    steps : int
        The number of times t, counting t = 0.
    uniforms : int
        The number of columns of u, which has shape (n, uniforms) and lies strictly between 0 and 1. It is at most 64
        for "sqmc". Use one column for each independent source of noise: with a single column, ``states + ndtri(u)``
        adds the same noise to all coordinates.
    log_weight : callable, optional
        ``log_weight(t, previous, states)`` returns shape (n,): numbers of any size, or −inf for a weight of zero.
        Row i of `previous` is the state that row i of `states` moved from. At t = 0 it is None.
    key : callable, optional
        ``key(t, states)`` returns shape (n,) or (n, k): the values by which to sort the particles at time t, in place
        of their states. The best key is one number that summarises a particle's future. The key never causes a bias.
    method : {"sqmc", "mc"}
        "mc" uses independent random numbers and systematic resampling, and does not sort.
    curve : {"hilbert", "hilbert-skilling", "peano", "lebesgue", "sierpinski"}
        The curve to sort the particles along.
    history : bool
        Whether to keep the particles of every step, for `Simulation.quantiles` and `Simulation.smooth`.
        They take 8 (d + 2) n bytes per step.
    resample_below : float
        Resample only when the effective sample size is at most this fraction of n. Otherwise particles keep their
        weights. The default of 1 resamples at every step, and 0 never does. The likelihood estimate is unbiased for any
        value.
    on_extinction : {"raise", "zero"}
        What to do if all weights are zero. "zero" ends the run, with a `log_likelihood` of −inf and no warning.
    rng : int or numpy.random.Generator, optional
        The seed. By default each call uses a new random seed.

    Returns
    -------
    Simulation
        The particles of one run are not independent, so compute standard errors from several runs.

    Raises
    ------
    ValueError
        If a log-weight is NaN or +inf, all weights are zero, a particle of positive weight has a state that is not
        finite, or a function returns the wrong shape. The message names the step.

    Warns
    -----
    FilterWarning
        If a few particles have nearly all the weight, all particles descend from one within a few steps, or only a few
        distinct particles are left. The message names the step.

    Examples
    --------
    The probability that a symmetric random walk stays positive for three steps is 5/16.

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
    if not isinstance(history, bool | np.bool_):
        raise TypeError(f"history must be True or False, not {history!r}")
    n, steps = point_count(n, 1), whole_number("steps", steps, 1)
    resampling_ess = n * resampling_share(resample_below)
    raises_on_extinction = look_up("on_extinction", on_extinction, RAISES_ON_EXTINCTION)
    scheme = look_up("method", method, SCHEMES)(n, uniforms, curve, key_from(rng))

    previous, ancestors, states = None, np.empty(0, np.intp), calls.first_states(start, scheme.draw())
    record = _Record(steps, n, states.shape[1], curve, keeps_history=history, is_weighted=log_weight is not None)
    weights, log_likelihood = np.full(n, 1 / n), 0.0
    carried = None  # the log-weights of particles that were not resampled, scaled so that the mean weight is one
    for t in range(steps):
        if log_weight is not None:
            log_weights = calls.log_weights(log_weight, t, previous, states)
            if carried is not None:
                log_weights = _sum_of_logarithms(carried, log_weights)
            try:
                weights, log_mean = from_logarithms(log_weights, t)
            except ExtinctionError:
                if raises_on_extinction:
                    raise
                return record.extinct(states)
            log_likelihood += log_mean
        record.add(t, Generation(states, weights, ancestors))
        if t + 1 < steps:
            coordinates = partial(calls.sort_coordinates, key, t, states, weights)
            if log_weight is None:
                ancestors = scheme.ancestors(coordinates, None)
            elif record.ess[t] <= resampling_ess:
                ancestors, carried = scheme.ancestors(coordinates, weights), None
            else:
                ancestors, carried = scheme.survivors(coordinates, _sum_of_logarithms(log_weights, -log_mean))
            previous = states.take(ancestors, axis=0)
            states = calls.moved_states(move, t + 1, previous, scheme.draw())
    return record.finished(states, weights, log_likelihood)


def resampling_share(resample_below: object) -> float:
    if isinstance(resample_below, bool) or not isinstance(resample_below, numbers.Real):
        raise TypeError(f"resample_below must be a number from 0 to 1, such as 0.5, not {resample_below!r}")
    if not 0 <= float(resample_below) <= 1:
        raise ValueError(f"resample_below must be a fraction of n from 0 to 1, such as 0.5, not {resample_below}")
    return float(resample_below)


def _sum_of_logarithms(first: Floats, second: Floats | float) -> Floats:
    """Add without warnings: an overflow means a weight of zero, and a NaN is reported later with its step."""
    with np.errstate(over="ignore", invalid="ignore"):
        return first + second


class _Record:
    """What a run keeps of each step. A step that it never reaches has NaN moments, and an `ess` of zero."""

    def __init__(self, steps: int, n: int, d: int, curve: str, *, keeps_history: bool, is_weighted: bool) -> None:
        self.means, self.variances, self.ess = np.full((steps, d), np.nan), np.full((steps, d), np.nan), np.zeros(steps)
        self._history: list[Generation] | None = [] if keeps_history else None
        self._n, self._curve, self._is_weighted = n, curve, is_weighted
        self._ancestry, self._copies = AncestryWatch(n, steps), CopyWatch(n, d)

    def add(self, t: int, generation: Generation) -> None:
        states, weights, ancestors = generation
        self.means[t], self.variances[t] = moments(t, states, weights)
        self.ess[t] = min(max(1 / float(weights @ weights), 1), self._n) if self._is_weighted else self._n
        if self._is_weighted and t > 0:
            self._ancestry.observe(t, ancestors, weights)
            self._copies.observe(t, ancestors, states, weights)
        if self._history is not None:
            self._history.append(generation._replace(states=states.copy()))  # `move` may use its array again

    def finished(self, states: NDArray, weights: Floats, log_likelihood: float) -> Simulation:
        """Return the result, and warn of the first collapse."""
        found = weight_collapse(self.ess, self._n), self._copies.collapse(), self._ancestry.collapse
        collapse = min(filter(None, found), key=lambda collapse: collapse.step, default=None)
        if collapse:
            warnings.warn(collapse.message, FilterWarning, stacklevel=3)
        return self._result(states, weights.copy(), log_likelihood, collapse.step if collapse else None)

    def extinct(self, states: NDArray) -> Simulation:
        collapse = weight_collapse(self.ess, self._n)
        assert collapse
        return self._result(states, np.full(self._n, np.nan), -math.inf, collapse.step)

    def _result(self, states: NDArray, weights: Floats, log_likelihood: float, collapse_step: int | None) -> Simulation:
        of_steps = self.means, self.ess, self.variances
        return Simulation(states.copy(), weights, log_likelihood, *of_steps, collapse_step, self._history, self._curve)
