"""A summary of f's values on the designs of `integrate` that does not depend on the order in which they come.

A `TermSummary` takes its median and its jumps from the first block that it sees, which a resumed run does not share
with a single one. This summary takes them from a reference sample: the first points of the first repetitions. When
the designs grow, the earlier run's reference sample already contains all the old points that the new one needs.
"""

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.diagnostics.summary import EXTREMES, TermSummary, greatest, largest_jump

REFERENCE_VALUES = 2**13  # The reference sample has at most this many values, of all columns together,
REFERENCE_POINTS = 4 * EXTREMES  # or this many points, if that is more.


class ExtensibleSummary:
    """A summary of so many repetitions of n points. It may begin with an `earlier` one, of fewer."""

    def __init__(self, repetitions: int, n: int, columns: int, d: int, earlier: "ExtensibleSummary | None") -> None:
        capacity = max(REFERENCE_VALUES // columns, REFERENCE_POINTS)
        shape = min(repetitions, max(capacity // n, 1)), min(n, capacity)
        self.points, self.columns = repetitions * n, columns
        # The reference sample is (repetition, point, column). On a line, a last column holds the points' places.
        self.reference = np.empty((*shape, columns + (d == 1)))
        self.absolute_sum = np.zeros(columns)
        self.highest, self.lowest = np.empty((2, columns, 0))  # Values in falling order; the lowest are negated.
        if earlier:
            self._keep_for_reference(earlier.reference, 0, 0)
            self.absolute_sum, self.highest, self.lowest = earlier.absolute_sum, earlier.highest, earlier.lowest

    def add(self, values: Floats, places: Floats, first_repetition: int, first_point: int) -> None:
        """Add values (repetition, point, column), at points whose first coordinates are `places`."""
        if first_repetition < self.reference.shape[0] and first_point < self.reference.shape[1]:
            block = np.dstack([values, places])[..., : self.reference.shape[2]]
            self._keep_for_reference(block, first_repetition, first_point)
        rows = np.ascontiguousarray(values.reshape(-1, self.columns).T)
        self.absolute_sum = self.absolute_sum + np.abs(rows).sum(axis=1)
        self.highest, self.lowest = greatest(self.highest, rows), greatest(self.lowest, -rows)

    def _keep_for_reference(self, block: Floats, first_repetition: int, first_point: int) -> None:
        overlap = self.reference[first_repetition:, first_point:][: block.shape[0], : block.shape[1]]
        overlap[:] = block[: overlap.shape[0], : overlap.shape[1]]

    def as_terms(self, block_size: int) -> TermSummary:
        """Return the summary of all the points, each with the same weight."""
        rows = np.ascontiguousarray(self.reference.reshape(-1, self.reference.shape[2]).T)
        values, places = rows[: self.columns], rows[-1] if len(rows) > self.columns else None
        summary = TermSummary(has_equal_weights=True)
        summary.add(values, values, 1 / self.points, places)
        if summary.points < self.points:
            usual = summary.usual_value
            summary.points, summary.blocks = self.points, -(-self.points // block_size)
            summary.size, summary.spread = self.absolute_sum / self.points, self._spread(values, usual)
            summary.highest, summary.lowest = (self.highest - usual) / self.points, (self.lowest + usual) / self.points
            # The reference sample can miss a small region beyond a jump, but the extremes then include its values.
            summary.jump = np.maximum.reduce([summary.jump, *map(largest_jump, (summary.highest, summary.lowest))])
        return summary

    def _spread(self, reference: Floats, usual: Floats) -> Floats:
        """Estimate the mean of |f − usual|: exactly for the extremes, and from the reference sample for the rest."""
        of_extremes = (np.abs(np.hstack([self.highest, -self.lowest]) - usual) / self.points).sum(axis=1)
        is_between = (-self.lowest[:, -1:] <= reference) & (reference <= self.highest[:, -1:])
        of_the_rest = (np.abs(reference - usual) / reference.shape[1] * is_between).sum(axis=1)
        return of_extremes + of_the_rest
