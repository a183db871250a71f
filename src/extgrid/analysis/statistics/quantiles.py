"""Exceedance probabilities, and quantiles, whose error bars come from those of probabilities."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from extgrid.analysis.statistics.error_bars import TAIL, Statistic, jackknife, margin
from extgrid.analysis.statistics.pooled import PooledValues, Window
from extgrid.arguments import Floats


def exceedances(values: PooledValues, thresholds: Sequence[float]) -> list[Statistic]:
    """Estimate the probability that the output is greater than each threshold."""
    if not thresholds:
        return []
    fractions, errors, margins = _fractions_above(values, np.array(thresholds))
    return list(
        map(Statistic, fractions, errors, np.maximum(fractions - margins, 0), np.minimum(fractions + margins, 1))
    )


def quantiles(values: PooledValues, levels: Sequence[float]) -> list[Statistic]:
    """Estimate the quantiles as `numpy.quantile` does, with the intervals of Woodruff (1952).

    The jackknife is inconsistent for a quantile, but not for the fraction of values above it. So the interval of that
    fraction is centred on the level, and its ends are converted to quantiles.
    """
    if not levels:
        return []
    p, last = np.array(levels), values.count - 1
    ranks = p * last
    lower, upper = values.order_statistics(np.array([np.floor(ranks), np.ceil(ranks)], np.int64))
    estimates = lower + (ranks % 1) * (upper - lower)
    if values.repetitions == 1:
        return [Statistic(estimate, math.nan, math.nan, math.nan) for estimate in estimates]

    # Many values may equal the estimate, so the fraction is taken both without and with them.
    _, errors, margins = _fractions_above(values, np.concatenate([estimates, np.nextafter(estimates, -np.inf)]))
    errors, margins = errors.reshape(2, -1).max(axis=0), margins.reshape(2, -1).max(axis=0)
    end_ranks = np.clip([np.floor((p - margins) * last), np.ceil((p + margins) * last)], 0, last).astype(np.int64)
    low, high = values.order_statistics(end_ranks)
    slopes = (high - low) / (end_ranks[1] - end_ranks[0]) * last  # of the quantile against its level

    # With too few points, all may well lie on one side of the quantile, and then the interval is infinite.
    low[(1 - p) ** values.count > TAIL] = -np.inf
    high[p**values.count > TAIL] = np.inf
    slopes[np.minimum(p, 1 - p) * values.count < 1] = np.nan  # beyond the data, where the slope cannot be estimated
    return list(map(Statistic, estimates, errors * slopes, low, high))


def _fractions_above(values: PooledValues, thresholds: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the fraction of values above each threshold, its standard error, and the margin of its interval."""

    def indicators(window: Window) -> Iterator[NDArray[np.bool_]]:
        block = values.read(window)
        return (block > threshold for threshold in thresholds)

    terms = values.group_sums(indicators)
    fractions, errors = jackknife(terms)
    # Counts often agree in all repetitions without being exact, so the standard error is at least 1 / count.
    return fractions, np.maximum(errors, 1 / values.count), margin(terms, errors, step=1.0)
