"""The Sierpinski curve, in any dimension.

The cube is cut into its d! Kuhn simplices, one for each order of the coordinates. All share the main
diagonal, so the curve walks them in turn, alternately up the diagonal and back. A simplex (x0 … xd) of type g
is bisected at y = (x0 + xd) / 2 into a *near* child (x0, y, x1 … x(d−1)) and a *far* child
(xd, y, x1 … xg, x(d−1) … x(g+1)), both of type (g + 1) mod d, as in C. T. Traxler, "An algorithm for adaptive
mesh refinement in n dimensions", Computing 59 (1997). The curve enters and leaves each simplex at a vertex.

A point is held as its weights on the vertices, in fixed point, so that they always add up to exactly one.
"""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from extgrid.arguments import MAX_POINTS, Floats, Words
from extgrid.curves.base import FINE, RUN, Curve
from extgrid.kernels.digits import Radices, split, widths
from extgrid.kernels.jit import inline, kernel
from extgrid.kernels.streams import JUST_BELOW_1, fill_uniform, u64

Weights = NDArray[np.int64]  # (vertex, point)

ONE = 2**62
EXACT_ROUNDS = 62  # each round of d bisections halves the simplex


class Sierpinski(Curve):
    """A continuous curve through nested simplices, closed for d ≥ 2. It has no grid, so no `decode` or `encode`."""

    name = "sierpinski"
    max_dimension = 16

    def __init__(self, d: int) -> None:
        super().__init__(d)
        self._orderings = list(range(self.d, 1, -1))  # the radices of a simplex's number: its Lehmer code
        self._simplices = math.factorial(self.d)
        self._exact_sizes = widths(EXACT_ROUNDS * self.d, 31)

    @property
    def exact_radices(self) -> Radices:
        return self._orderings + [2**size for size in self._exact_sizes]

    def points(self, words: Words) -> Floats:
        code, path = words[: self.d - 1], words[self.d - 1 :]
        # Each simplex keeps a vertex that the curve passes through, so rounding finds such points exactly.
        return ((self._place(code, path, self._exact_sizes, self._vertex(0, words.shape[1])) + 8) >> 4) * (16 / ONE)

    def random_radices(self, strata: int) -> Radices:
        depth = ((MAX_POINTS - 1) // self._simplices).bit_length()
        if (self._simplices << depth) % strata:
            depth = (FINE // self._simplices).bit_length() - 1
        return [self._simplices << depth]

    def scatter(self, words: Words, radices: Radices, keys: Words, start: int, out: Floats) -> None:
        fill_uniform(out, keys, start)
        points = out.reshape(-1, self.d)
        depth = (radices[0] // self._simplices).bit_length() - 1
        digits = split(words[0], [*self._orderings, 2**depth])
        placed = self._place(digits[:-1], digits[-1:], [depth], _spacings(points))
        np.clip(placed * (1 / ONE), 1 / ONE, JUST_BELOW_1, out=points)

    def ranks(self, unit: Floats, bits: int) -> Words:
        room = 64 - self._simplices.bit_length()
        depth = min(bits, 56 * self.d)
        sizes = [min(room, depth), *widths(max(depth - room, 0), 64)]
        words = _locate((unit * ONE).astype(np.int64), np.array(sizes), *_rules(self.d))
        words[0] <<= room - sizes[0]
        return words

    def branching(self, depth: int) -> int:
        return max(self.d - depth, 2)

    def boxes(self, pieces: Words, depth: int) -> tuple[Floats, Floats]:
        bisections = depth - len(self._orderings)
        if bisections < 0:
            return np.zeros((len(pieces), self.d)), np.ones((len(pieces), self.d))
        digits = split(pieces, [*self._orderings, 2**bisections])
        vertices = [
            self._place(digits[:-1], digits[-1:], [bisections], self._vertex(k, len(pieces))) for k in range(self.d + 1)
        ]
        return np.min(vertices, axis=0) / ONE, np.max(vertices, axis=0) / ONE

    def _vertex(self, k: int, count: int) -> Weights:
        weights = np.zeros((self.d + 1, count), np.int64)
        weights[k] = ONE
        return weights

    def _place(self, code: Words, path: Words, sizes: list[int], weights: Weights) -> NDArray[np.int64]:
        """Return the coordinates of the points that have `weights` in the simplices at the end of `path`."""
        return _place(code, path, np.array(sizes), weights, *_rules(self.d))


@functools.cache
def _rules(d: int) -> tuple[NDArray[np.uint16], NDArray[np.int64]]:
    """Tabulate the bisection.

    A state is twice the number of an (entry, exit) pair of vertices. `steps[g, state + bit]` is the state of
    the child visited first (bit 0) or second (bit 1), plus 1 if it is the far one. `far_vertices[g]` lists the
    far child's vertices by their places in the parent.
    """
    y = d + 1
    steps = np.zeros((d, d + 1, d + 1, 2), np.uint16)
    near = [0, y, *range(1, d)]
    far = [[d, y, *range(1, g + 1), *range(d - 1, g, -1)] for g in range(d)]
    for g, entry, exit_ in np.ndindex(d, d + 1, d + 1):
        if entry != exit_:
            far_first = entry == d or exit_ == 0
            passage = next((k for k in range(1, d) if k not in (entry, exit_)), y)
            for bit, ends in enumerate([(entry, passage), (passage, exit_)]):
                is_far = far_first != bool(bit)
                start, end = map((far[g] if is_far else near).index, ends)
                steps[g, entry, exit_, bit] = 2 * (start * (d + 1) + end) + is_far
    return steps.reshape(d, -1), np.array(far)


@inline
def _first_state(odd: bool, d: int) -> int:
    """Even simplices are walked from x0 to xd, and odd ones back."""
    return 2 * d * (d + 1) if odd else 2 * d


@kernel
def _spacings(uniform: Floats) -> Weights:
    """The gaps between d sorted uniform numbers are uniform weights on d + 1 vertices."""
    count, d = uniform.shape
    cuts = np.empty((d + 1, count), np.int64)
    for axis in range(d):
        for i in range(count):
            cuts[axis, i] = np.int64(uniform[i, axis] * ONE)
        for k in range(axis, 0, -1):
            lower, upper = cuts[k - 1], cuts[k]
            for i in range(count):
                lower[i], upper[i] = min(lower[i], upper[i]), max(lower[i], upper[i])
    cuts[d] = ONE
    for k in range(d, 0, -1):
        for i in range(count):
            cuts[k, i] -= cuts[k - 1, i]
    return cuts


@kernel
def _place(
    code: Words, path: Words, sizes: np.ndarray, weights: Weights, steps: np.ndarray, far_vertices: np.ndarray
) -> NDArray[np.int64]:
    d, depth = len(steps), sizes.sum()
    points = np.empty((weights.shape[1], d), np.int64)
    trail = np.empty((depth + 1, RUN), np.uint16)
    child, parent = np.empty((d + 1, RUN), np.int64), np.empty((d + 1, RUN), np.int64)
    for start in range(0, len(points), RUN):
        count = min(RUN, len(points) - start)

        # Down: which child each bit of the path chooses. A simplex's number is odd or even with its last digit.
        for i in range(count):
            trail[0, i] = _first_state(d > 1 and code[d - 2, start + i] == 1, d)
        level = 0
        for k in range(len(sizes)):
            bits = path[k, start:]
            for shift in range(sizes[k] - 1, -1, -1):
                table, before, after = steps[level % d], trail[level], trail[level + 1]
                for i in range(count):
                    after[i] = table[(before[i] & ~u64(1)) | ((bits[i] >> u64(shift)) & u64(1))]
                level += 1

        # Up: weights on a child's vertices become weights on its parent's.
        for k in range(d + 1):
            for i in range(count):
                child[k, i] = weights[k, start + i]
        for level in range(depth - 1, -1, -1):
            step = trail[level + 1]
            for i in range(count):
                half = np.int64(u64(child[1, i]) >> u64(1))
                rest = child[0, i] + child[1, i] - 2 * half
                moved = rest & -np.int64(step[i] & 1)
                parent[0, i], parent[d, i] = half + rest - moved, half + moved
            for k in range(2, d + 1):
                vertex = far_vertices[level % d, k]
                target, if_far, if_near = parent[vertex], child[k], child[vertex + 1]
                for i in range(count):
                    target[i] = if_near[i] ^ ((if_near[i] ^ if_far[i]) & -np.int64(step[i] & 1))
            child, parent = parent, child

        # Vertex k of a Kuhn simplex is 1 on its first k axes. `unused` lists the other axes, four bits each.
        for i in range(count):
            unused, coordinate = u64(0xFEDCBA9876543210), ONE
            for k in range(d):
                nibble = u64(4) * code[k, start + i] if k < d - 1 else u64(0)
                coordinate -= child[k, i]
                points[start + i, (unused >> nibble) & u64(15)] = coordinate
                before = (u64(1) << nibble) - u64(1)
                unused = (unused & before) | ((unused >> u64(4)) & ~before)
    return points


@kernel
def _locate(points: NDArray[np.int64], sizes: np.ndarray, steps: np.ndarray, far_vertices: np.ndarray) -> Words:
    """Undo `_place`, for points in fixed point. The first word begins with the number of the Kuhn simplex."""
    count, d = points.shape
    words = np.zeros((len(sizes), count), np.uint64)
    parent, child = np.empty(d + 1, np.int64), np.empty(d + 1, np.int64)
    for i in range(count):
        number, used, previous = 0, 0, ONE
        for k in range(d):
            largest, digit, seen = -1, 0, 0
            for axis in range(d):
                if not used >> axis & 1:
                    if largest < 0 or points[i, axis] > points[i, largest]:
                        largest, digit = axis, seen
                    seen += 1
            number, used = number * (d - k) + digit, used | 1 << largest
            parent[k], previous = previous - points[i, largest], points[i, largest]
        parent[d] = previous

        words[0, i] = number
        state, g = _first_state(number % 2 == 1, d), 0
        for k in range(len(sizes)):
            for _ in range(sizes[k]):
                far = np.int64(parent[d] > parent[0])
                bit = (steps[g, state] & 1) ^ far
                words[k, i] = (words[k, i] << u64(1)) | u64(bit)
                state = steps[g, state + bit] & ~1
                child[0], child[1] = abs(parent[d] - parent[0]), 2 * min(parent[0], parent[d])
                for vertex in range(2, d + 1):
                    child[vertex] = parent[far_vertices[g, vertex] if far else vertex - 1]
                for vertex in range(d + 1):
                    parent[vertex] = child[vertex]
                g = g + 1 if g + 1 < d else 0
    return words
