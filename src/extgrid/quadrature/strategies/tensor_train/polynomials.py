"""Orthonormal polynomials on one interval of an axis, and interpolation at their Gauss nodes.

They are polynomials either in the cube's coordinate u, or in its normal score Φ⁻¹(u). The second kind suits an f that
is singular at the ends of u, as it is if the input's distribution is unbounded. On the whole axis they are Legendre's
and Hermite's polynomials. All but the first have mean zero, so an interpolant's first coefficient gives its integral.
"""

import functools
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from extgrid.arguments import Floats
from extgrid.quadrature.domains import off_the_faces

MOST_NODES = 22  # With more, the outer nodes of Hermite's rule would lie beyond `FARTHEST_NODE`.
FARTHEST_NODE = 8.15  # At a greater normal score, u rounds to 1.
FARTHEST_SCORE = 14  # The normal density beyond this is too small to add to the mean of any of the polynomials.
# So many Gauss–Legendre rules of this size integrate them against that density. One long rule has more rounding.
RULES, RULE_SIZE = 20, 24


@dataclass(frozen=True)
class Subinterval:
    """The interval of u from `low` to `high`, with its polynomials."""

    low: float
    high: float
    in_normal_scores: bool

    @property
    def width(self) -> float:
        return self.high - self.low

    def basis(self, u: Floats, size: int) -> Floats:
        """Return the first polynomials (degree, point), by their three-term recurrence."""
        t = ndtri(off_the_faces(u)) if self.in_normal_scores else (u - self.low) / self.width
        diagonal, off_diagonal = self._jacobi_matrix
        values = np.ones((size, len(u)))
        for k in range(1, size):
            earlier = off_diagonal[k - 2] * values[k - 2] if k > 1 else 0
            values[k] = ((t - diagonal[k - 1]) * values[k - 1] - earlier) / off_diagonal[k - 1]
        return values

    def nodes(self, size: int) -> Floats:
        """Return the u of so many Gauss nodes, or of fewer if they would reach too far into a tail."""
        diagonal, off_diagonal = self._jacobi_matrix
        t = np.linalg.eigvalsh(np.diag(diagonal[:size]) + np.diag(off_diagonal[: size - 1], -1))
        if not self.in_normal_scores:
            return self.low + self.width * t
        return ndtr(t) if np.abs(t).max() < FARTHEST_NODE or size == 1 else self.nodes(size - 1)

    def interpolate(self, nodes: Floats, values: Floats) -> Floats:
        """Turn values (node, function) into coefficients (degree, function).

        The nodes are rounded, so Gauss's weights would not be exact for them, and the equations are solved instead.
        """
        basis = self.basis(nodes, len(nodes)).T
        scales = np.linalg.norm(basis, axis=1, keepdims=True)
        return np.linalg.solve(basis / scales, values / scales)

    @functools.cached_property
    def _jacobi_matrix(self) -> tuple[Floats, Floats]:
        """The coefficients of the recurrence. The matrix's eigenvalues are the nodes (Golub and Welsch, 1969)."""
        if self.in_normal_scores:
            return _normal_recurrence(*np.clip(ndtri([self.low, self.high]), -FARTHEST_SCORE, FARTHEST_SCORE))
        k = np.arange(1, MOST_NODES + 1)
        return np.full(MOST_NODES, 0.5), k / np.sqrt(4 * k**2 - 1) / 2


@functools.lru_cache(maxsize=64)
def _normal_recurrence(low: float, high: float) -> tuple[Floats, Floats]:
    """Return the recurrence for the normal density between two scores, by Stieltjes's procedure."""
    if (low, high) == (-FARTHEST_SCORE, FARTHEST_SCORE):
        return np.zeros(MOST_NODES), np.sqrt(np.arange(1, MOST_NODES + 1))
    grid, weights = np.polynomial.legendre.leggauss(RULE_SIZE)
    t = low + (high - low) / RULES * np.add.outer(np.arange(RULES), (grid + 1) / 2).ravel()
    weights = np.tile(weights, RULES) * np.exp(-(t**2) / 2)
    weights /= weights.sum()
    diagonal, off_diagonal = np.zeros((2, MOST_NODES))
    previous, current = np.zeros_like(t), np.ones_like(t)
    for k in range(MOST_NODES):
        diagonal[k] = weights @ (t * current**2)
        following = (t - diagonal[k]) * current - off_diagonal[k - 1] * previous
        off_diagonal[k] = np.sqrt(weights @ following**2)
        previous, current = current, following / off_diagonal[k]
    return diagonal, off_diagonal
