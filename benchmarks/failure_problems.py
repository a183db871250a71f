"""Twenty published problems of structural reliability. Each fails where its margin is negative.

The RP problems, four-branch, R-S and axial-beam are from TNO's RPrepo, as listed in otbenchmark 0.2.1. The others
are from the collection UQTestFuns 0.7.0; the damped oscillator's cases are those of V. Dubourg's thesis (2011).
Many published probabilities have three digits, so these were recomputed, by quadrature or importance sampling.
They are good to eight digits, but for RP8 (six) and the oscillator (three).
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

Array = np.ndarray
ROOT_2 = math.sqrt(2)


class Problem(NamedTuple):
    inputs: list[Any]
    margin: Callable[..., Array]  # of one array for each input
    probability: float

    def fails(self, x: Array) -> Array:
        return self.margin(*x.T) < 0


def lognormal(mean: float, deviation: float) -> Any:
    ratio = 1 + (deviation / mean) ** 2
    return stats.lognorm(s=math.sqrt(math.log(ratio)), scale=mean / math.sqrt(ratio))


def normals(d: int) -> list[Any]:
    return [stats.norm()] * d


def _four_branches(gap: float, x: Array, y: Array) -> Array:
    return np.minimum(3 + (x - y) ** 2 / 10 - np.abs(x + y) / ROOT_2, gap / ROOT_2 - np.abs(x - y))


def _rp55(x: Array, y: Array) -> Array:
    apart = np.abs(x - y)
    return np.minimum(0.2 + 0.6 * apart**4 - apart / ROOT_2, 5 / ROOT_2 - 2.2 - apart)


def _rp60(r1: Array, r2: Array, r3: Array, r4: Array, load: Array) -> Array:
    weaker = np.minimum(r2, r3)
    backup = np.max([np.minimum(weaker, r4) - load / 2, r4 - load, weaker - load], axis=0)
    return np.minimum(r1 - load, backup)


def _pipe(stress: Array, angle: Array) -> Array:
    thickness, radius = 0.03377, 0.3377
    return 4 * thickness * radius**2 * stress * (np.cos(angle / 2) - np.sin(angle) / 2) - 3


def _oscillator(*inputs: Array) -> Array:
    """A secondary spring's capacity, less three times its r.m.s. force under white noise."""
    mass_1, mass_2, stiffness_1, stiffness_2, damping_1, damping_2, noise, capacity = inputs
    omega_1, omega_2 = np.sqrt(stiffness_1 / mass_1), np.sqrt(stiffness_2 / mass_2)
    omega, damping = (omega_1 + omega_2) / 2, (damping_1 + damping_2) / 2
    tuning = (omega_1 - omega_2) / omega
    coupling = damping_1 * damping_2 * (4 * damping**2 + tuning**2) + mass_2 / mass_1 * damping**2
    power = np.pi * noise * omega_1 * (damping_1 * omega_1**3 + damping_2 * omega_2**3)
    return capacity - 3 * stiffness_2 * np.sqrt(power / (16 * omega_2**3 * omega**4 * coupling))


def _oscillator_inputs(capacity: float) -> list[Any]:
    means, variations = (1.5, 0.01, 1, 0.01, 0.05, 0.02, 100, capacity), (0.1, 0.1, 0.2, 0.2, 0.4, 0.5, 0.1, 0.1)
    return [lognormal(mean, mean * variation) for mean, variation in zip(means, variations, strict=True)]


PROBLEMS = {
    "RP22": Problem(normals(2), lambda x, y: 2.5 - (x + y) / ROOT_2 + (x - y) ** 2 / 10, 4.207305511e-3),
    "RP25": Problem(normals(2), lambda x, y: np.maximum(x**2 - 8 * y + 16, y - 16 * x + 32), 4.148566294e-5),
    "RP31": Problem(normals(2), lambda x, y: 2 - y + 256 * x**4, 3.22668121e-3),
    "RP55": Problem([stats.uniform(-1, 2)] * 2, _rp55, 0.5600144283),
    "RP75": Problem(normals(2), lambda x, y: 3 - x * y, 9.819298722e-3),
    "RP111": Problem(normals(2), lambda x, y: 12.5 - np.abs(x * y), 8.035085965e-7),
    "four-branch": Problem(normals(2), partial(_four_branches, 7), 2.222795066e-3),
    "four-branch, 6": Problem(normals(2), partial(_four_branches, 6), 4.457331491e-3),
    "R-S": Problem([stats.norm(4), stats.norm(2)], np.subtract, 7.864960353e-2),
    "axial-beam": Problem(
        [lognormal(300, 30), stats.norm(75_000, 5000)], lambda r, load: r - load / (100 * np.pi), 2.919819462e-2
    ),
    "hypersphere": Problem([stats.norm(0.5, 0.2)] * 2, lambda x, y: 1 - x**3 - y**3, 3.356118029e-2),
    "pipe crack": Problem([stats.norm(301.079, 14.78), stats.norm(0.503, 0.049)], _pipe, 3.419914521e-2),
    "RP33": Problem(normals(3), lambda x, y, z: np.minimum(27**0.5 - x - y - z, 3 - z), 2.575597791e-3),
    "RP60": Problem(
        [*(lognormal(mean, mean / 10) for mean in (2200, 2100, 2300, 2000)), lognormal(1200, 480)],
        _rp60,
        4.483969998e-2,
    ),
    "RP8": Problem(
        [*[lognormal(120, 12)] * 4, lognormal(50, 10), lognormal(40, 8)],
        lambda a, b, c, d, e, f: a + 2 * (b + c) + d - 5 * (e + f),
        7.898000211e-4,
    ),
    "oscillator, 15": Problem(_oscillator_inputs(15), _oscillator, 4.780047e-3),
    "oscillator, 21.5": Problem(_oscillator_inputs(21.5), _oscillator, 4.421107e-5),
    "oscillator, 27.5": Problem(_oscillator_inputs(27.5), _oscillator, 3.792738e-7),
    "RP107": Problem(normals(10), lambda *x: 250**0.5 - sum(x), 2.866515719e-7),
    "RP54": Problem([stats.expon()] * 20, lambda *x: sum(x) - 8.951, 9.906030725e-4),
}
