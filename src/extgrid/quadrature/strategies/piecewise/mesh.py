"""The surrogate while it is being built: replacing its boxes, and keeping track of how well each one fits."""

import dataclasses

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.arrays import Integers, Truths
from extgrid.quadrature.strategies.piecewise.indicators import Indicators, indicators_of, mark_singular
from extgrid.quadrature.strategies.piecewise.polynomials import BASE_LEVEL, CORNER_LEVEL, level
from extgrid.quadrature.strategies.piecewise.samples import Samples
from extgrid.quadrature.strategies.piecewise.surfaces import Surfaces
from extgrid.quadrature.strategies.piecewise.surrogate import NONE, Boxes, Surrogate
from extgrid.quadrature.strategies.piecewise.tuning import PiecewiseTuning
from extgrid.quadrature.strategies.piecewise.validation import ValidationPoints, errors_next_to_jumps

INSET = 2.0**-42  # Nodes are moved this far off a breakpoint, which is more than its error and the nudge together.


class Mesh:
    """The surrogate g, and for each of its boxes the error indicators and the misfit at its validation points."""

    def __init__(self, samples: Samples, breakpoints: list[Floats], tuning: PiecewiseTuning) -> None:
        self.samples, self.breakpoints, self.d, self.tuning = samples, breakpoints, samples.f.d, tuning
        self.g, self._start = Surrogate(self.d), samples.f.requests
        self.validation = ValidationPoints(samples, self.g, tuning)
        self.g.boxes.level[0] = BASE_LEVEL
        self.first_values = samples.look_up(self._nodes(self.g.boxes, BASE_LEVEL)[0])  # These are not capped.
        self.indicators = self._fit(self.g.boxes)
        self.validate()

    @property
    def spent(self) -> int:
        """The points requested since the first box was made."""
        return self.samples.f.requests - self._start

    def validate(self) -> None:
        """Bring the misfits up to date. Of the methods that add boxes, only `replace` does this by itself."""
        self.misfits = np.maximum(self.validation.misfits(), errors_next_to_jumps(self.g, self.indicators, self.tuning))

    def errors(self, box: Integers) -> Floats:
        """The standard deviation of one weighted value of f − g in each leaf."""
        errors, surfaces = np.maximum(self.indicators.error[box], self.misfits[box]), self.g.surfaces
        rows, surface = self.g.with_surfaces(box)
        stretch, location_error = surfaces.stretch[surface], surfaces.location_error[surface]
        # With a location error e, about that fraction of the box is on the wrong side of the surface, where points
        # weigh 2 λ e. The others weigh about λ / 2.
        near = 2 * stretch * (surfaces.jump[surface] * location_error) ** 2
        far = np.maximum(stretch / 2, 1) * errors[rows] ** 2
        errors[rows] = np.sqrt(near + far)
        return errors

    def is_contradicted(self, box: Integers) -> Truths:
        """Say in which leaves the validation points show something that the nodes have missed."""
        return self.misfits[box] > self.tuning.contradiction * self.indicators.error[box]

    def has_unfitted_jump(self, box: Integers) -> Truths:
        """Say which leaves are at a jump that no surface follows."""
        return self.indicators.has_jump[box] | (self.g.boxes.level[box] == CORNER_LEVEL)

    def has_jump(self, box: Integers) -> Truths:
        """Say which leaves are at a jump, whether or not a surface follows it."""
        return self.has_unfitted_jump(box) | (self.g.of_surfaces(box, self.g.surfaces.jump) > 0)

    def is_exact(self) -> bool:
        """Whether g matches every known value of f, but for rounding."""
        return bool((self.errors(self.g.leaves) <= self.indicators.noise[self.g.leaves]).all())

    def replace(self, parent: Integers, levels: Integers, axis: Integers, place: Floats) -> None:
        """Give each parent two successors, or one where the place is infinite, and fit them."""
        new = self.g.boxes.divide(parent, levels, axis, place)
        self._add(new, self._fit(new))
        self.validate()

    def halve_every_axis(self, box: Integers, number: int) -> None:
        """Replace each box by 2^d on one level."""
        for axis in range(self.d):
            boxes, count = self.g.boxes, len(box)
            new = boxes.divide(box, np.full(count, number), np.full(count, axis), boxes.middle[box, axis])
            box = len(boxes) + np.arange(len(new))
            self._add(new, self._fit(new))

    def add_surfaces(self, box: Integers, surfaces: Surfaces, starts: Integers, indicators: Indicators) -> None:
        """Replace each box by one with a surface, and a polynomial on the base level for the rest of f."""
        if not len(box):
            return
        numbers, nowhere = np.arange(len(box)), np.full(len(box), np.inf)
        new = self.g.boxes.divide(box, np.full(len(box), BASE_LEVEL), np.zeros_like(box), nowhere)
        new.start, new.surface = starts, len(self.g.surfaces) + numbers
        self.g.surfaces = self.g.surfaces.followed_by(surfaces)
        done, old = np.ones(len(box), bool), self.indicators[box]
        kept = dataclasses.replace(indicators, has_jump=~done, surface_tried=done, span=old.span, mixing=old.mixing)
        self._add(new, kept)

    def mark_singular_faces(self) -> None:
        """Lay a surface with no step on each singular face, so that points are drawn toward it."""
        box = self.g.leaves[self.indicators.singular_axis[self.g.leaves] != NONE]
        self.g.boxes.surface[box] = len(self.g.surfaces) + np.arange(len(box))
        self.g.surfaces = self.g.surfaces.followed_by(Surfaces.on_faces(self.d, self.indicators.singular_axis[box]))

    def interpolate(self, number: int, values: Floats) -> tuple[Integers, Indicators]:
        """Fit and store polynomials of one level to values (box, node). Return their starts and indicators."""
        coefficients = level(self.d, number).interpolate(values)
        indicators = indicators_of(self.d, number, values, coefficients, self.samples.offset, self.tuning)
        return self.g.store(coefficients), indicators

    def values(self, box: Integers) -> Floats:
        """Return f (box, node) at the nodes of the base level. Every higher level includes them."""
        nodes = self._nodes(self.g.boxes[box], BASE_LEVEL)
        return self.samples.cap_singular(nodes, self.samples.look_up(nodes.reshape(-1, self.d)))[0]

    def values_at(self, box: Integers, t: Floats) -> Floats:
        """Return f at each point t[i] of `box[i]`."""
        return self.samples.capped(self.samples.look_up(self._off_breakpoints(self.g.boxes.points(box, t), t)))

    def _add(self, boxes: Boxes, indicators: Indicators) -> None:
        self.g.boxes, self.indicators = self.g.boxes.followed_by(boxes), self.indicators.followed_by(indicators)

    def _fit(self, boxes: Boxes) -> Indicators:
        """Evaluate f at the nodes of new boxes, all in one call, and give each its polynomial."""
        groups = {number: np.flatnonzero(boxes.level == number) for number in np.unique(boxes.level).tolist()}
        nodes = {number: self._nodes(boxes[rows], number) for number, rows in groups.items()}
        values = self.samples.look_up(np.concatenate([part.reshape(-1, self.d) for part in nodes.values()]))
        indicators = []
        for number, rows in groups.items():
            own, values = np.split(values, [nodes[number].size // self.d])
            own, singular = self.samples.cap_singular(nodes[number], own)
            boxes.start[rows], of_level = self.interpolate(number, own)
            mark_singular(of_level, level(self.d, number), singular)
            indicators.append(of_level)
        return indicators[0].followed_by(*indicators[1:])[np.argsort(np.concatenate(list(groups.values())))]

    def _nodes(self, boxes: Boxes, number: int) -> Floats:
        """Return the nodes (box, node, axis) of one level."""
        t = level(self.d, number).nodes
        box, t = np.repeat(np.arange(len(boxes)), len(t)), np.tile(t, (len(boxes), 1))
        return self._off_breakpoints(boxes.points(box, t), t).reshape(len(boxes), -1, self.d)

    def _off_breakpoints(self, points: Floats, t: Floats) -> Floats:
        """Move points that are on a breakpoint into their box, so that f is taken from the box's own side."""
        for axis, places in enumerate(self.breakpoints):
            if len(places):
                on_breakpoint = np.isin(points[:, axis], places)
                points[on_breakpoint, axis] += INSET * (1 - 2 * t[on_breakpoint, axis])
        return points
