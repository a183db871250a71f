"""Curves that visit the cells of ever finer regular grids."""

import functools
import math
import numbers
from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from extgrid.arguments import MAX_POINTS, Floats, Words, whole_number
from extgrid.curves.base import FINE, Curve
from extgrid.kernels.digits import MAX_RADIX, Radices, join, split, widths
from extgrid.kernels.jit import kernel
from extgrid.kernels.streams import jitter, u64

MAX_ORDER = 2**20
WORD = np.dtype(np.uint64)
CELL_TYPES = (np.dtype(np.uint8), np.dtype(np.uint32), WORD)


class GridCurve(Curve):
    """A curve whose approximation of order m numbers the base^(m d) cells of a grid.

    Cell k of order m contains cells k base^d to (k + 1) base^d − 1 of order m + 1.
    """

    def __init__(self, d: int) -> None:
        super().__init__(d)
        self._word = self._digits_in(2**64)

    @property
    def _counting_digits(self) -> int:
        """Enough digits to number the points of any design."""
        return self._digits_in(MAX_POINTS - 1) + 1

    @abstractmethod
    def _decode(self, words: Words, sizes: list[int], order: int, dtype: np.dtype) -> NDArray:
        """Turn indices (word, point) into cells (word, point, axis) of an unsigned `dtype`.

        Word k of an index has `sizes[k]` digits, order × d in all. A coordinate's words are full but for
        the last.
        """

    @abstractmethod
    def _encode(self, cells: NDArray, sizes: list[int], order: int) -> Words:
        """Undo `_decode`."""

    def _encode_unchecked(self, cells: NDArray, order: int) -> Words | None:
        """Encode quickly, checking the range on the way. Return None if that is not possible, or a cell is invalid."""
        return None

    def decode(self, indices: ArrayLike, order: int) -> NDArray:
        """Return the cells that the curve visits at `indices`.

        Parameters
        ----------
        indices : array_like of int, shape (n,)
            Each from 0 to base^(order d) − 1. Python ints may be of any size.
        order : int
            The grid has base^order cells along each axis.

        Returns
        -------
        ndarray, shape (n, d)
            The dtype is the first of int64, uint64 and object (Python ints) that fits the grid's coordinates.

        Examples
        --------
        >>> import extgrid
        >>> extgrid.curve("hilbert", 2).decode(range(4), 1).tolist()
        [[0, 0], [0, 1], [1, 1], [1, 0]]
        """
        order = whole_number("order", order, 0, MAX_ORDER)
        indices = self._within("indices", np.atleast_1d(_integers("indices", indices)), order * self.d)
        if indices.ndim != 1:
            raise ValueError(f"indices must be a flat list, not of shape {indices.shape}; use np.ravel(indices)")
        sizes = widths(order * self.d, self._word)
        words = split(indices, self._radices(sizes)) if len(sizes) > 1 else np.ascontiguousarray(indices)[None]
        cells = join(self._decode(words, sizes, order, WORD), self._radices(widths(order, self._word)))
        return cells.view(np.int64) if self.base**order <= 2**63 else cells

    def encode(self, cells: ArrayLike, order: int) -> NDArray:
        """Return the indices at which the curve visits `cells`: the inverse of `decode`.

        Parameters
        ----------
        cells : array_like of int, shape (n, d)
            Each coordinate from 0 to base^order − 1.
        order : int
            The grid has base^order cells along each axis.

        Returns
        -------
        ndarray, shape (n,)
            The dtype is uint64 if that fits every index of this order, and otherwise object (Python ints).

        Examples
        --------
        >>> import extgrid
        >>> extgrid.curve("hilbert", 3).encode([[2**40 - 1, 0, 0]], 40).tolist() == [2**120 - 1]
        True
        """
        order = whole_number("order", order, 0, MAX_ORDER)
        cells = _integers("cells", cells)
        if cells.shape == (0,):
            cells = cells.reshape(0, self.d)
        if cells.ndim != 2 or cells.shape[1] != self.d:
            raise ValueError(f"cells must have shape (n, {self.d}), not {cells.shape}")
        if cells.dtype != object and (indices := self._encode_unchecked(cells, order)) is not None:
            return indices
        cells = self._within("cells", cells, order)
        words = split(cells, self._radices(widths(order, self._word))) if order > self._word else cells[None]
        sizes = widths(order * self.d, self._word)
        return join(self._encode(words, sizes, order), self._radices(sizes))

    @property
    def exact_radices(self) -> Radices:
        return self._radices(self._exact_sizes)

    @property
    def _exact_sizes(self) -> list[int]:
        return widths(self._word * self.d, self._digits_in(MAX_RADIX))

    def points(self, words: Words) -> Floats:
        cells = self._decode(words, self._exact_sizes, self._word, WORD)[0]
        # Rounding off the last digit makes a point on a line of the grid exact, from whichever side it came.
        rounded = cells // self.base + (cells % self.base == self.base - 1)
        return rounded / float(self.base ** (self._word - 1))

    def place(self, numerators: Words, denominator: int, out: Floats) -> None:
        """A position whose digits end is where the curve enters a cell, and one more level shows at which corner."""
        digits, levels = self._digits_in(denominator), math.ceil(self._counting_digits / self.d)
        if self.base**digits != denominator or not 0 < digits <= self._counting_digits:
            super().place(numerators, denominator, out)
            return
        order = levels + 1
        sizes = widths(order * self.d, self._word)
        words = np.zeros((len(sizes), len(numerators)), np.uint64)
        np.multiply(numerators, u64(self.base ** (sizes[0] - digits)), out=words[0])
        cells = self._decode(words, sizes, order, self._cell_type(order)).reshape(-1)
        # The same fraction as `points` forms, so that it rounds to the same float.
        scale, side = u64(self.base ** (self._word - order)), float(self.base ** (self._word - 1))
        _nearest_corners(self.base)(cells, scale, side, out.reshape(-1))

    def random_radices(self, strata: int) -> Radices:
        depth = self._counting_digits
        if self.base**depth % strata:
            depth = self._digits_in(FINE - 1)
        digits = math.ceil(depth / self.d) * self.d
        return self._radices(widths(digits, self._digits_in(2**63)))

    def scatter(self, words: Words, radices: Radices, keys: Words, start: int, out: Floats) -> None:
        sizes = [self._digits_in(radix) for radix in radices]
        order = sum(sizes) // self.d
        cells = self._decode(words, sizes, order, self._cell_type(order)).reshape(len(keys), -1)
        jitter(cells, 1 / self.base**order, keys, start * self.d, out.reshape(cells.shape))

    def ranks(self, unit: Floats, bits: int) -> Words:
        if self.d == 1:  # a point is its own position. Floats convert faster to signed integers than to unsigned
            return (unit.T * 2.0**63).astype(np.int64).view(np.uint64) << u64(1)
        order = min(math.ceil(bits / math.log2(self.base) / self.d), self._digits_in(2**53))
        sizes = widths(order * self.d, self._word)
        cells = np.empty(unit.shape, self._cell_type(order))
        np.multiply(unit, float(self.base**order), out=cells, casting="unsafe")
        words = self._encode(cells[None], sizes, order)
        words[0] *= 2**64 // self.base ** sizes[0]
        return words

    def boxes(self, pieces: Words, depth: int) -> tuple[Floats, Floats]:
        # A piece is a box of cells. Its first cell is a corner, and each digit that is still free
        # leads to the far side along one more axis.
        order = math.ceil(depth / self.d)
        free = order * self.d - depth
        first = pieces.astype(np.uint64 if order * self.d <= self._word else object) * self.base**free
        low = high = self.decode(first, order)
        for digit in range(free):
            cells = self.decode(first + (self.base - 1) * self.base**digit, order)
            low, high = np.minimum(low, cells), np.maximum(high, cells)
        return low / self.base**order, (high + 1) / self.base**order

    def _digits_in(self, radix: int) -> int:
        """Return the number of digits that a word of this radix can hold."""
        return _digits_in(radix, self.base)

    def _cell_type(self, order: int) -> np.dtype:
        """Narrow coordinates are quicker, but each further type is one more kernel to compile."""
        return next(kind for kind in CELL_TYPES if self.base**order <= 256**kind.itemsize)

    def _radices(self, sizes: list[int]) -> list[int]:
        return [self.base**size for size in sizes]

    def _within(self, name: str, array: NDArray, digits: int) -> NDArray:
        """Check that integers have at most `digits` digits. Return uint64 if that many fit, else Python ints."""
        limit = self.base**digits
        if array.size and not _all_below(array, limit):
            where = np.argwhere((array < 0) | (array >= limit))[0].tolist()
            raise ValueError(
                f"{name} must be from 0 to {self.base}^{digits} − 1 at this order, "
                f"but {name}{where} is {array[tuple(where)]}"
            )
        if digits > self._word:
            return array.astype(object)
        return array.view(np.uint64) if array.dtype == np.int64 else array.astype(np.uint64, copy=False)


