"""Families of integrands on the unit cube, with random parameters and exact integrals.

Nothing of extgrid is imported, so that a peer in another environment can use them too.
"""

import itertools
import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import special

Floats = NDArray[np.float64]


class Problem(NamedTuple):
    function: Callable[[Floats], np.ndarray]
    exact: float

    def __call__(self, x: Floats) -> np.ndarray:
        return self.function(x)


Family = Callable[[int, Generator], Problem]


def _steepness(d: int, rng: Generator, total: float) -> Floats:
    """As in Genz's tests: random, and scaled to a set sum."""
    a = rng.uniform(0.1, 1, d)
    return a * total / a.sum()


def _simplex_integral(a: Floats, c: float, power: int) -> float:
    """The integral of max(c − a·x, 0)^power, by inclusion and exclusion in exact arithmetic."""
    sides, total = [Fraction(side) for side in a.tolist()], Fraction(0)
    for corner in itertools.product((0, 1), repeat=len(a)):
        height = Fraction(c) - sum(itertools.compress(sides, corner))
        total += (-1) ** sum(corner) * max(height, Fraction(0)) ** (len(a) + power)
    return float(total * math.factorial(power) / math.factorial(len(a) + power) / math.prod(sides))


def _ball_volume(d: int, radius: float) -> float:
    return math.pi ** (d / 2) / math.gamma(d / 2 + 1) * radius**d


def _squared_distance(x: Floats, centre: Floats) -> Floats:
    return np.einsum("ij,ij->i", x - centre, x - centre)


def oscillatory(d: int, rng: Generator, total: float = 9) -> Problem:
    a, phase = _steepness(d, rng, total), 2 * np.pi * rng.random()
    return Problem(lambda x: np.cos(phase + x @ a), np.cos(phase + a.sum() / 2) * np.sinc(a / (2 * np.pi)).prod())


def product_peak(d: int, rng: Generator, total: float = 7.25) -> Problem:
    a, w = _steepness(d, rng, total), rng.random(d)
    integral = ((np.arctan(a * w) + np.arctan(a * (1 - w))) / a).prod()
    return Problem(lambda x: 1 / (1 + (a * (x - w)) ** 2).prod(axis=1), integral)


def corner_peak(d: int, rng: Generator, total: float = 1.85) -> Problem:
    a = _steepness(d, rng, total)
    sides = [Fraction(side) for side in a.tolist()]
    corners = itertools.product((0, 1), repeat=d)
    terms = (Fraction((-1) ** sum(corner)) / (1 + sum(itertools.compress(sides, corner))) for corner in corners)
    return Problem(lambda x: (1 + x @ a) ** -(d + 1.0), float(sum(terms) / math.factorial(d) / math.prod(sides)))


def gaussian(d: int, rng: Generator, total: float = 7.03) -> Problem:
    a, w = _steepness(d, rng, total), rng.random(d)
    integral = (math.sqrt(math.pi) / 2 * (special.erf(a * w) + special.erf(a * (1 - w))) / a).prod()
    return Problem(lambda x: np.exp(-((x - w) ** 2) @ a**2), integral)


def continuous(d: int, rng: Generator, total: float = 20.4) -> Problem:
    a, w = _steepness(d, rng, total), rng.random(d)
    return Problem(lambda x: np.exp(-np.abs(x - w) @ a), (-(np.expm1(-a * w) + np.expm1(-a * (1 - w))) / a).prod())


def discontinuous(d: int, rng: Generator, total: float = 4.3) -> Problem:
    a, w = _steepness(d, rng, total), np.append(rng.uniform(0.1, 0.9, 2), np.ones(d))[:d]
    return Problem(lambda x: np.exp(x @ a) * (x[:, :2] < w[:2]).all(axis=1), (np.expm1(a * w) / a).prod())


def box(d: int, rng: Generator) -> Problem:
    low, high = rng.uniform(0.05, 0.4, d), rng.uniform(0.6, 0.95, d)
    return Problem(lambda x: ((low < x) & (x < high)).all(axis=1), (high - low).prod())


def slanted_kink(d: int, rng: Generator) -> Problem:
    a, c = _steepness(d, rng, 1), rng.uniform(0.35, 0.65)
    return Problem(lambda x: np.maximum(c - x @ a, 0), _simplex_integral(a, c, 1))


