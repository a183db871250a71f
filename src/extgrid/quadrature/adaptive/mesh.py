"""The surrogate while it is being built: replacing its boxes, and keeping track of how well each one fits."""

import dataclasses

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.adaptive.ledger import Ledger
from extgrid.quadrature.adaptive.polynomials import CORNERS, FIRST, Integers, Truths, rung
from extgrid.quadrature.adaptive.sheets import Sheets
from extgrid.quadrature.adaptive.surrogate import NONE, Boxes, Surrogate
from extgrid.quadrature.adaptive.verdicts import Verdicts, judge, mark_singular
from extgrid.quadrature.adaptive.witnesses import CONTRADICTION, Witnesses, halos

INSET = 2.0**-42  # of nodes from a break: more than the break's uncertainty and the ledger's nudge together


class Mesh:
    """The surrogate g, and for each of its boxes a verdict and the misfit of its witnesses."""

    def __init__(self, ledger: Ledger, breaks: list[Floats]) -> None:
        self.ledger, self.breaks, self.d = ledger, breaks, ledger.f.d
        self.g, self._start = Surrogate(self.d), ledger.f.evaluations
        self.witnesses = Witnesses(ledger, self.g)
        self.g.boxes.rung[0] = FIRST
        self.first_values = ledger.look_up(self._nodes(self.g.boxes, FIRST)[0])  # untamed, at the cube's own nodes
        self.verdicts = self._fit(self.g.boxes)
        self.hear_witnesses()

    @property
    def spent(self) -> int:
        """Evaluations since the first box was made."""
        return self.ledger.f.evaluations - self._start

    def hear_witnesses(self) -> None:
        """Bring the misfits up to date. Of the methods that add boxes, only `replace` does this by itself."""
        self.misfits = np.maximum(self.witnesses.misfits(), halos(self.g, self.verdicts))

    def errors(self, box: Integers) -> Floats:
        """The standard deviation of one weighted value of f − g in each leaf."""
        errors, sheets = np.maximum(self.verdicts.error[box], self.misfits[box]), self.g.sheets
        rows, sheet = self.g.with_sheets(box)
        stretch, blur = sheets.stretch[sheet], sheets.blur[sheet]
        # About `blur` of the box is on the wrong side of the sheet, where points weigh 2λ × blur. Others weigh λ/2.
        near, far = 2 * stretch * (sheets.jump[sheet] * blur) ** 2, np.maximum(stretch / 2, 1) * errors[rows] ** 2
        errors[rows] = np.sqrt(near + far)
        return errors

    def contradicted(self, box: Integers) -> Truths:
        """Say in which leaves the witnesses have seen something that the nodes have not."""
        return self.misfits[box] > CONTRADICTION * self.verdicts.error[box]

    def has_bare_jump(self, box: Integers) -> Truths:
        """Say which leaves are at a jump that no sheet follows."""
        return self.verdicts.stepped[box] | (self.g.boxes.rung[box] == CORNERS)

    def is_exact(self) -> bool:
        """Whether g matches every known value of f, but for rounding."""
        return bool((self.errors(self.g.leaves) <= self.verdicts.noise[self.g.leaves]).all())

    def replace(self, parent: Integers, rungs: Integers, axis: Integers, place: Floats) -> None:
        """Give each parent two successors, or one where the place is infinite, and fit them."""
        new = self.g.boxes.divide(parent, rungs, axis, place)
        self._add(new, self._fit(new))
        self.hear_witnesses()

    def halve_every_axis(self, box: Integers, number: int) -> None:
        """Replace each box by 2^d on one rung."""
        for axis in range(self.d):
            boxes, count = self.g.boxes, len(box)
            new = boxes.divide(box, np.full(count, number), np.full(count, axis), boxes.middle[box, axis])
            box = len(boxes) + np.arange(len(new))
            self._add(new, self._fit(new))

    def add_sheets(self, box: Integers, sheets: Sheets, starts: Integers, verdicts: Verdicts) -> None:
        """Replace each box by one with a sheet, and a polynomial on the first rung for the rest of f."""
        if not len(box):
            return
        numbers, nowhere = np.arange(len(box)), np.full(len(box), np.inf)
        new = self.g.boxes.divide(box, np.full(len(box), FIRST), np.zeros_like(box), nowhere)
        new.start, new.sheet, self.g.sheets = starts, len(self.g.sheets) + numbers, self.g.sheets.followed_by(sheets)
        done, old = np.ones(len(box), bool), self.verdicts[box]
        self._add(new, dataclasses.replace(verdicts, stepped=~done, tried=done, span=old.span, mixing=old.mixing))

    def crowd_singularities(self) -> None:
        """Lay a sheet with no step on each singular face, so that points are drawn toward it."""
        box = self.g.leaves[self.verdicts.singular[self.g.leaves] != NONE]
        self.g.boxes.sheet[box] = len(self.g.sheets) + np.arange(len(box))
        self.g.sheets = self.g.sheets.followed_by(Sheets.on_faces(self.d, self.verdicts.singular[box]))

    def interpolate(self, number: int, values: Floats) -> tuple[Integers, Verdicts]:
        """Fit and store polynomials of one rung to values (box, node). Return where they start, and their verdicts."""
        coefficients = rung(self.d, number).interpolate(values)
        return self.g.store(coefficients), judge(self.d, number, values, coefficients, self.ledger.offset)

    def values(self, box: Integers) -> Floats:
        """Return f (box, node) at the nodes of the first rung, which every box that is judged has paid for."""
        nodes = self._nodes(self.g.boxes[box], FIRST)
        return self.ledger.tame(nodes, self.ledger.look_up(nodes.reshape(-1, self.d)))[0]

    def values_at(self, box: Integers, t: Floats) -> Floats:
        """Return f at each point t[i] of `box[i]`."""
        return self.ledger.capped(self.ledger.look_up(self._off_breaks(self.g.boxes.points(box, t), t)))

    def _add(self, boxes: Boxes, verdicts: Verdicts) -> None:
        self.g.boxes, self.verdicts = self.g.boxes.followed_by(boxes), self.verdicts.followed_by(verdicts)

    def _fit(self, boxes: Boxes) -> Verdicts:
        """Evaluate f at the nodes of new boxes, all in one call, and give each its polynomial."""
        groups = {number: np.flatnonzero(boxes.rung == number) for number in np.unique(boxes.rung).tolist()}
        nodes = {number: self._nodes(boxes[rows], number) for number, rows in groups.items()}
        values = self.ledger.look_up(np.concatenate([part.reshape(-1, self.d) for part in nodes.values()]))
        verdicts = []
        for number, rows in groups.items():
            own, values = np.split(values, [nodes[number].size // self.d])
            own, singular = self.ledger.tame(nodes[number], own)
            boxes.start[rows], verdict = self.interpolate(number, own)
            mark_singular(verdict, rung(self.d, number), singular)
            verdicts.append(verdict)
        return verdicts[0].followed_by(*verdicts[1:])[np.argsort(np.concatenate(list(groups.values())))]

    def _nodes(self, boxes: Boxes, number: int) -> Floats:
        """Return the nodes (box, node, axis) of one rung."""
        t = rung(self.d, number).nodes
        box, t = np.repeat(np.arange(len(boxes)), len(t)), np.tile(t, (len(boxes), 1))
        return self._off_breaks(boxes.points(box, t), t).reshape(len(boxes), -1, self.d)

    def _off_breaks(self, points: Floats, t: Floats) -> Floats:
        """Move points that are on a break toward the middle of their box, so that f is taken from its own side."""
        for axis, places in enumerate(self.breaks):
            if len(places):
                on_break = np.isin(points[:, axis], places)
                points[on_break, axis] += INSET * (1 - 2 * t[on_break, axis])
        return points
