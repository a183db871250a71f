"""Checks on a box from outside its own nodes: other known values in it and on it, and jumps in its neighbours."""

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.arrays import Integers
from extgrid.quadrature.strategies.piecewise.indicators import Indicators
from extgrid.quadrature.strategies.piecewise.polynomials import CORNER_LEVEL, level_sizes
from extgrid.quadrature.strategies.piecewise.samples import Samples, may_be_singular
from extgrid.quadrature.strategies.piecewise.surrogate import NONE, Surrogate
from extgrid.quadrature.strategies.piecewise.tuning import PiecewiseTuning

# Up to this many multilinear boxes, over 2^d, pass an error on to their neighbours. Where there are more, their errors
# dominate those of any part of the jump that extends beyond them.
MOST_JUMP_BOXES = 512


class ValidationPoints:
    """Every known point is a validation point of each leaf that it is in or on, unless it is a node of that leaf.

    So a point of the pilot sample keeps a small feature from being forgotten. And where a jump crosses a face, the
    nodes of the finer box expose it in the coarser box beyond, whose own nodes may all have missed it.
    """

    def __init__(self, samples: Samples, surrogate: Surrogate, tuning: PiecewiseTuning) -> None:
        self.samples, self.surrogate, self.tuning, self.points_seen = samples, surrogate, tuning, 0
        self.point, self.box = np.empty((2, 0), np.int64)  # Pairs of a point and a leaf.
        self.misfit = np.empty(0)  # |f − g| for each pair.
        self.count, self.squares = np.empty((2, 0))  # For each box, its pairs and the sum of their squared misfits.

    def misfits(self) -> Floats:
        """Return for each leaf the root mean square of f − g over its validation points, in an array over all boxes."""
        self._update()
        d, levels = self.surrogate.d, self.surrogate.boxes.level
        nodes = level_sizes(d)[levels]
        nodes_counted = nodes - np.where(levels == CORNER_LEVEL, 2**d, 3**d)
        # A box's own nodes fit by construction, and so count for only a few validation points.
        return np.sqrt(self.squares / (np.maximum(self.count - nodes_counted, 0) + nodes / 4))

    def outliers(self, box: Integers) -> tuple[Integers, Floats]:
        """Return those of some leaves whose misfit comes from only a few points, and the worst such point of each."""
        wanted = np.zeros(len(self.count), bool)
        wanted[box] = True
        is_outlier = self.misfit**2 > self.tuning.outlier_fraction * self.squares[self.box]
        pairs = np.flatnonzero(wanted[self.box] & is_outlier)
        pairs = pairs[np.argsort(-self.misfit[pairs], kind="stable")]
        leaves, first = np.unique(self.box[pairs], return_index=True)
        return leaves, self.samples.points[self.point[pairs[first]]]

    def _update(self) -> None:
        """Add the new points, and those whose box has been replaced."""
        samples, g, boxes = self.samples, self.surrogate, self.surrogate.boxes
        stays, new = boxes.successor[self.box] == NONE, np.arange(self.points_seen, len(samples.values))
        new = new[~may_be_singular(samples.points[new], samples.values[new])]
        point, box = np.append(self.point[~stays], new), np.append(self.box[~stays], np.zeros_like(new))
        point, box = g.descend(samples.points, point, box, except_grid=True)
        self.point, self.box = np.append(self.point[stays], point), np.append(self.box[stays], box)
        self.points_seen = len(samples.values)

        t = boxes.local(box, samples.points.take(point, axis=0))
        misfit = samples.capped(samples.values[point]) - g(box, t)
        rows, surface = g.with_surfaces(box)
        if len(rows):
            margin = np.where(g.surfaces.jump > 0, self.tuning.location_errors * g.surfaces.location_error, 0)[surface]
            misfit[rows] *= np.abs(g.surfaces.step(surface, t[rows])[1]) >= margin
        self.misfit = np.append(self.misfit[stays], np.abs(misfit))
        count, squares = np.bincount(box, minlength=len(boxes)), np.bincount(box, misfit**2, len(boxes))
        added = np.zeros(len(boxes) - len(self.count))
        self.count, self.squares = np.append(self.count, added) + count, np.append(self.squares, added) + squares


def errors_next_to_jumps(g: Surrogate, indicators: Indicators, tuning: PiecewiseTuning) -> Floats:
    """Return the error to allow for in each leaf because a neighbour's jump may extend in between its nodes."""
    errors, leaves = np.zeros(len(g.boxes)), g.leaves
    at_jump = leaves[(g.boxes.level[leaves] == CORNER_LEVEL) & (indicators.span[leaves] > 0)]
    if len(at_jump):
        volume = g.boxes.volume
        worst_first = np.argsort(-volume[at_jump] * indicators.span[at_jump], kind="stable")
        at_jump = at_jump[worst_first[: MOST_JUMP_BOXES >> g.d]]
        beyond_faces = 0.5 + 0.501 * np.concatenate([np.eye(g.d), -np.eye(g.d)])
        source = np.repeat(at_jump, len(beyond_faces))
        points = g.boxes.points(source, np.tile(beyond_faces, (len(at_jump), 1)))
        point, neighbour = g.descend(points, np.arange(len(points)), np.zeros(len(points), np.int64))
        # The part that extends into a neighbour is no larger than its source box, and variance is proportional to
        # volume.
        share = np.minimum(volume[source[point]] / volume[neighbour], 1)
        np.maximum.at(errors, neighbour, tuning.neighbour_error * indicators.span[source[point]] * np.sqrt(share))
    return errors