@functools.cache
def _digits_in(radix: int, base: int) -> int:
    digits = round(math.log(radix, base))
    return digits - (base**digits > radix)


@functools.cache
def _nearest_corners(base: int) -> Callable[..., None]:
    """Compile with the base as a constant, which spares the divisions."""
    radix = u64(base)

    def nearest_corners(cells: NDArray, scale: np.uint64, side: float, out: Floats) -> None:
        for k in range(len(out)):
            corner = (u64(cells[k]) + u64(1)) // radix  # of the cell one level up
            out[k] = np.float64(corner * scale) / side

    return kernel(nearest_corners)


def _all_below(array: NDArray, limit: int) -> bool:
    if array.dtype == np.int64:  # Read as unsigned, negative numbers are huge, so one pass checks both ends.
        array, limit = array.view(np.uint64), min(limit, 2**63)
    if array.dtype.kind == "u":
        return np.iinfo(array.dtype).max < limit or int(array.max()) < limit
    return int(array.min()) >= 0 and int(array.max()) < limit


def _integers(name: str, values: Any) -> NDArray:
    # NumPy would make floats of a list that mixes small integers with those above 2^63.
    array = np.asarray(values) if hasattr(values, "dtype") else np.array(values, dtype=object)
    if array.dtype.kind in "iu":
        return array
    return np.asarray(np.frompyfunc(_exact_integer, 2, 1)(name, array.astype(object)), dtype=object)


def _exact_integer(name: str, value: object) -> int:
    if isinstance(value, (int, numbers.Integral)) or (
        isinstance(value, float) and abs(value) <= 2**53 and value % 1 == 0
    ):
        return int(value)
    if isinstance(value, list | tuple | np.ndarray):
        raise ValueError(f"the rows of {name} differ in length")
    kind = ValueError if isinstance(value, float) else TypeError
    raise kind(f"{name} must be integers, not {value!r}")
