"""Filters on data that suit them, and filters that are bound to collapse. Each draws its data from a seed."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import ndtri

from benchmarks.filter_problems import Linear, autoregression, tracking

STEPS = 100

Arguments = dict[str, Any]  # of `simulate`


def arguments_of(model: Linear) -> Arguments:
    parts = {name: getattr(model, name) for name in ("start", "move", "steps", "log_weight")}
    return parts | {"uniforms": model.d}


def _observed(
    seed: int, start: Callable, move: Callable, law: Callable, uniforms: int = 1, data_law: Callable | None = None
) -> Arguments:
    """A bootstrap filter of a path of the model itself. `law(states)` is a SciPy distribution with its parameters."""
    generator = np.random.default_rng(seed)
    states = [start(generator.random((1, uniforms)))]
    for t in range(1, STEPS):
        states.append(move(t, states[-1], generator.random((1, uniforms))))
    family, *parameters = (data_law or law)(np.concatenate(states))
    data = family.rvs(*parameters, random_state=generator)

    def log_weight(t: int, previous: np.ndarray | None, states: np.ndarray) -> np.ndarray:
        family, *parameters = law(states)
        return (family.logpmf if isinstance(family, stats.rv_discrete) else family.logpdf)(data[t], *parameters)

    return {"start": start, "move": move, "steps": STEPS, "log_weight": log_weight, "uniforms": uniforms}


def _persistent(t: int, states: np.ndarray, u: np.ndarray) -> np.ndarray:
    return 0.95 * states + 0.3 * ndtri(u)


def volatility(seed: int) -> Arguments:
    return _observed(seed, ndtri, _persistent, lambda x: (stats.norm, 0, np.exp(x[:, 0] / 2)))


def counts(seed: int) -> Arguments:
    return _observed(seed, ndtri, _persistent, lambda x: (stats.poisson, np.exp(1 + x[:, 0])))


def robust(seed: int) -> Arguments:
    return _observed(seed, ndtri, _persistent, lambda x: (stats.t, 2, x[:, 0], 0.3))


def growth(seed: int) -> Arguments:
    """The bimodal model of Gordon, Salmond and Smith (1993)."""

    def move(t: int, x: np.ndarray, u: np.ndarray) -> np.ndarray:
        return x / 2 + 25 * x / (1 + x**2) + 8 * np.cos(1.2 * t) + 10**0.5 * ndtri(u)

    return _observed(seed, ndtri, move, lambda x: (stats.norm, x[:, 0] ** 2 / 20))


def regimes(seed: int) -> Arguments:
    """Three states, a constant, and a fixed choice between two models. Few distinct values are right for all these."""

    def start(u: np.ndarray) -> np.ndarray:
        return np.column_stack([3 * u[:, 0], np.ones(len(u)), 2 * u[:, 1]]).astype(int)

    def move(t: int, x: np.ndarray, u: np.ndarray) -> np.ndarray:
        return np.column_stack([(x[:, 0] + (u[:, 0] < 0.1)) % 3, x[:, 1:]])

    return _observed(seed, start, move, lambda x: (stats.norm, x[:, 0], 1 + x[:, 2] / 4), uniforms=2)


def lagged(seed: int) -> Arguments:
    """An autoregression of order two. Copies of a particle agree in its second coordinate for one step."""

    def move(t: int, x: np.ndarray, u: np.ndarray) -> np.ndarray:
        return np.column_stack([1.2 * x[:, 0] - 0.4 * x[:, 1] + 0.5 * ndtri(u[:, 0]), x[:, 0]])

    return _observed(seed, ndtri, move, lambda x: (stats.norm, x[:, 0]), uniforms=2)


def outlier(seed: int, size: float) -> Arguments:
    model = Linear([[1]], [[1]], 1, 0.5, STEPS, seed)
    model.observations[STEPS // 2] += size
    return arguments_of(model)


def level_shift(seed: int) -> Arguments:
    model = Linear([[1]], [[0.1]], 1, 1.0, STEPS, seed)
    model.observations[STEPS // 2 :] += 5
    return arguments_of(model)


def wrong_tails(seed: int) -> Arguments:
    return _observed(
        seed, ndtri, _persistent, lambda x: (stats.norm, x[:, 0], 0.3), data_law=lambda x: (stats.cauchy, x[:, 0], 0.3)
    )


def fixed_parameters(seed: int) -> Arguments:
    """The three coefficients of a regression, on covariates that change with the step."""
    generator = np.random.default_rng(seed)
    covariates = generator.standard_normal((STEPS, 3))
    data = generator.normal(covariates @ generator.standard_normal(3))

    def log_weight(t: int, previous: np.ndarray | None, states: np.ndarray) -> np.ndarray:
        return -((data[t] - states @ covariates[t]) ** 2) / 2

    return {"start": ndtri, "move": lambda t, x, u: x, "steps": STEPS, "log_weight": log_weight, "uniforms": 3}


def learned_level(seed: int) -> Arguments:
    """A state that moves, beside two fixed parameters that ride in it."""

    def move(t: int, x: np.ndarray, u: np.ndarray) -> np.ndarray:
        return np.column_stack([0.5 * x[:, 0] + ndtri(u[:, 0]), x[:, 1:]])

    return _observed(seed, ndtri, move, lambda x: (stats.norm, x[:, 0] + x[:, 1], np.exp(x[:, 2] / 4)), uniforms=3)


HEALTHY: dict[str, Callable[[int], Arguments]] = {
    "Stochastic volatility": volatility,
    "Poisson counts": counts,
    "Student's t noise": robust,
    "Nonlinear growth": growth,
    "Discrete regimes": regimes,
    "Autoregression of order 2": lagged,
    "Tracking": lambda seed: arguments_of(tracking(STEPS, seed)),
    "Autoregression, d = 4": lambda seed: arguments_of(autoregression(4, STEPS, seed, noise=2.0)),
}
SICK: dict[str, Callable[[int], Arguments]] = {
    "A walk with one observation 15 too high": lambda seed: outlier(seed, 15),
    "The same, 6 too high": lambda seed: outlier(seed, 6),
    "A slow walk whose data jump by 5": level_shift,
    "Cauchy noise taken for normal": wrong_tails,
    "Sharp observations, d = 8": lambda seed: arguments_of(autoregression(8, STEPS, seed, noise=0.3)),
    "Three fixed parameters": fixed_parameters,
    "Two fixed parameters beside a state": learned_level,
}
