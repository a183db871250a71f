"""Peaks of many shapes, each with the logarithm of its exact integral. Importance sampling was tuned on them."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

Array = np.ndarray
UNIT, LINE, HALF_LINE = (0, 1), (-np.inf, np.inf), (0, np.inf)


class Peaked(NamedTuple):
    d: int
    log_f: Callable[[Array], Array]
    log_integral: float
    domain: dict[str, Any]  # The keyword argument that gives the integrator the domain.

    def f(self, x: Array) -> Array:
        return np.exp(self.log_f(x))


def bells(centres: Array, widths: Sequence[float], masses: Sequence[float], bounds: Any = UNIT) -> Peaked:
    """A sum of round normal densities, which the bounds may cut."""
    d, scales = centres.shape[1], np.array(widths)
    log_heights = np.log(masses) - d * np.log(scales * math.sqrt(2 * math.pi))

    def log_f(x: Array) -> Array:
        squares = np.array([np.square(x - centre).sum(axis=1) for centre in centres]).T
        return np.logaddexp.reduce(log_heights - squares / (2 * scales**2), axis=1)

    below_low, below_high = (special.ndtr((limit - centres) / scales[:, None]) for limit in bounds)
    return Peaked(d, log_f, math.log((below_high - below_low).prod(axis=1) @ masses), {"bounds": bounds})


def scattered(d: int, widths: Sequence[float], masses: Sequence[float], seed: int = 0) -> Peaked:
    return bells(np.random.default_rng([d, seed]).uniform(0.15, 0.85, (len(widths), d)), widths, masses)


def on_background(peaked: Peaked, level: float) -> Peaked:
    """Add a constant to a problem on the unit cube."""
    log_level = math.log(level)
    log_integral = np.logaddexp(peaked.log_integral, log_level)
    return peaked._replace(log_f=lambda x: np.logaddexp(peaked.log_f(x), log_level), log_integral=log_integral)


def product(d: int, law: Any, bounds: Any) -> Peaked:
    """The same density along every axis."""
    mass = law.cdf(bounds[1]) - law.cdf(bounds[0])
    return Peaked(d, lambda x: law.logpdf(x).sum(axis=1), d * math.log(mass), {"bounds": bounds})


def covariance(d: int, least: float, greatest: float, seed: int = 0) -> Array:
    """Its principal axes are turned at random, and its standard deviations run evenly in the logarithm."""
    axes = stats.ortho_group.rvs(d, random_state=seed)
    return axes * np.geomspace(least, greatest, d) ** 2 @ axes.T


def likelihood(d: int, least: float, greatest: float, seed: int = 0) -> Peaked:
    """A normal likelihood under a standard normal prior."""
    law = stats.multivariate_normal(np.linspace(-1.5, 1, d), covariance(d, least, greatest, seed))
    log_evidence = stats.multivariate_normal(law.mean, law.cov + np.eye(d)).logpdf(np.zeros(d))
    return Peaked(d, law.logpdf, log_evidence, {"distributions": stats.norm()})


def density(law: Any, bounds: Any) -> Peaked:
    """A joint density, of which the bounds leave out next to nothing."""
    return Peaked(law.dim, law.logpdf, 0, {"bounds": bounds})


def among_idle_inputs(peaked: Peaked, d: int) -> Peaked:
    """Put a problem on the last axes of a larger unit cube."""
    return peaked._replace(d=d, log_f=lambda x: peaked.log_f(x[:, -peaked.d :]))


def ordered(d: int, width: float) -> Peaked:
    """A normal density, cut off unless its first three inputs are in rising order."""
    bell = bells(np.full((1, d), 0.4), [width], [1])
    return bell._replace(
        log_f=lambda x: np.where((np.diff(x[:, :3]) > 0).all(axis=1), bell.log_f(x), -np.inf),
        log_integral=bell.log_integral - math.log(6),
    )


def bent(d: int, bends: Sequence[tuple[int, int, float]]) -> Peaked:
    """A normal density in which each (i, j, b) adds b (x_i² − 1) to x_j. That leaves its integral at 1."""

    def log_f(x: Array) -> Array:
        straight = x.copy()
        for i, j, bend in bends:
            straight[:, j] -= bend * (x[:, i] ** 2 - 1)
        return stats.norm.logpdf(straight).sum(axis=1)

    return Peaked(d, log_f, 0, {"bounds": LINE})


PROBLEMS = {
    "three unequal peaks": scattered(6, [0.03, 0.05, 0.08], [1, 0.3, 0.05]),
    "a light second peak": scattered(10, [0.05, 0.05], [1, 0.01]),
    "eight peaks": scattered(5, [0.04] * 8, np.arange(1, 9)),
    "forty peaks": scattered(6, [0.02] * 40, [1] * 40),
    "in a corner": bells(np.zeros((1, 10)), [0.05], [1]),
    "on three faces": bells(np.array([[0.3, 1, 0.5, 0, 0.6, 0.7, 1.02, 0.4]]), [0.02], [1]),
    "on a background": on_background(scattered(7, [0.05], [1]), 1),
    "among idle inputs": among_idle_inputs(scattered(3, [0.01, 0.02], [1, 1]), 20),
    "underflowing": scattered(6, [0.006], [1]),
    "narrow, on a square": scattered(2, [0.001, 0.002], [1, 1]),
    "cut off by a constraint": ordered(7, 0.03),
    "Cauchy on each axis": product(8, stats.cauchy(0.4, 0.01), UNIT),
    "Laplace on each axis": product(10, stats.laplace(0.6, 0.02), UNIT),
    "Student's t": density(stats.multivariate_t(np.arange(8), covariance(8, 0.3, 2), df=3), LINE),
    "gamma on each axis": product(10, stats.gamma(2, scale=30), HALF_LINE),
    "a bent ridge": bent(6, [(4, 1, 3)]),
    "two bends": bent(10, [(7, 0, 1), (2, 5, -1.5)]),
    "far from the origin": bells(np.array([[40, -25, 30, 10, 55]]), [1], [1], LINE),
    "wide, on all of space": bells(np.array([[100, -50, 0, 0, 30, 200]]), [300], [1], LINE),
    "an ill-conditioned likelihood": likelihood(12, 0.002, 0.5),
    "the same in a box": density(stats.multivariate_normal(np.linspace(-3, 4, 8), covariance(8, 0.01, 1)), (-10, 10)),
    "forty parameters": likelihood(40, 0.05, 0.3),
    "two hundred parameters": bells(np.linspace(0.3, 0.7, 200)[None], [0.05], [1]),
}
