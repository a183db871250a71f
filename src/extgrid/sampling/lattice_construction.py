"""Building the generating vector of `rank1-lattice`, by the fast component-by-component construction.

    python -m extgrid.sampling.lattice_construction > src/extgrid/sampling/generating_vector.txt

That takes a few minutes. Users' seeded points depend on the file, so it must not change, and a test pins it.

The method is that of R. Cools, F. Y. Kuo and D. Nuyens, "Constructing embedded lattice rules for multivariate
integration" (2006). Each component is chosen in turn, with the earlier ones fixed. A candidate is judged at every size
2^m by what it adds to the squared worst-case error of the randomly shifted rule, as a multiple of the smallest amount
that any candidate adds. The candidate whose worst multiple is smallest is chosen.

Up to its sign, each odd number modulo 2^m is a power of 5. With candidates and points both listed as such powers, the
errors of all candidates are one circular correlation, which the fast Fourier transform gives.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from extgrid.arguments import MAX_DIMENSION_WITHOUT_CURVE, Floats
from extgrid.sampling.shifted import LATTICE_BITS

FEWEST_BITS = 6  # Sizes under 2^6 do not count.
ORDER = 4  # Projections on more axes than this do not count.
FIRST_WEIGHT = 0.05
TIE = 1e-3  # Scores this close count as equal, so that rounding does not decide between equivalent candidates.


def weight(axis: int) -> float:
    """The importance of an axis, counted from 0. That of a projection is the product over its axes."""
    return FIRST_WEIGHT / math.sqrt(axis + 1)


def bernoulli(x: Floats) -> Floats:
    """The kernel 2π² B₂(x), whose Fourier coefficients are 1/h²."""
    return 2 * np.pi**2 * (x * x - x + 1 / 6)


class _Level:
    """The points that the rule of 2^m has and that of 2^(m − 1) lacks. A point and its mirror image count as one."""

    def __init__(self, m: int, powers: NDArray[np.int64]) -> None:
        self._multiplicity = 2 if m > 1 else 1
        self._kernel = bernoulli(powers[: max(2**m // 4, 1)] % 2**m / 2**m)
        self._spectrum = np.fft.rfft(self._kernel)
        # Row k is the sum, over all sets of k axes so far, of the product of their weighted kernels at each point.
        self._products = np.zeros((ORDER, len(self._kernel)))
        self._products[0] = 1

    def added_errors(self) -> Floats:
        """Return these points' part of the error that each candidate 5^a would add, up to a common factor."""
        spectrum = self._spectrum * np.fft.rfft(self._products.sum(axis=0)).conj()
        return self._multiplicity * np.fft.irfft(spectrum, len(self._kernel))

    def add_axis(self, exponent: int, axis_weight: float) -> None:
        self._products[1:] += axis_weight * np.roll(self._kernel, -exponent) * self._products[:-1]


def components(count: int, bits: int = LATTICE_BITS) -> Iterator[int]:
    """Yield the first `count` components of the generating vector for up to 2^bits points."""
    powers = np.array([pow(5, exponent, 2**bits) for exponent in range(2**bits // 4)])
    candidates, is_taken = np.minimum(powers, 2**bits - powers), np.zeros(len(powers), bool)
    levels = [_Level(m, powers) for m in range(bits + 1)]
    for axis in range(count):
        scores = np.where(is_taken, np.inf, _worst_multiples(levels))
        best = np.flatnonzero(scores <= scores.min() * (1 + TIE))
        exponent = int(best[candidates[best].argmin()]) if axis else 0  # On one axis all candidates are alike.
        is_taken[exponent] = True
        for level in levels:
            level.add_axis(exponent, weight(axis))
        yield int(candidates[exponent])


def _worst_multiples(levels: list[_Level]) -> Floats:
    """A smaller rule sees only a candidate's low bits, so its errors repeat along the list of candidates."""
    errors, worst = np.zeros(1), np.zeros(1)
    for m, level in enumerate(levels):
        added = level.added_errors()
        repeats = len(added) // len(errors)
        errors, worst = np.tile(errors, repeats) + added, np.tile(worst, repeats)
        if m >= FEWEST_BITS:
            worst = np.maximum(worst, errors / errors.min())
    return worst


if __name__ == "__main__":
    print("# The generating vector of rank1-lattice, one axis a line, as lattice_construction.py built it.")
    print(*components(MAX_DIMENSION_WITHOUT_CURVE), sep="\n")
