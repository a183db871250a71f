"""How well each box fits f, judged by its own coefficients and by every other value that is known in it."""

from dataclasses import dataclass

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.adaptive.columns import Columns
from extgrid.quadrature.adaptive.ledger import Ledger, may_be_singular
from extgrid.quadrature.adaptive.polynomials import CORNERS, DEGREES, FIRST, Integers, Rung, Truths, ladder
from extgrid.quadrature.adaptive.surrogate import NONE, Surrogate
from extgrid.quadrature.adaptive.tracing import two_sides

FAST_DECAY = 0.3  # of coefficients over two degrees. Across a kink they fall as k^−2, which is slower from k = 5
ROUNDING = 2.0**-41  # of f's size: an error below this is that of f's arithmetic, grown by interpolation
STEP_ERROR = 0.2  # of a step's height: the deviation of what its multilinear interpolant leaves
TINY = 1e-300
CONTRADICTION = 8  # witnesses whose misfit is this many times a box's own error have seen something else
BLURS = 3  # a point this many blurs from a sheet may be on its wrong side without contradicting it


@dataclass
class Verdicts(Columns):
    """What a box's own nodes say."""

    error: Floats  # the root mean square of f − g that they suggest
    top: Floats  # the size of the terms of the highest degree
    decay: Floats  # of the coefficients over the last two degrees, from 0 to 1
    tails: Floats  # (box, rung): the error of the polynomial's part on each rung
    roughness: Floats  # (box, axis): how much of the error varies along each axis
    mixing: Floats  # the share of the error's variance in terms of several axes
    stepped: Truths  # the values look like those of a jump
    span: Floats  # the range of the values
    noise: Floats  # the error that rounding explains
    tried: Truths  # for a sheet
    singular: Integers  # the axis across whose faces f is singular, or NONE


def judge(terms: Rung, values: Floats, coefficients: Floats, offset: float) -> Verdicts:
    """Judge by the outer terms: those of the two highest degrees, since symmetry can silence either one."""
    degrees, power, span = terms.exponents.sum(axis=1), coefficients**2, np.ptp(values, axis=1)
    is_outer = degrees > max(terms.degree - 2, 0)
    is_inner = ~is_outer & (degrees > max(terms.degree - 4, 1))
    outer_power, outer_exponents = power[:, is_outer], terms.exponents[is_outer]
    outer, inner = np.sqrt(outer_power.sum(axis=1)), np.sqrt(power[:, is_inner].sum(axis=1))

    if terms.degree == DEGREES[CORNERS]:
        decay, error = np.ones(len(values)), STEP_ERROR * span
    else:
        decay = outer / np.maximum(inner, np.maximum(outer, TINY))
        error = outer * np.minimum(2 * decay, 1)  # the next two degrees, with a margin for all after them
    noise = ROUNDING * (offset + np.abs(values).max(axis=1))
    stepped = (decay > FAST_DECAY) & (error > noise) & (terms.degree == DEGREES[FIRST])
    stepped[stepped] = two_sides(values[stepped])[0]
    return Verdicts(
        error=error,
        top=np.sqrt(power @ (degrees >= terms.degree)),
        decay=decay,
        tails=np.sqrt(power @ (degrees[:, None] > DEGREES)),
        roughness=np.sqrt(outer_power @ (outer_exponents / degrees[is_outer, None]) ** 2),
        mixing=outer_power @ (np.count_nonzero(outer_exponents, axis=1) > 1) / np.maximum(outer**2, TINY),
        stepped=stepped,
        span=span,
        noise=noise,
        tried=np.zeros(len(values), bool),
        singular=np.full(len(values), NONE),
    )


def mark_singular(verdicts: Verdicts, terms: Rung, singular: Truths) -> None:
    """Note the boxes with singular values (box, node). Those look like a jump, but no sheet or degree will help."""
    box = np.flatnonzero(singular.any(axis=1))
    verdicts.singular[box] = (singular[box] @ (terms.nodes % 1 == 0).astype(float)).argmax(axis=1)
    verdicts.stepped[box], verdicts.tried[box], verdicts.decay[box] = False, True, 1


class Witnesses:
    """Every point of the ledger bears witness in each leaf that it is in or on.

    So a scout's point keeps a small feature from being forgotten, and where a jump crosses a face, the nodes of the
    finer box expose it in the coarser box beyond, whose own nodes may all have missed it.
    """

    def __init__(self, ledger: Ledger, surrogate: Surrogate) -> None:
        self.ledger, self.surrogate, self.heard = ledger, surrogate, 0
        self.point, self.box = np.empty((2, 0), np.int64)
        self.count, self.squares = np.empty((2, 0))

    def misfits(self) -> Floats:
        """Return for each leaf the root mean square of f − g over its witnesses, in an array over all boxes."""
        self._hear()
        own_nodes = ladder(self.surrogate.d)[self.surrogate.boxes.rung]
        # The nodes fit by construction, and so count for only a few witnesses.
        return np.sqrt(self.squares / (np.maximum(self.count - own_nodes, 0) + own_nodes / 4))

    def _hear(self) -> None:
        """Take in the new points, and those whose box has been replaced."""
        ledger, g, boxes = self.ledger, self.surrogate, self.surrogate.boxes
        stays, new = boxes.successor[self.box] == NONE, np.arange(self.heard, len(ledger.values))
        new = new[~may_be_singular(ledger.points[new], ledger.values[new])]
        point, box = g.descend(
            ledger.points, np.append(self.point[~stays], new), np.append(self.box[~stays], np.zeros_like(new))
        )
        self.point, self.box = np.append(self.point[stays], point), np.append(self.box[stays], box)
        self.heard = len(ledger.values)

        t = boxes.local(box, ledger.points.take(point, axis=0))
        misfit = ledger.capped(ledger.values[point]) - g(box, t)
        rows, sheet = g.with_sheets(box)
        if len(rows):
            doubtful = np.where(g.sheets.jump > 0, BLURS * g.sheets.blur, 0)[sheet]
            misfit[rows] *= np.abs(g.sheets.step(sheet, t[rows])[1]) >= doubtful
        count, squares = np.bincount(box, minlength=len(boxes)), np.bincount(box, misfit**2, len(boxes))
        added = np.zeros(len(boxes) - len(self.count))
        self.count, self.squares = np.append(self.count, added) + count, np.append(self.squares, added) + squares
