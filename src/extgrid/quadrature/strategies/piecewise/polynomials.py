"""Polynomials on the unit cube: nested sets of terms, called levels, with one node for each term.

A set of terms that is closed under lowering an exponent has a unique interpolant on the matching points of one
sequence, and that is found one axis at a time (Chkifa, Cohen and Schwab, "High-dimensional adaptive sparse
polynomial interpolation", 2014). Coefficients are those of orthonormal Legendre polynomials, so the first is the
mean, and the others' squares add up to the variance.
"""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from extgrid.arguments import Floats
from extgrid.kernels.jit import inline, kernel
from extgrid.quadrature.arrays import Integers

# The total degree of each level. In four dimensions, each degree after 4 about doubles the number of terms.
DEGREES = (1, 4, 6, 8, 11, 14, 18, 23, 30)
CORNER_LEVEL, BASE_LEVEL = 0, 1  # The multilinear level, and the lowest whose coefficients show a rate of decay.
MAX_TERMS = 4400  # Evaluating this many terms takes under a microsecond a point.
MAX_GRID_DIMENSION = 5  # The nodes include the 3^d grid, so no plane can cut a corner off unseen. That limits d.
LANES = 128  # This many points are evaluated together.


class Level(NamedTuple):
    """One set of terms, in lexicographic order."""

    degree: int
    exponents: Integers  # (term, axis)
    nodes: Floats  # (term, axis)
    below: Integers  # (axis, term): the term whose exponent on that axis is one less
    depths: Integers  # how many axes each term has
    factors: Integers  # its factor on the last of them, as axis × (degree + 1) + exponent
    to_newton: Floats  # The matrix from values along one axis to Newton's form.
    to_legendre: Floats  # The matrix from Newton's form to Legendre coefficients.

    def interpolate(self, values: Floats) -> Floats:
        """Turn values at the nodes (box, node) into coefficients (box, term)."""
        first = values[:, :1]  # taken out first, so that a constant is exact
        coefficients = np.ascontiguousarray((values - first).T)
        _sweep(coefficients, self.exponents, self.below, self.to_newton, self.to_legendre)
        coefficients[0] += first[:, 0]
        return np.ascontiguousarray(coefficients.T)

    def evaluate(self, coefficients: Floats, starts: Integers, t: Floats) -> Floats:
        """Return at each point t[i] the polynomial that begins at `coefficients[starts[i]]`."""
        return _evaluate(coefficients, starts, t, self.depths, self.factors, self.degree)


@functools.cache
def level_sizes(d: int) -> Integers:
    """Return the number of terms of each level that is small enough."""
    grid = np.indices((3,) * d).sum(axis=0)
    sizes = [math.comb(degree + d, d) + int((grid > degree).sum()) for degree in DEGREES[BASE_LEVEL:]]
    return np.array([2**d, *(size for size in sizes if size <= MAX_TERMS)], np.int64)


@functools.cache
def level(d: int, number: int) -> Level:
    """Return the terms up to a total degree, with those of the grid. The lowest level's grid is the corners."""
    degree, points = DEGREES[number], np.array([0.0, 1.0]) if number == CORNER_LEVEL else _leja_points()
    terms: list[tuple[int, ...]] = [()]
    for _ in range(d):
        terms = [(*term, k) for term in terms for k in range(degree + 1 - sum(term))]
    terms = sorted({*terms, *itertools.product(range(min(degree + 1, 3)), repeat=d)})
    exponents, strides = np.array(terms), (degree + 1) ** np.arange(d)[::-1]
    codes = exponents @ strides
    below = np.searchsorted(codes, codes - strides[:, None])
    last = d - 1 - (exponents[:, ::-1] > 0).argmax(axis=1)
    depths, factors = np.count_nonzero(exponents, axis=1), last * (degree + 1) + exponents[np.arange(len(last)), last]
    return Level(degree, exponents, points[exponents], below, depths, factors, *_one_axis(points[: degree + 1]))


@functools.cache
def _leja_points() -> Floats:
    """Each point is the farthest from those before it. The first five are shared with a box's halves and neighbours."""
    points, choices = [0.5, 0.0, 1.0, 0.25, 0.75], np.arange(4097) / 4096
    while len(points) <= DEGREES[-1]:
        points.append(float(choices[np.abs(choices[:, None] - points).prod(axis=1).argmax()]))
    return np.array(points)


