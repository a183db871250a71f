"""Averages of f over many designs, in bounded memory."""

from collections.abc import Iterator, Sequence

import numpy as np

from extgrid.arguments import Floats, Words
from extgrid.quadrature.evaluation import Evaluator
from extgrid.sampling import Sampler

MAX_BATCH = 2**12  # designs at a time


def averages(f: Evaluator, sampler: Sampler, sizes: Sequence[int], keys: Words) -> Floats:
    """Return the mean of f over each design (size, key).

    Small designs share a call of f, and an extensible sampler's designs share their points. Each mean is still
    added up in an order set by its own size alone, so it is the same to the bit whatever it is computed with.
    """
    if not sampler.extensible and len(sizes) > 1:
        return np.concatenate([averages(f, sampler, [n], keys) for n in sizes])
    totals, largest = np.zeros((len(sizes), len(keys))), max(sizes)
    for batch in batches(len(keys), largest, sampler.block_size):
        start = 0
        for block in sampler.blocks(largest, keys[batch]):
            values = f(block.reshape(-1, sampler.d)).reshape(block.shape[:2])
            whole = values.sum(axis=1)
            for total, n in zip(totals, sizes, strict=True):
                if n > start:
                    total[batch] += whole if n - start >= block.shape[1] else values[:, : n - start].sum(axis=1)
            start += block.shape[1]
    return totals / np.array(sizes)[:, None]


def batches(designs: int, n: int, block_size: int) -> Iterator[slice]:
    """Group designs of n points so that a group fills about one block."""
    size = min(max(block_size // n, 1), MAX_BATCH)
    return (slice(start, start + size) for start in range(0, designs, size))
