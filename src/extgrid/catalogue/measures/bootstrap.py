"""Intervals for means over repetitions."""

import numpy as np

from extgrid.arguments import Floats

MAX_GROUPS = 1000


class Bootstrap:
    """Resamples of whole repetitions, the same for every size, since an extensible sampler's sizes share points.

    Beyond 1000 repetitions, 1000 groups of them are resampled, which is as valid and bounds the work.
    """

    def __init__(self, seed: int, repetitions: int, resamples: int) -> None:
        groups = min(repetitions, MAX_GROUPS)
        self._starts = np.arange(groups) * repetitions // groups
        # NumPy promises that this stream, unlike a Generator's, stays the same.
        draws = (np.random.PCG64(seed).random_raw((resamples, groups)) % groups).astype(int)
        self._weights = np.array([np.bincount(row, minlength=groups) for row in draws], float)
        self._totals = self._sums(np.ones(repetitions))

    def means(self, values: Floats) -> Floats:
        return self._sums(values) / self._totals

    def _sums(self, values: Floats) -> Floats:
        return np.einsum("bg,g->b", self._weights, np.add.reduceat(values, self._starts))  # not BLAS, whose bits vary


def interval(resampled: Floats | None) -> Floats:
    """The 95 % percentile interval."""
    return np.full(2, np.nan) if resampled is None else np.quantile(resampled, [0.025, 0.975])
