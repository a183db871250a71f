"""Exact results for the paper's three integrands, in rational arithmetic.

All three depend on the sum of the coordinates alone. With one uniform point in each of n congruent boxes, the
mean squared error is the sum of the boxes' variances over n², and a box's variance is set by the sum of its
lowest corner. So it is enough to count the boxes that have each corner sum near the kink at d / 2.
"""

import functools
from fractions import Fraction
from math import comb, factorial
from typing import NamedTuple

import numpy as np


class Boxes(NamedTuple):
    """A grid of `side` boxes along each of d axes, with `finer` of the axes cut again into `base` parts."""

    d: int
    side: int
    finer: int = 0
    base: int = 1

    @classmethod
    def of_curve(cls, d: int, base: int, k: int) -> "Boxes":
        """The base^k strata of a grid curve."""
        return cls(d, base ** (k // d), k % d, base if k % d else 1)

    @property
    def n(self) -> int:
        return self.side**self.d * self.base**self.finer

    @property
    def steps(self) -> int:
        """Lengths below are in steps of the finer axes: this many to the side of the cube."""
        return self.side * self.base

    @property
    def width(self) -> int:
        """The range of the coordinate sum within a box."""
        return self.finer + self.base * (self.d - self.finer)

    @property
    def variance(self) -> Fraction:
        """The variance of the coordinate sum within a box."""
        return Fraction(self.finer + self.base**2 * (self.d - self.finer), 12)


def smooth_mse(boxes: Boxes) -> Fraction:
    return boxes.variance / boxes.steps**2 / boxes.n


def cusp_mse(boxes: Boxes) -> Fraction:
    cut, above = _count(boxes)
    total = sum(count * (_moment(boxes, 2, reach) - _moment(boxes, 1, reach) ** 2) for reach, count in cut)
    return (total + above * boxes.variance) / boxes.steps**2 / boxes.n**2


def discontinuous_mse(boxes: Boxes) -> Fraction:
    shares = ((count, _moment(boxes, 0, reach)) for reach, count in _count(boxes)[0])
    return Fraction(sum(count * share * (1 - share) for count, share in shares), boxes.n**2)


@functools.cache
def cusp_integral(d: int) -> Fraction:
    return _moment(Boxes(d, 1), 1, Fraction(d, 2))


def cusp_variance(d: int) -> Fraction:
    """By symmetry, its mean square is half the variance of the sum."""
    return Boxes(d, 1).variance / 2 - cusp_integral(d) ** 2


def _count(boxes: Boxes) -> tuple[list[tuple[Fraction, int]], int]:
    """Count the boxes that the kink cuts, by how far they reach above it; and those wholly above it."""
    d, side, finer, base = boxes
    last_digits = _power([1] * base, finer)

    @functools.cache
    def coarse_up_to(total: int) -> int:
        """The ways for d numbers below `side` to add up to at most `total`, by inclusion and exclusion."""
        return sum((-1) ** j * comb(d, j) * comb(total - j * side + d, d) for j in range(d + 1) if j * side <= total)

    def up_to(total: int) -> int:
        return sum(ways * coarse_up_to((total - digits) // base) for digits, ways in enumerate(last_digits))

    kink = Fraction(d * boxes.steps, 2)
    corners = range(int(kink) - boxes.width + 1, -int(-kink // 1))
    cut = [(corner + boxes.width - kink, up_to(corner) - up_to(corner - 1)) for corner in corners]
    return cut, boxes.n - up_to(corners.stop - 1)


def _moment(boxes: Boxes, power: int, reach: Fraction) -> Fraction:
    """E[max(reach − Y, 0)^power] for the coordinate sum Y in a box; by symmetry, the same for its top end."""
    d, _, finer, base = boxes
    twice = int(2 * reach)
    total = sum(sign * (twice - 2 * k) ** (d + power) for k, sign in enumerate(_signs(d, finer, base)) if 2 * k < twice)
    return Fraction(total * factorial(power), factorial(d + power) * base ** (d - finer) * 2 ** (d + power))


@functools.cache
def _signs(d: int, finer: int, base: int) -> list[int]:
    """For each sum, the corners of a box that have it, counted with alternating signs."""
    coarse = np.zeros(base * (d - finer) + 1, object)
    coarse[::base] = _signed_binomials(d - finer)
    return np.convolve(_signed_binomials(finer), coarse).tolist()


def _signed_binomials(count: int) -> np.ndarray:
    return np.array([(-1) ** k * comb(count, k) for k in range(count + 1)], object)


def _power(polynomial: list[int], exponent: int) -> np.ndarray:
    return functools.reduce(np.convolve, [np.array(polynomial, object)] * exponent, np.array([1], object))
