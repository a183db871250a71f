"""A cache of f's values at the points of the pilot sample and the fits, so that none is evaluated twice."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from extgrid.arguments import Floats, Words
from extgrid.kernels.jit import inline, kernel
from extgrid.kernels.streams import GOLDEN, mix, u64


class CacheFullError(RuntimeError):
    """A fit has asked for more new evaluations than are left."""


@dataclass
class EvaluationCache:
    """The values (point, column) of f at points of its domain, in the order of the points' 64-bit hashes.

    The points themselves are not kept, so that an `Estimate` can include the cache. If two points ever shared a hash,
    a fit would be a little worse, and the estimate would still be unbiased.

    The arrays are replaced and never written to, so a shallow copy is independent of the original.
    """

    hashes: Words = field(default_factory=lambda: np.empty(0, np.uint64))
    values: Floats = field(default_factory=lambda: np.empty((0, 0)))
    capacity: float = np.inf

    def __len__(self) -> int:
        return len(self.hashes)

    def look_up(self, points: Floats, evaluate: Callable[[Floats], Floats]) -> Floats:
        """Return the values at `points`, calling `evaluate` at most once, on the distinct points that are new."""
        hashes, first_rows, inverse = np.unique(_hashes(np.ascontiguousarray(points)), True, True)
        places = np.searchsorted(self.hashes, hashes)
        is_new = places == np.searchsorted(self.hashes, hashes, side="right")
        if is_new.any():
            if len(self) + is_new.sum() > self.capacity:
                raise CacheFullError("the fit went over its budget; please report this")
            rows = first_rows[is_new]
            rows_in_order = np.sort(rows)
            values = evaluate(points[rows_in_order])[np.searchsorted(rows_in_order, rows)]
            self.values = np.insert(self.values, places[is_new], values, axis=0) if len(self) else values
            self.hashes = np.insert(self.hashes, places[is_new], hashes[is_new])
        return self.values[np.searchsorted(self.hashes, hashes)[inverse]]


@kernel
def _hashes(points: Floats) -> Words:
    bits, hashes = points.view(np.uint64), np.empty(len(points), np.uint64)
    for row in range(len(points)):
        hashes[row] = hash_of_row(bits, row)
    return hashes


@inline
def hash_of_row(bits: Words, row: int) -> np.uint64:
    """Hash one point, given the bits of all the points' coordinates."""
    state = u64(0)
    for axis in range(bits.shape[1]):
        state = mix(state ^ bits[row, axis]) + GOLDEN
    return state
