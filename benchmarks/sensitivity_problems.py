"""Functions of the unit cube, for the accuracy and the coverage of a study's statistics. A peer imports them too."""

import numpy as np
from scipy.special import ndtri

G_WEIGHTS = np.array([0, 1, 4.5, 9, 99, 99, 99, 99])
BOREHOLE_LOW = np.array([0.05, 100, 63_070, 990, 63.1, 700, 1120, 9855])
BOREHOLE_HIGH = np.array([0.15, 50_000, 115_600, 1110, 116, 820, 1680, 12_045])


def ishigami(u: np.ndarray) -> np.ndarray:
    x, y, z = np.pi * (2 * u.T - 1)
    return np.sin(x) * (1 + 0.1 * z**4) + 7 * np.sin(y) ** 2


def ishigami_indices() -> np.ndarray:
    """The exact first-order and total indices."""
    of_x, of_y, of_xz = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
    return np.array([[of_x, of_y, 0], [of_x + of_xz, of_y, of_xz]]) / (of_x + of_y + of_xz)


def sobol_g(u: np.ndarray) -> np.ndarray:
    return ((np.abs(4 * u - 2) + G_WEIGHTS) / (1 + G_WEIGHTS)).prod(axis=1)


def sobol_g_indices() -> np.ndarray:
    parts = 1 / (3 * (1 + G_WEIGHTS) ** 2)
    product = (1 + parts).prod()
    return np.array([parts, parts * product / (1 + parts)]) / (product - 1)


def borehole(u: np.ndarray) -> np.ndarray:
    radius, reach, upper, upper_head, lower, lower_head, length, conductivity = (
        BOREHOLE_LOW + u * (BOREHOLE_HIGH - BOREHOLE_LOW)
    ).T
    log_ratio = np.log(reach / radius)
    resistance = 1 + 2 * length * upper / (log_ratio * radius**2 * conductivity) + upper / lower
    return 2 * np.pi * upper * (upper_head - lower_head) / (log_ratio * resistance)


def cantilever(u: np.ndarray) -> np.ndarray:
    modulus, horizontal, vertical = (np.array([2.9e7, 500, 1000]) + np.array([1.45e6, 100, 100]) * ndtri(u)).T
    return 5e5 / modulus * np.hypot(vertical / 4, horizontal / 16)


# Each has its dimension. The rule for the intervals was adjusted to mend misses on the first set only.
DESIGNED_ON = {
    "Ishigami": (ishigami, 3),
    "Sobol' g": (sobol_g, 8),
    "Lognormal, σ = 1": (lambda u: np.exp(ndtri(u) @ [0.8, 0.6]), 2),
    "Lognormal, σ = 2": (lambda u: np.exp(ndtri(u) @ [1.6, 1.2]), 2),
    "Exponential, d = 1": (lambda u: -np.log(u[:, 0]), 1),
    "0 or 1": (lambda u: 1.0 * (u @ [1, 0.5] > 1.3), 2),
    "A step and a slope": (lambda u: 0.5 * (u[:, 0] < 0.3) + u[:, 1], 2),
}
HELD_OUT = {
    "Borehole": (borehole, 8),
    "Cantilever": (cantilever, 3),
    "Call option": (lambda u: np.maximum(np.exp(ndtri(u) @ [0.3, 0.2, 0.1, 0.05]) - 1.3, 0), 4),
    "Whole numbers": (lambda u: np.floor(3.3 * u[:, 0]) + np.floor(-np.log(u[:, 1])), 2),
    "10^9 + a product": (lambda u: 1e9 - (2 * u).prod(axis=1), 4),
    "A discrete input": (lambda u: np.searchsorted([0.13, 0.58], u[:, 0]) + 3 * u[:, 1] - u[:, 2] ** 2, 3),
    "Weakest of three": (lambda u: np.min([1, 2, 4] * (-np.log(u)) ** 0.7, axis=1), 3),
    "Pareto, α = 3": (lambda u: u[:, 0] ** (-1 / 3) * (1 + u[:, 1]), 2),
}
