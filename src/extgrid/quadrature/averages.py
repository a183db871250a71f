"""Averages of f over many designs, in bounded memory."""

from collections.abc import Iterator, Sequence

import numpy as np

from extgrid.arguments import Floats, Words
from extgrid.quadrature.evaluation import Evaluator
from extgrid.sampling import Sampler

MAX_BATCH = 2**12  # designs at a time


def averages(f: Evaluator, sampler: Sampler, sizes: Sequence[int], keys: Words) -> Floats:
    """Return the mean of an f with one real value over each design (size, key)."""
    return f.single(column_averages(f, sampler, sizes, keys))


def column_averages(f: Evaluator, sampler: Sampler, sizes: Sequence[int], keys: Words) -> Floats:
    """Return the mean of each of f's columns over each design (size, key, column).

    Small designs share a call of f, and an extensible sampler's designs share their points. Each mean is still
    added up in an order set by its own size alone, so it is the same to the bit whatever it is computed with.
    """
    if not sampler.extensible and len(sizes) > 1:
        return np.concatenate([column_averages(f, sampler, [n], keys) for n in sizes])
    groups = batches(len(keys), max(sizes), sampler.block_size)
    totals = np.concatenate([_totals(f, sampler, sizes, keys[group]) for group in groups], axis=1)
    return totals / np.array(sizes)[:, None, None]


def _totals(f: Evaluator, sampler: Sampler, sizes: Sequence[int], keys: Words) -> Floats:
    totals, start = [np.zeros(1) for _ in sizes], 0
    for block in sampler.blocks(max(sizes), keys):
        values = by_design(f.columns(block.reshape(-1, sampler.d)), len(keys))
        whole, count = values.sum(axis=2), block.shape[1]
        for k, n in enumerate(sizes):
            if n > start:
                totals[k] = totals[k] + (whole if n - start >= count else values[..., : n - start].sum(axis=2))
        start += count
    return np.array(totals)


def by_design(values: Floats, designs: int) -> Floats:
    """Arrange values (point, column) as (design, column, point), so that each sum runs along memory."""
    return np.ascontiguousarray(values.reshape(designs, -1, values.shape[1]).transpose(0, 2, 1))


def batches(designs: int, n: int, block_size: int) -> Iterator[slice]:
    """Group designs of n points so that a group fills about one block."""
    size = min(max(block_size // n, 1), MAX_BATCH)
    return (slice(start, start + size) for start in range(0, designs, size))
