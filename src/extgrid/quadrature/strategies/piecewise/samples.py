"""The points at which the fit has evaluated f, and the values, scaled so that their squares are in range."""

import math

import numpy as np
from numpy.typing import NDArray

from extgrid.arguments import Floats
from extgrid.kernels.jit import inline, kernel
from extgrid.kernels.streams import u64
from extgrid.quadrature.arrays import Integers, Truths
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.evaluation_cache import hash_of_row
from extgrid.quadrature.pilot_sample import PilotSample, pilot_points
from extgrid.quadrature.strategies.piecewise.polynomials import BASE_LEVEL, level

# f may be singular at the centre, on a diagonal or on a face. So it is evaluated not at a node itself, but at the
# node shrunk by NUDGE times the number of each axis. A coordinate of 0 becomes NEAR_ZERO times that, which is about
# as near to zero as a random point gets.
NUDGE, NEAR_ZERO = 2.0**-47, 2.0**-17
HEADROOM = 8  # A value that is this many times the median of any box is taken for a singularity, and is capped.
HUGE = 1e140  # Scaled values are clipped to this, so that sums of their squares are finite.


class Samples:
    """Points of the unit cube, and the scaled value (f − centre) / scale at each.

    It begins with the pilot sample, whose scaled values are within ±2, and has room for `budget` more points.
    """

    def __init__(self, f: Evaluator, pilot: PilotSample, budget: int) -> None:
        values, capacity = pilot.values[:, 0], len(pilot) + budget
        self.f, self.centre = f, float(np.sort(values)[len(values) // 2])
        self.scale = 0.0  # It stays 0 until some value differs from the centre.
        self.ceiling, self._nudges = float(HEADROOM), NUDGE * np.arange(1, f.d + 1)
        self._points, self._values = np.empty((capacity, f.d)), np.empty(capacity)
        self._count = self._pilot_count = len(pilot)
        self._points[: len(pilot)], self._values[: len(pilot)] = pilot.points, self._scaled(values)
        self._slots = np.zeros(2 << capacity.bit_length(), np.int32)
        self.scans = np.empty((0, 0))  # These are f's own values (line, step) on the lines that `breakpoints` scans.

    @property
    def points(self) -> Floats:
        return self._points[: self._count]

    @property
    def values(self) -> Floats:
        return self._values[: self._count]

    @property
    def offset(self) -> float:
        """The size of the centre on this scale, which sets how coarsely the scaled values are rounded."""
        return abs(self.centre) / self.scale if self.scale else 0.0

    def look_up(self, nodes: Floats) -> Floats:
        """Return the scaled values at `nodes` (node, axis), calling f once for those that are new."""
        rows, count = _find_or_add(self._slots, self._points, self._count, nodes)
        if count > len(self._points):
            raise RuntimeError("the fit went over its budget; please report this")
        if count > self._count:
            new = slice(self._count, count)
            nudged = np.maximum(self._points[new] * (1 - self._nudges), self._nudges * NEAR_ZERO)
            self._values[new], self._count = self._scaled(self.f.probe(nudged)), count
        return self._values[rows]

    def explore(self, count: int) -> None:
        """Add so many further points of the pilot's sequence."""
        if count > 0:
            self.look_up(pilot_points(self.f.d, self._pilot_count, self._pilot_count + count))
            self._pilot_count += count

    def capped(self, values: Floats) -> Floats:
        return np.clip(values, -self.ceiling, self.ceiling)

    def cap_singular(self, nodes: Floats, values: Floats) -> tuple[Floats, Truths]:
        """Cap the singular values at boxes' nodes (box, node, axis). Return all (box, node), and which were capped.

        A polynomial through a singular value would be far worse than none. On a face of the cube, a value is
        compared with the box's other values. Elsewhere it is compared with the ceiling, which these boxes may raise.
        """
        values = values.reshape(nodes.shape[:2])
        sizes = np.abs(values)
        if sizes.max() <= 2:  # That is the range of the pilot sample.
            return values, np.zeros(values.shape, bool)
        self.ceiling = max(self.ceiling, HEADROOM * float(np.median(sizes, axis=1).max()))
        inside = np.where(_on_a_face(nodes), 0, sizes).max(axis=1, keepdims=True)
        singular = may_be_singular(nodes, values) & (inside > 0) & (sizes > HEADROOM * inside)
        moderate = self.capped(np.where(singular, np.copysign(HEADROOM / 2 * inside, values), values))
        return moderate, moderate != values

    def mass_at_faces(self, values: Floats) -> float:
        """Return roughly the integral over what is nearer to the faces than the cube's nodes, given their values."""
        nodes, sizes, total = level(self.f.d, BASE_LEVEL).nodes, np.abs(values), 0.0
        depths = np.maximum([self._nudges * NEAR_ZERO, self._nudges], self.f.domain.float_spacing())
        # Where faces meet, their singularities multiply, so only the nodes on a single face are typical of it.
        is_on_one_face = ((nodes == 0) | (nodes == 1)).sum(axis=1) == 1
        for axis in range(self.f.d):
            for face, depth in enumerate(depths[:, axis].tolist()):
                on_face = np.sort(sizes[is_on_one_face & (nodes[:, axis] == face)])
                typical = float(on_face[(len(on_face) - 1) // 2])
                total += depth * typical if HEADROOM < typical < HUGE else 0
        return total

    def _scaled(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            deviations = values - self.centre
            if not self.scale and (largest := np.abs(deviations[np.isfinite(deviations)]).max(initial=0)):
                self.scale = math.ldexp(0.5, math.frexp(largest)[1])  # A power of two divides exactly.
            scaled = np.clip(deviations / (self.scale or 1), -HUGE, HUGE)
        return np.where(np.isnan(scaled), 0, scaled)


def may_be_singular(points: Floats, values: Floats) -> Truths:
    """Say which points are on a face of the cube, with a scaled value far beyond those of the pilot sample."""
    is_suspect = np.abs(values) > HEADROOM
    is_suspect[is_suspect] = _on_a_face(points[is_suspect])
    return is_suspect


def _on_a_face(points: Floats) -> Truths:
    return ((points == 0) | (points == 1)).any(axis=-1)


@kernel
def _find_or_add(slots: NDArray[np.int32], points: Floats, count: int, nodes: Floats) -> tuple[Integers, int]:
    """Return each node's row of `points`, adding those that are new, and the new count: one too many if they overflow.

    `slots` is a hash table of rows, with linear probing. Row 0 is a pilot point and no node, so 0 marks an empty slot.
    """
    bits, rows, mask = nodes.view(np.uint64), np.zeros(len(nodes), np.int64), len(slots) - 1
    for i in range(len(nodes)):
        slot = np.int64(hash_of_row(bits, i) >> u64(1)) & mask
        while slots[slot] and not _same(points, slots[slot], nodes, i):
            slot = (slot + 1) & mask
        if not slots[slot]:
            if count == len(points):
                return rows, count + 1
            for axis in range(nodes.shape[1]):
                points[count, axis] = nodes[i, axis]
            slots[slot], count = count, count + 1
        rows[i] = slots[slot]
    return rows, count


@inline
def _same(points: Floats, row: int, nodes: Floats, i: int) -> bool:
    same = True
    for axis in range(nodes.shape[1]):
        same &= points[row, axis] == nodes[i, axis]
    return same
