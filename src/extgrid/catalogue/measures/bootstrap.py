"""Bootstrap intervals for means over repetitions."""

import math

import numpy as np

from extgrid.arguments import Floats

MAX_GROUPS = 1000


class Bootstrap:
    """Resamples of whole repetitions.

    Every sample size uses the same resamples, because an extensible sampler's estimates are correlated across sizes.
    Beyond 1000 repetitions, 1000 groups of them are resampled, which is as valid and bounds the work.
    """

    def __init__(self, seed: int, repetitions: int, resamples: int) -> None:
        groups = min(repetitions, MAX_GROUPS)
        self._starts = np.arange(groups) * repetitions // groups
        # NumPy keeps a bit generator's raw stream the same in every release, but not a Generator's.
        draws = (np.random.PCG64(seed).random_raw((resamples, groups)) % groups).astype(int)
        self._weights = np.array([np.bincount(row, minlength=groups) for row in draws], float)
        self._totals = self._sums(np.ones(repetitions))

    def means(self, values: Floats) -> Floats:
        """Return the mean of the values in each resample."""
        return self._sums(values) / self._totals

    def _sums(self, values: Floats) -> Floats:
        # A matrix product would use BLAS, whose last bits depend on the processor.
        return np.einsum("bg,g->b", self._weights, np.add.reduceat(values, self._starts))


def interval(resampled: Floats | None) -> Floats:
    """Return the 95 % percentile interval, or NaNs if there are no resamples."""
    if resampled is None:
        return np.full(2, np.nan)
    ordered = np.sort(resampled)
    return np.array([_quantile(ordered, 0.025), _quantile(ordered, 0.975)])


def _quantile(ordered: Floats, level: float) -> float:
    """Interpolate from the nearer neighbour, as `numpy.quantile` does. That function would double a table's time."""
    if math.isnan(ordered[-1]):
        return math.nan
    rank, share = divmod((len(ordered) - 1) * level, 1)
    below, above = ordered.item(int(rank)), ordered.item(min(int(rank) + 1, len(ordered) - 1))
    return below + (above - below) * share if share < 0.5 else above - (above - below) * (1 - share)