def curved_kink(d: int, rng: Generator) -> Problem:
    radius, centre = rng.uniform(0.3, 0.4), rng.uniform(0.4, 0.6, d)
    integral = _ball_volume(d, radius) * radius**2 * 2 / (d + 2)
    return Problem(lambda x: np.maximum(radius**2 - _squared_distance(x, centre), 0), integral)


def half_space(d: int, rng: Generator) -> Problem:
    a, c = _steepness(d, rng, 1), rng.uniform(0.35, 0.65)
    return Problem(lambda x: x @ a < c, _simplex_integral(a, c, 0))


def ball(d: int, rng: Generator) -> Problem:
    radius, centre = rng.uniform(0.25, 0.4), rng.uniform(0.4, 0.6, d)
    return Problem(lambda x: _squared_distance(x, centre) < radius**2, _ball_volume(d, radius))


def weighted_ellipsoid(d: int, rng: Generator) -> Problem:
    radii, centre, a = rng.uniform(0.2, 0.4, d), rng.uniform(0.4, 0.6, d), _steepness(d, rng, d)
    turn = np.linalg.qr(rng.standard_normal((d, d)))[0] / radii
    integral = _ball_volume(d, 1) * radii.prod() * (1 + centre @ a)
    return Problem(lambda x: (_squared_distance(x @ turn, centre @ turn) < 1) * (1 + x @ a), integral)


def turned_cube(d: int, rng: Generator) -> Problem:
    turn, half = np.linalg.qr(rng.standard_normal((d, d)))[0], 0.48 / math.sqrt(d)
    return Problem(lambda x: (np.abs((x - 0.5) @ turn) < half).all(axis=1), (2 * half) ** d)


def normal_tail(d: int, rng: Generator) -> Problem:
    a, level = rng.standard_normal(d), rng.uniform(2, 3)
    return Problem(lambda x: special.ndtri(x) @ a > level * np.linalg.norm(a), special.ndtr(-level))


def specks(d: int, rng: Generator, volume: float = 10 / 2**16, count: int = 3) -> Problem:
    """Separate balls of one volume, each in a slab of its own."""
    radius = (volume / _ball_volume(d, 1)) ** (1 / d)
    centres = rng.uniform(radius, 1 - radius, (count, d))
    centres[:, 0] = (np.arange(count) + rng.uniform(count * radius, 1 - count * radius, count)) / count
    return Problem(lambda x: sum(_squared_distance(x, centre) < radius**2 for centre in centres), count * volume)


def singular_faces(d: int, rng: Generator) -> Problem:
    """Powers of the distance to one face on each of two axes, up to an infinite variance."""
    powers = rng.uniform(0.2, 0.6, min(d, 2))
    return Problem(lambda x: (x[:, :2] ** -powers).prod(axis=1), 1 / (1 - powers).prod())


def singular_corner(d: int, rng: Generator) -> Problem:
    power = d * rng.uniform(0.3, 0.6)
    terms = [(-1) ** (d - k) * math.comb(d, k) * k ** (d - power) for k in range(1, d + 1)]
    return Problem(lambda x: x.sum(axis=1) ** -power, math.fsum(terms) / math.prod(k - power for k in range(1, d + 1)))


def noise(d: int, rng: Generator) -> Problem:
    waves = 2 * np.pi * rng.integers(10**5, 10**6, d)
    return Problem(lambda x: 1 + np.sin(x @ waves), 1)


def ripples(d: int, rng: Generator) -> Problem:
    """A sum over the axes that is hard to fit, and easy for Sobol' points."""
    waves = 2 * np.pi * rng.integers(20, 200, d)
    return Problem(lambda x: (x + np.sin(waves * x) / 20).sum(axis=1), d / 2)


def stairs(d: int, rng: Generator) -> Problem:
    steps = rng.integers(3, 30, d)
    return Problem(lambda x: np.floor(steps * x).sum(axis=1), float((steps - 1).sum() / 2))


KINDS: dict[str, list[Family]] = {
    "smooth": [oscillatory, product_peak, corner_peak, gaussian],
    "kink": [continuous, slanted_kink, curved_kink],
    "jump along the axes": [discontinuous, box],
    "curved or slanted jump": [half_space, ball, weighted_ellipsoid, turned_cube, normal_tail],
    "hard to see": [specks, singular_faces, singular_corner],
}
