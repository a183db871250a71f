"""Standard errors from the spread of the repetitions, and 95 % intervals that also allow for unseen rare values."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from extgrid.analysis.statistics.pooled import GroupSums
from extgrid.arguments import Floats

TAIL = 0.025  # the probability that an interval may miss on each side
# An event that is expected at this many of the points, 3.7, occurs at none of them with the probability TAIL.
UNSEEN_POINTS = -math.log(TAIL)


class Statistic(NamedTuple):
    """An estimate with its error bar, which is NaN if there is only one repetition."""

    estimate: float
    standard_error: float
    low: float
    high: float


def jackknife(terms: GroupSums, estimator: Callable[[Floats], Floats] = np.asarray) -> tuple[Floats, Floats]:
    """Return pooled estimates, and their standard errors from leaving out one group of repetitions at a time.

    `estimator` maps the means of the terms, along the last axis, to the estimates. By default they are those means.
    """
    totals, groups = terms.sums.sum(axis=0), len(terms.points)
    estimates = estimator(totals / terms.count)
    if groups == 1:
        return estimates, np.full_like(estimates, np.nan)
    without_each = estimator((totals - terms.sums) / (terms.count - terms.points)[:, None])
    return estimates, np.sqrt((groups - 1) * without_each.var(axis=0))


def margin(terms: GroupSums, standard_error: Floats | float, step: Floats | float) -> Floats:
    """Return the distance from an estimate to an end of its interval.

    Student's interval alone is too short when the repetitions happen to agree, or when all miss a rare value. So it
    is widened by the effect of UNSEEN_POINTS points whose terms are each off by `step`.
    """
    student = stdtrit(len(terms.points) - 1, 1 - TAIL) * standard_error
    return np.asarray(student + UNSEEN_POINTS * step / terms.count)