def _one_axis(points: Floats) -> tuple[Floats, Floats]:
    """Return the triangular matrices from values to Newton's form, and from that to Legendre's."""
    size = len(points)
    upper = np.polynomial.legendre.legvander(2 * points - 1, size - 1) * np.sqrt(2 * np.arange(size) + 1)
    to_newton, to_legendre = np.eye(size), np.eye(size)
    for k in range(size):  # Gauss–Jordan elimination, for which Leja's order is the order of pivoting
        factors = upper[k + 1 :, k, None] / upper[k, k]
        upper[k + 1 :] -= factors * upper[k]
        to_newton[k + 1 :] -= factors * to_newton[k]
    for k in reversed(range(size)):
        to_legendre[k] /= upper[k, k]
        to_legendre[:k] -= upper[:k, k, None] * to_legendre[k]
    return to_newton, to_legendre


@kernel
def _sweep(table: Floats, exponents: Integers, below: Integers, to_newton: Floats, to_legendre: Floats) -> None:
    """Apply each matrix along every axis of `table` (term, box), in place."""
    for axis in range(len(below)):
        for term in range(len(table) - 1, 0, -1):
            k, lower = exponents[term, axis], term
            for i in range(k - 1, -1, -1):
                lower = below[axis, lower]
                _add(table, term, to_newton[k, i], lower)
    for axis in range(len(below)):
        for term in range(len(table)):
            k, lower = exponents[term, axis], term
            for i in range(k - 1, -1, -1):
                lower = below[axis, lower]
                _add(table, lower, to_legendre[i, k], term)
            for box in range(table.shape[1]):
                table[term, box] *= to_legendre[k, k]


@inline
def _add(table: Floats, target: int, factor: float, source: int) -> None:
    for box in range(table.shape[1]):
        table[target, box] += factor * table[source, box]


@kernel
def _evaluate(
    coefficients: Floats, starts: Integers, t: Floats, depths: Integers, factors: Integers, degree: int
) -> Floats:
    """Horner's scheme, for up to LANES consecutive points of one box at a time.

    The terms form a tree, in which a term is its parent times one factor, and comes just before its descendants.
    Going backward, `sums[k]` gathers the descendants of the next term of depth k.
    """
    out, first = np.empty(len(t)), 0
    legendre, sums = np.ones((t.shape[1] * (degree + 1), LANES)), np.zeros((t.shape[1] + 1, LANES))
    recurrence = np.zeros(degree + 1)
    for k in range(1, degree + 1):
        recurrence[k] = k / math.sqrt(4 * k * k - 1)

    while first < len(t):
        count, start = 1, starts[first]
        while count < LANES and first + count < len(t) and starts[first + count] == start:
            count += 1
        _tabulate(t, first, count, recurrence, legendre)
        term, last_depth = len(depths) - 1, 0
        while term:
            depth = depths[term]
            if last_depth <= depth and term > 3 and depths[term - 3] == depths[term - 2] == depths[term - 1] == depth:
                # Four childless terms of one parent, in one pass.
                a, b, c, e = factors[term], factors[term - 1], factors[term - 2], factors[term - 3]
                at = start + term
                ca, cb, cc, ce = coefficients[at], coefficients[at - 1], coefficients[at - 2], coefficients[at - 3]
                for i in range(count):
                    four = (ca * legendre[a, i] + cb * legendre[b, i]) + (cc * legendre[c, i] + ce * legendre[e, i])
                    sums[depth - 1, i] += four
                term -= 4
            else:
                coefficient, factor = coefficients[start + term], factors[term]
                for i in range(count):
                    sums[depth - 1, i] += (coefficient + sums[depth, i]) * legendre[factor, i]
                for i in range(count * (last_depth > depth)):
                    sums[depth, i] = 0
                term -= 1
            last_depth = depth
        for i in range(count):
            out[first + i], sums[0, i] = coefficients[start] + sums[0, i], 0
        first += count
    return out


@inline
def _tabulate(t: Floats, first: int, count: int, recurrence: Floats, legendre: Floats) -> None:
    """Write the orthonormal Legendre polynomials of each coordinate of some points, by their three-term recurrence."""
    for axis in range(t.shape[1]):
        row, slope = axis * len(recurrence), 1 / recurrence[1]
        for i in range(count):
            legendre[row + 1, i] = (2 * t[first + i, axis] - 1) * slope
        for k in range(2, len(recurrence)):
            gain, loss = recurrence[1] / recurrence[k], recurrence[k - 1] / recurrence[k]
            for i in range(count):
                raised = gain * legendre[row + 1, i] * legendre[row + k - 1, i]
                legendre[row + k, i] = raised - loss * legendre[row + k - 2, i]
