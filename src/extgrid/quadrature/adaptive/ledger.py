"""The pilot's record of f: no point is paid for twice, and values are on a scale where squares are safe."""

import math

import numpy as np
from numpy.typing import NDArray

from extgrid.arguments import Floats
from extgrid.kernels.jit import inline, kernel
from extgrid.kernels.streams import GOLDEN, mix, u64
from extgrid.quadrature.adaptive.polynomials import FIRST, Integers, Truths, rung
from extgrid.quadrature.evaluation import Evaluator

NUDGE = 2.0**-47  # times the axis's number: keeps nodes off the centre, the diagonals and the faces
NEAR_ZERO = 2.0**-17  # of a nudge: floats allow a node to be nearer to zero, as near as a random point gets
HEADROOM = 8  # a value this many times beyond any that fills half a box is taken for a singularity, and capped
HUGE = 1e140  # on the ledger's scale: sums of its square are floats


class Ledger:
    """Points of the unit cube, and (f − centre) / scale at each. It begins with the scout's points."""

    def __init__(self, f: Evaluator, points: Floats, values: Floats, budget: int) -> None:
        self.f, self.centre = f, float(np.sort(values)[len(values) // 2])
        self.scale = 0.0  # until some value differs from the centre; all are zero on any scale till then
        self.ceiling, self._nudges = float(HEADROOM), NUDGE * np.arange(1, f.d + 1)
        self._points, self._values, self._count = np.empty((budget, f.d)), np.empty(budget), len(points)
        self._points[: len(points)], self._values[: len(points)] = points, self._scaled(values)
        self._slots = np.zeros(2 << budget.bit_length(), np.int32)
        self.scans = np.empty((0, 0))  # These are f's own values (line, step) on the lines that `breaks` scans.

    @property
    def points(self) -> Floats:
        return self._points[: self._count]

    @property
    def values(self) -> Floats:
        return self._values[: self._count]

    @property
    def offset(self) -> float:
        """The size of the centre on the ledger's scale, which sets how coarsely f is rounded."""
        return abs(self.centre) / self.scale if self.scale else 0.0

    def look_up(self, nodes: Floats) -> Floats:
        """Return the values at `nodes` (node, axis), calling f once for those that are new."""
        rows, count = _find_or_add(self._slots, self._points, self._count, nodes)
        if count > len(self._points):
            raise RuntimeError("the pilot went over its budget; please report this")
        if count > self._count:
            new = slice(self._count, count)
            nudged = np.maximum(self._points[new] * (1 - self._nudges), self._nudges * NEAR_ZERO)
            self._values[new], self._count = self._scaled(self.f.probe(nudged)), count
        return self._values[rows]

    def capped(self, values: Floats) -> Floats:
        return np.clip(values, -self.ceiling, self.ceiling)

    def tame(self, nodes: Floats, values: Floats) -> tuple[Floats, Truths]:
        """Return the values at boxes' nodes (box, node, axis) as (box, node), and which were singular.

        A polynomial through such a value would be far worse than none, so it is made moderate. On a face of the cube
        it is judged by the box's other values; elsewhere by the ceiling, which rises as far as these boxes warrant.
        """
        values = values.reshape(nodes.shape[:2])
        sizes = np.abs(values)
        if sizes.max() <= 2:  # the scout's range
            return values, np.zeros(values.shape, bool)
        self.ceiling = max(self.ceiling, HEADROOM * float(np.median(sizes, axis=1).max()))
        suspect = may_be_singular(nodes, values)
        inside = np.where(_on_a_face(nodes), 0, sizes).max(axis=1, keepdims=True)
        singular = suspect & (inside > 0) & (sizes > HEADROOM * inside)
        moderate = self.capped(np.where(singular, np.copysign(HEADROOM / 2 * inside, values), values))
        return moderate, moderate != values

    def out_of_reach(self, values: Floats) -> float:
        """Roughly, the part of the integral that is nearer to the faces than the cube's nodes, given their values."""
        nodes, sizes, total = rung(self.f.d, FIRST).nodes, np.abs(values), 0.0
        depths = np.maximum([self._nudges * NEAR_ZERO, self._nudges], self.f.grain)
        for axis in range(self.f.d):
            for face, depth in enumerate(depths[:, axis].tolist()):
                on_face = np.sort(sizes[nodes[:, axis] == face])
                typical = float(on_face[(len(on_face) - 1) // 2])
                total += depth * typical if HEADROOM < typical < HUGE else 0
        return total

    def _scaled(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            deviations = values - self.centre
            if not self.scale and (largest := np.abs(deviations[np.isfinite(deviations)]).max(initial=0)):
                self.scale = math.ldexp(0.5, math.frexp(largest)[1])  # a power of two, which divides exactly
            scaled = np.clip(deviations / (self.scale or 1), -HUGE, HUGE)
        return np.where(np.isnan(scaled), 0, scaled)


def may_be_singular(points: Floats, values: Floats) -> Truths:
    """Say which points are on a face of the cube, with a value far beyond the scout's."""
    suspect = np.abs(values) > HEADROOM
    suspect[suspect] = _on_a_face(points[suspect])
    return suspect


def _on_a_face(points: Floats) -> Truths:
    return ((points == 0) | (points == 1)).any(axis=-1)


@kernel
def _find_or_add(slots: NDArray[np.int32], points: Floats, count: int, nodes: Floats) -> tuple[Integers, int]:
    """Return each node's row of `points`, adding those that are new, and the new count: one too many if they overflow.

    `slots` is a hash table of rows, with linear probing. Row 0 is the scout's, so it can stand for an empty slot.
    """
    bits, rows, mask = nodes.view(np.uint64), np.zeros(len(nodes), np.int64), len(slots) - 1
    for i in range(len(nodes)):
        state = u64(0)
        for axis in range(nodes.shape[1]):
            state = mix(state ^ bits[i, axis]) + GOLDEN
        slot = np.int64(state >> u64(1)) & mask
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
