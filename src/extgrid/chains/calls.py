"""Calling a user's functions, and checking what they return.

Each function gets its own copy of the arrays, so that one which works in place cannot change the input of the next.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from extgrid.arguments import Floats
from extgrid.chains.weights import real_array

Start = Callable[[Floats], ArrayLike]
Move = Callable[[int, NDArray, Floats], ArrayLike]
LogWeight = Callable[[int, Any, NDArray], ArrayLike]
LogTransition = Callable[[int, NDArray, NDArray], ArrayLike]
Key = Callable[[int, NDArray], ArrayLike]


def check_function(name: str, function: object, arguments: str) -> None:
    if not callable(function):
        raise TypeError(f"{name} must be a function {name}({arguments}), not {function!r}")


def first_states(start: Start, u: Floats) -> NDArray:
    states = _call("start", 0, start, u)
    if states.ndim != 2 or len(states) != len(u) or states.shape[1] == 0:
        raise ValueError(
            f"start must return the states of step 0 with shape ({len(u)}, d), not {states.shape}; "
            "for d = 1 use np.reshape(states, (-1, 1))"
        )
    return states


def moved_states(move: Move, t: int, previous: NDArray, u: Floats) -> NDArray:
    states = _call("move", t, move, t, previous.copy(), u)
    if states.shape != previous.shape:
        raise ValueError(
            f"move must return the shape of the states it is given, {previous.shape}, but at step {t} it "
            f"returned {states.shape}. The shape of u is {u.shape}"
        )
    return states


def log_weights(log_weight: LogWeight, t: int, previous: NDArray | None, states: NDArray) -> Floats:
    return _logarithms("log_weight", t, log_weight, previous, states.copy())


def log_transitions(log_transition: LogTransition, t: int, previous: NDArray, states: NDArray) -> Floats:
    values = _logarithms("log_transition", t, log_transition, previous, states)
    if not values.max() < np.inf:
        raise ValueError(
            f"log_transition gave {values.max()} at step {t}. Return a finite number, or -inf for an impossible move"
        )
    return values


def sort_coordinates(key: Key | None, t: int, states: NDArray, weights: Floats) -> NDArray:
    if key is None:
        return states
    values = _call("key", t, key, t, states.copy())
    if values.ndim not in (1, 2) or len(values) != len(states) or values.size == 0:
        raise ValueError(
            f"key must return shape ({len(states)},) or ({len(states)}, k), but at step {t} it returned {values.shape}"
        )
    return finite_where_weighted("key", t, values.reshape(len(states), -1), weights)


def finite_where_weighted(name: str, t: int, rows: NDArray, weights: Floats) -> NDArray:
    """Check that particles of positive weight have finite rows. Return `rows`, with zeros for other nonfinite rows."""
    if np.isfinite(rows).all():
        return rows
    finite = np.isfinite(rows).all(axis=1)
    for particle in np.flatnonzero(~finite & (weights > 0)):
        raise ValueError(
            f"{name} gave {rows[particle].tolist()} at step {t}, for particle {particle}. "
            "Return finite numbers, or give such particles a log_weight of -inf"
        )
    return np.where(finite[:, None], rows, 0)


def _logarithms(name: str, t: int, function: LogWeight, previous: NDArray | None, states: NDArray) -> Floats:
    values = _call(name, t, function, t, previous, states)
    if values.shape not in ((len(states),), (len(states), 1)):
        raise ValueError(
            f"{name} must return one number per particle, shape ({len(states)},), but at step {t} it "
            f"returned {values.shape}"
        )
    if values.dtype == bool:
        raise TypeError(
            f"{name} must return logarithms, but at step {t} it returned True and False. "
            "To keep only some particles, return np.where(keep, 0, -np.inf)"
        )
    return values.reshape(-1).astype(np.float64, copy=False)


def _call(name: str, t: int, function: Callable[..., ArrayLike], *arguments: object) -> NDArray:
    try:
        result = function(*arguments)
    except Exception as error:
        error.add_note(f"extgrid was calling {name} at step {t}")
        raise
    return real_array(f"the result of {name} at step {t}", result)
