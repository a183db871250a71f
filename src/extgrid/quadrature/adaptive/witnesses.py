"""What is known about a box from outside its own nodes: other values in it and on it, and jumps next door."""

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.adaptive.ledger import Ledger, may_be_singular
from extgrid.quadrature.adaptive.polynomials import CORNERS, MAX_GRID_DIMENSION, Integers, ladder
from extgrid.quadrature.adaptive.surrogate import NONE, Surrogate
from extgrid.quadrature.adaptive.verdicts import Verdicts

CONTRADICTION = 8  # witnesses whose misfit is this many times a box's own error have seen something else
LONE = 0.2  # of a box's squared misfits: a witness with this share is one of few
BLURS = 3  # a point this many blurs from a sheet may be on its wrong side without contradicting it
HALO = 0.07  # of a step's height: the error allowed for beside it, a third of that in its own cell
MOST_HALOS = 512  # ÷ 2^d cells get one. Where there are more, their own errors hide what pokes out of them


class Witnesses:
    """Every point of the ledger bears witness in each leaf that it is in or on.

    So a scout's point keeps a small feature from being forgotten, and where a jump crosses a face, the nodes of the
    finer box expose it in the coarser box beyond, whose own nodes may all have missed it.
    """

    def __init__(self, ledger: Ledger, surrogate: Surrogate) -> None:
        self.ledger, self.surrogate, self.heard = ledger, surrogate, 0
        self._has_grid = surrogate.d <= MAX_GRID_DIMENSION  # whose nodes stay nodes when a box is halved
        self.point, self.box = np.empty((2, 0), np.int64)
        self.misfit, self.count, self.squares = np.empty((3, 0))

    def misfits(self) -> Floats:
        """Return for each leaf the root mean square of f − g over its witnesses, in an array over all boxes."""
        self._hear()
        d, rungs = self.surrogate.d, self.surrogate.boxes.rung
        nodes = ladder(d)[rungs]
        nodes_heard = nodes - np.where(rungs == CORNERS, 2**d, 3**d) * self._has_grid
        # A box's own nodes fit by construction, and so count for only a few witnesses.
        return np.sqrt(self.squares / (np.maximum(self.count - nodes_heard, 0) + nodes / 4))

    def lone(self, box: Integers) -> tuple[Integers, Floats]:
        """Return those of some leaves whose misfit comes from only a few witnesses, and the loudest of them."""
        wanted = np.zeros(len(self.count), bool)
        wanted[box] = True
        pairs = np.flatnonzero(wanted[self.box] & (self.misfit**2 > LONE * self.squares[self.box]))
        pairs = pairs[np.argsort(-self.misfit[pairs], kind="stable")]
        leaves, first = np.unique(self.box[pairs], return_index=True)
        return leaves, self.ledger.points[self.point[pairs[first]]]

    def _hear(self) -> None:
        """Take in the new points, and those whose box has been replaced."""
        ledger, g, boxes = self.ledger, self.surrogate, self.surrogate.boxes
        stays, new = boxes.successor[self.box] == NONE, np.arange(self.heard, len(ledger.values))
        new = new[~may_be_singular(ledger.points[new], ledger.values[new])]
        point, box = np.append(self.point[~stays], new), np.append(self.box[~stays], np.zeros_like(new))
        point, box = g.descend(ledger.points, point, box, but_grid=self._has_grid)
        self.point, self.box = np.append(self.point[stays], point), np.append(self.box[stays], box)
        self.heard = len(ledger.values)

        t = boxes.local(box, ledger.points.take(point, axis=0))
        misfit = ledger.capped(ledger.values[point]) - g(box, t)
        rows, sheet = g.with_sheets(box)
        if len(rows):
            doubtful = np.where(g.sheets.jump > 0, BLURS * g.sheets.blur, 0)[sheet]
            misfit[rows] *= np.abs(g.sheets.step(sheet, t[rows])[1]) >= doubtful
        self.misfit = np.append(self.misfit[stays], np.abs(misfit))
        count, squares = np.bincount(box, minlength=len(boxes)), np.bincount(box, misfit**2, len(boxes))
        added = np.zeros(len(boxes) - len(self.count))
        self.count, self.squares = np.append(self.count, added) + count, np.append(self.squares, added) + squares


def halos(g: Surrogate, verdicts: Verdicts) -> Floats:
    """Return the error to allow for in each leaf because a jump next door may poke in between its nodes."""
    errors, leaves = np.zeros(len(g.boxes)), g.leaves
    cell = leaves[(g.boxes.rung[leaves] == CORNERS) & (verdicts.span[leaves] > 0)]
    if len(cell):
        volume = g.boxes.volume
        cell = cell[np.argsort(-volume[cell] * verdicts.span[cell], kind="stable")[: MOST_HALOS >> g.d]]
        beyond_faces = 0.5 + 0.501 * np.concatenate([np.eye(g.d), -np.eye(g.d)])
        source = np.repeat(cell, len(beyond_faces))
        points = g.boxes.points(source, np.tile(beyond_faces, (len(cell), 1)))
        point, neighbour = g.descend(points, np.arange(len(points)), np.zeros(len(points), np.int64))
        # What pokes in is no larger than the cell, and variance goes with volume.
        share = np.minimum(volume[source[point]] / volume[neighbour], 1)
        np.maximum.at(errors, neighbour, HALO * verdicts.span[source[point]] * np.sqrt(share))
    return errors
