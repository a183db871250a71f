"""The shape of the distribution of a combination's errors, and the coverage of Student's t interval."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from extgrid.arguments import Floats

FEWEST_FOR_MOMENTS = 10  # repetitions
FEWEST_FOR_COVERAGE = 50  # For normal errors its standard deviation is then 0.03, and at 1000 repetitions 0.007.
GROUP_SIZE = 10  # the number of repetitions for one interval
T_QUANTILE = 2.2621571627982053  # the 0.975 quantile of Student's t with 9 degrees of freedom
FEWEST_GROUPS = 1000


def error_shape(estimates: Floats, exact: float | None) -> dict[str, float]:
    """Return those of `skewness`, `excess_kurtosis` and `coverage` that the repetitions can show."""
    if len(estimates) < FEWEST_FOR_MOMENTS:
        return {}
    deviations = estimates - estimates.sum() / len(estimates)
    scale = np.abs(deviations).max()  # Dividing by it keeps the powers from overflowing or underflowing.
    if not 0 < scale < math.inf:
        return {}
    shape = _standardised_moments(deviations / scale)
    if exact is not None and len(estimates) >= FEWEST_FOR_COVERAGE:
        shape["coverage"] = _coverage((estimates - exact) / scale)
    return shape


def _standardised_moments(deviations: Floats) -> dict[str, float]:
    """These are the values of `scipy.stats.skew` and `scipy.stats.kurtosis`, with no correction for bias."""
    count, squares = len(deviations), deviations**2
    variance = squares.sum() / count
    return {
        "skewness": (squares * deviations).sum() / count / (variance * math.sqrt(variance)),
        "excess_kurtosis": (squares**2).sum() / count / (variance * variance) - 3,
    }


def _coverage(errors: Floats) -> float:
    """Return the fraction of groups of repetitions whose interval contains the exact value."""
    groups = errors.take(_groups(len(errors)))
    sums, sums_of_squares = groups.sum(axis=0), np.einsum("rg,rg->g", groups, groups)
    # This is t² ≤ T_QUANTILE² for Student's statistic t, arranged so that no variance is found by subtraction.
    covers = sums**2 * (GROUP_SIZE - 1 + T_QUANTILE**2) <= GROUP_SIZE * T_QUANTILE**2 * sums_of_squares
    return np.count_nonzero(covers) / len(covers)


@functools.lru_cache(4)
def _groups(repetitions: int) -> NDArray[np.intp]:
    """Return the repetitions (member, group), from shuffling them and dealing them into groups, several times over.

    No group has a repetition twice, so each gives a valid interval. More deals only reduce the sampling error.
    """
    groups_per_deal = repetitions // GROUP_SIZE
    deals = math.ceil(FEWEST_GROUPS / groups_per_deal)
    # NumPy keeps a bit generator's raw stream the same in every release, but not a Generator's.
    shuffled = np.random.PCG64(0).random_raw((deals, repetitions)).argsort(axis=1)
    return np.ascontiguousarray(shuffled[:, : groups_per_deal * GROUP_SIZE].reshape(-1, GROUP_SIZE).T)
