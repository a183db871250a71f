"""The interface of a space-filling curve."""

from __future__ import annotations  # so that help() shows the names of types, and not their expansions

import math
import numbers
from abc import ABC, abstractmethod
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from extgrid.arguments import MAX_DIMENSION, Floats, Words, whole_number
from extgrid.kernels.digits import Radices, expand, expand_floats

BLOCK = 2**18  # This many coordinates are processed at a time, so that the passes over them stay in cache.
RUN = 512  # A kernel takes this many points through each of its steps together, in the fastest cache.
FINE = 2**61  # Strata that are not whole pieces of the curve have their ends placed to about one part in this.

# Freeing one large array teaches glibc to keep memory of that size. Until then it hands each block's scratch
# arrays back to the system and faults them in again, which can double the time of a stream of blocks.
np.empty(12 * BLOCK)


class Curve(ABC):
    """A map of [0, 1] onto the cube [0, 1]^d that takes each interval to a region whose volume is its length.

    Attributes
    ----------
    name : str
        As given to `extgrid.curve`.
    d : int
        The dimension of the cube.
    base : int
        The number of parts into which the curve's construction divides an interval at each step.
    """

    name: ClassVar[str]
    base: ClassVar[int] = 2
    max_dimension: ClassVar[int] = MAX_DIMENSION

    def __init__(self, d: int) -> None:
        self.d = whole_number(f"d for the {self.name} curve", d, 1, self.max_dimension)

    def __repr__(self) -> str:
        return f"extgrid.curve({self.name!r}, {self.d})"

    def __call__(self, x: ArrayLike | Fraction | list[Fraction]) -> Floats:
        """Return the points of the curve at positions `x`, to float64 precision.

        Parameters
        ----------
        x : array_like of float or Fraction, shape (n,)
            Positions in [0, 1], taken as exact. A float has 53 bits, which is only 53/d for each
            coordinate, so pass Fractions where that is too few.

        Returns
        -------
        ndarray, shape (n, d)
            One point in each row.

        Examples
        --------
        >>> from fractions import Fraction
        >>> import extgrid
        >>> extgrid.curve("hilbert", 2)([0, 0.5, Fraction(1, 3), 1]).tolist()
        [[0.0, 0.0], [0.5, 0.5], [0.0, 1.0], [1.0, 0.0]]
        """
        x = _positions(x)
        points, radices = np.empty((len(x), self.d)), self.exact_radices
        for part in in_blocks(len(x), self.d):
            words = expand_floats(x[part], radices) if x.dtype == np.float64 else expand(*_ratios(x[part]), radices)
            points[part] = self.points(words)
        return points

    # The rest is for the package itself, which joins curves to sequences through rows of words.

    @property
    @abstractmethod
    def exact_radices(self) -> Radices:
        """The words of a position that fix its point to float64 precision."""

    @abstractmethod
    def points(self, words: Words) -> Floats:
        """Return the points at positions given in `exact_radices`."""

    def place(self, numerators: Words, denominator: int, out: Floats) -> None:
        """Write the points at the positions numerators / denominator, all below 1, into `out` (point, axis)."""
        out[:] = self.points(expand(numerators, denominator, self.exact_radices))

    @abstractmethod
    def random_radices(self, strata: int) -> Radices:
        """Return the radices of the words that tell `strata` equal intervals apart. The first word is enough."""

    @abstractmethod
    def scatter(self, words: Words, radices: Radices, keys: Words, start: int, out: Floats) -> None:
        """Fill `out[r, i]` with a uniform point of the piece of the cube that a position's words name.

        Because the curve preserves measure, that is the same in distribution as following it through random further
        digits. The positions come key by key, and the first of each is point number `start`.
        """

    @abstractmethod
    def ranks(self, unit: Floats, bits: int) -> Words:
        """Return words that sort points of [0, 1)^d along the curve, good to `bits` bits.

        The first word is in proportion to the position and nearly fills its 64 bits, so its low end can be
        dropped.
        """

    def branching(self, depth: int) -> int:
        """Return into how many pieces each piece of the curve is cut, after `depth` earlier cuts."""
        return self.base

    @abstractmethod
    def boxes(self, pieces: Words, depth: int) -> tuple[Floats, Floats]:
        """Return the low and high corners of the boxes around some of the pieces left by `depth` cuts."""

    def pieces(self, depth: int) -> int:
        """Return the number of pieces left by `depth` cuts."""
        return math.prod(self.branching(cut) for cut in range(depth))


def in_blocks(count: int, width: int) -> list[slice]:
    """Cut `count` points, each of which takes `width` words, into runs that fit in cache."""
    size = max(BLOCK // width, 1)
    return [slice(start, start + size) for start in range(0, count, size)]


def _positions(x: Any) -> NDArray:
    """Check positions. They come back as float64, unless that could round them."""
    array = np.atleast_1d(x)
    if array.ndim != 1:
        raise ValueError(f"x must be a flat list of positions, not of shape {array.shape}; use np.ravel(x)")
    if np.can_cast(array.dtype, np.float64):
        array = array.astype(np.float64)
    else:
        for k, value in enumerate(array.tolist()):
            if not isinstance(value, numbers.Real):
                raise TypeError(f"x must contain floats or Fractions, but x[{k}] is {value!r}")
    with np.errstate(invalid="ignore"):
        for k in np.flatnonzero(~((array >= 0) & (array <= 1))).tolist():
            raise ValueError(f"x must lie in [0, 1], but x[{k}] is {array[k]}")
    return array


def _ratios(x: NDArray) -> tuple[NDArray, NDArray]:
    """Return the numerators and denominators, as Python ints."""
    pairs = [(v.numerator, v.denominator) if isinstance(v, numbers.Rational) else v.as_integer_ratio() for v in x]
    ratios = np.array([(int(top), int(bottom)) for top, bottom in pairs], object)
    return ratios[:, 0], ratios[:, 1]
