"""The estimator of Theorem 4.7, which is told where the integrand is discontinuous.

Of n equal strata of the curve, the |T| that meet the boundary get ⌈n / |T|⌉ independent points each, and the
rest get one: fewer than 2n evaluations in all.
"""

import math

import numpy as np
from numpy.typing import NDArray

from extgrid.arguments import Floats, Words
from extgrid.curves import Curve
from extgrid.curves.base import BLOCK
from extgrid.quadrature.averages import batches, by_design
from extgrid.quadrature.evaluation import Evaluator
from extgrid.sampling.sampler import scatter
from extgrid.sequences import Strata

ORACLE = "boundary-oracle"
MAX_STRATA = 2**30  # One bit is stored for each stratum.
MAX_PIECES = 2**58  # A piece this small that meets the boundary counts for both the strata that it overlaps.


def oracle_averages(f: Evaluator, curve: Curve, n: int, keys: Words) -> Floats:
    """Return one estimate of the mean of an f with one real value for each key."""
    return f.single(oracle_column_averages(f, curve, n, keys))


def oracle_column_averages(f: Evaluator, curve: Curve, n: int, keys: Words) -> Floats:
    """Return one estimate of the mean of each of f's columns (key, column)."""
    block = BLOCK // curve.d
    spans = [(start, min(start + block, n)) for start in range(0, n, block)]
    marks = [np.packbits(boundary_strata(f, curve, n, *span)) for span in spans]
    boundary = sum(int(np.bitwise_count(mark).sum()) for mark in marks)
    repeats = math.ceil(n / boundary) if boundary else 1

    totals, drawn = np.zeros((len(keys), 1)), 0
    for (start, stop), mark in zip(spans, marks, strict=True):
        counts = np.where(np.unpackbits(mark, count=stop - start), repeats, 1)
        ends = np.cumsum(counts)
        for first in range(0, int(ends[-1]), block):
            strata = np.searchsorted(ends, np.arange(first, min(first + block, ends[-1])), side="right")
            groups = batches(len(keys), len(strata), block)
            values = (_values(f, curve, start + strata, n, keys[group], drawn) for group in groups)
            totals = totals + np.concatenate([(part / counts[strata]).sum(axis=2) for part in values])
            drawn += len(strata)
    return totals / n


def _values(f: Evaluator, curve: Curve, strata: NDArray, n: int, keys: Words, drawn: int) -> Floats:
    """Return f at a random point of each of these strata (key, column, point)."""
    numbers = np.tile(strata.astype(np.uint64), (len(keys), 1))
    points = np.empty((*numbers.shape, curve.d))
    scatter(curve, Strata(numbers, n, keys, drawn), points)
    return by_design(f.columns(points.reshape(-1, curve.d)), len(keys))


def boundary_strata(f: Evaluator, curve: Curve, n: int, start: int, stop: int) -> NDArray[np.bool_]:
    """Say which of strata `start` to `stop` − 1, of n, meet the boundary.

    A stratum is a union of pieces of the curve, and f can answer for the box around a piece. So the pieces that
    meet the boundary are cut up until each lies within one stratum.
    """
    marked = np.zeros(stop - start, bool)
    # Piece k of `total` begins at k n / total = first + remainder / total, measured in strata.
    piece, first, remainder = np.zeros((3, 1), np.int64)
    depth, total = 0, 1
    while len(piece):
        last = first + (remainder + n - 1) // total
        low, high = np.clip(first - start, 0, len(marked)), np.clip(last + 1 - start, 0, len(marked))
        unmarked = np.concatenate([[0], np.cumsum(~marked)])
        matters = unmarked[high] > unmarked[low]
        if matters.any():
            matters[matters] = f.meets_boundary(*curve.boxes(piece[matters].view(np.uint64), depth))
        ways = curve.branching(depth)
        settled = matters & ((first == last) | (total * ways > MAX_PIECES))
        marked[low[settled]] = marked[high[settled] - 1] = True

        cut, child = matters & ~settled, np.arange(ways)
        depth, total = depth + 1, total * ways
        carry, remainder = np.divmod((remainder[cut, None] * ways + child * n).ravel(), total)
        piece, first = (piece[cut, None] * ways + child).ravel(), np.repeat(first[cut], ways) + carry
    return marked
