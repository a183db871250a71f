"""The pilot's record of f: no point is paid for twice, and values are on a scale where squares are safe."""

import math

import numpy as np

from extgrid.arguments import Floats, Words
from extgrid.kernels.jit import kernel
from extgrid.kernels.streams import u64, word
from extgrid.quadrature.adaptive.polynomials import FIRST, Truths, rung
from extgrid.quadrature.evaluation import Evaluator

NUDGE = 2.0**-47  # times the axis's number: keeps nodes off the centre, the diagonals and the faces
NEAR_ZERO = 2.0**-17  # of a nudge: floats allow a node to be nearer to zero, as near as a random point gets
HEADROOM = 8  # a value this many times beyond any that fills half a box is taken for a singularity, and capped
HUGE = 1e60  # on the ledger's scale: its fourth power is a float


class Ledger:
    """Points of the unit cube, and (f − centre) / scale at each. It begins with the scout's points."""

    def __init__(self, f: Evaluator, points: Floats, values: Floats) -> None:
        self.f, self.points, self.centre = f, points, float(np.median(values))
        self.scale = 0.0  # until some value differs from the centre; all are zero on any scale till then
        self.values = self._scaled(values)
        self.ceiling, self._nudges = float(HEADROOM), NUDGE * np.arange(1, f.d + 1)
        self._hashes, self._rows = np.empty(0, np.uint64), np.empty(0, np.int64)

    @property
    def offset(self) -> float:
        """The size of the centre on the ledger's scale, which sets how coarsely f is rounded."""
        return abs(self.centre) / self.scale if self.scale else 0.0

    def look_up(self, nodes: Floats) -> Floats:
        """Return the values at `nodes` (node, axis), calling f once for those that are new."""
        hashes, first_use, inverse = np.unique(_hashes(nodes), return_index=True, return_inverse=True)
        places = np.searchsorted(self._hashes, hashes)
        new = np.append(self._hashes, u64(0))[places] != hashes
        if new.any():
            self._hashes = np.insert(self._hashes, places[new], hashes[new])
            self._rows = np.insert(self._rows, places[new], len(self.values) + np.arange(new.sum()))
            self._record(nodes[first_use[new]])
        return self.values[self._rows[np.searchsorted(self._hashes, hashes)]][inverse]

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

    def out_of_reach(self) -> float:
        """Roughly, the part of the integral that is nearer to the faces than the nodes are: that of a singularity."""
        nodes = rung(self.f.d, FIRST).nodes
        sizes, total = np.abs(self.look_up(nodes)), 0.0
        for axis, nudge in enumerate(self._nudges.tolist()):
            for face, depth in ((0, nudge * NEAR_ZERO), (1, nudge)):
                on_face = np.sort(sizes[nodes[:, axis] == face])
                typical = float(on_face[(len(on_face) - 1) // 2])
                total += depth * typical if HEADROOM < typical < HUGE else 0
        return total

    def _record(self, points: Floats) -> None:
        values = self.f.probe(np.maximum(points * (1 - self._nudges), self._nudges * NEAR_ZERO))
        self.points = np.concatenate([self.points, points])
        self.values = np.concatenate([self.values, self._scaled(values)])

    def _scaled(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            deviations = values - self.centre
            if not self.scale and (largest := np.abs(deviations[np.isfinite(deviations)]).max(initial=0)):
                self.scale = math.ldexp(0.5, math.frexp(largest)[1])  # a power of two, which divides exactly
            return np.clip(np.nan_to_num(deviations / (self.scale or 1)), -HUGE, HUGE)


def may_be_singular(points: Floats, values: Floats) -> Truths:
    """Say which points are on a face of the cube, with a value far beyond the scout's."""
    suspect = np.abs(values) > HEADROOM
    suspect[suspect] = _on_a_face(points[suspect])
    return suspect


def _on_a_face(points: Floats) -> Truths:
    return ((points == 0) | (points == 1)).any(axis=-1)


@kernel
def _hashes(points: Floats) -> Words:
    """A collision could only spoil a fit, and so cost accuracy. No hash is zero."""
    bits, hashes = points.view(np.uint64), np.empty(len(points), np.uint64)
    for i in range(len(points)):
        state = u64(0)
        for axis in range(points.shape[1]):
            state = word(state ^ bits[i, axis], axis)
        hashes[i] = state | u64(1)
    return hashes
