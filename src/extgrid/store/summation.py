"""The order in which values are added, which makes a sum the same to the bit however its points were divided.

A design is taken in blocks of a fixed size. NumPy adds up the values of each block, or of its beginning where n ends
within it. Those sums are then added one after another. So work that is cut between blocks needs to store one sum for
each block, and work that is cut within a block needs to store its values.
"""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from extgrid.arguments import Floats


def split_at_blocks(points: range, block_size: int) -> Iterator[range]:
    first_edge = (points.start // block_size + 1) * block_size
    edges = itertools.chain([points.start], range(first_edge, points.stop, block_size), [points.stop])
    return itertools.starmap(range, itertools.pairwise(edges))


def block_sum(parts: Sequence[Floats]) -> Floats:
    """Add up the values (…, point) of one block. NumPy's order of addition is fixed only in contiguous memory."""
    return np.ascontiguousarray(np.concatenate(parts, axis=-1)).sum(axis=-1)


def running_totals(start: Floats, sums: Floats) -> Floats:
    """Add the sums of blocks (…, block) to a total, one after another. Return the total before each, and the last."""
    return np.cumsum(np.concatenate([start[..., None], sums], axis=-1), axis=-1)
