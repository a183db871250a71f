"""First-order and total Sobol' indices, from the outputs a, b and c_j of the designs 0, 1 and 2 + j.

c_j shares only input j with b, and every other input with a. The numerators are those that Saltelli et al. (2010)
recommend: the mean of b (c_j − a) for the first-order index, and Jansen's mean of (c_j − a)² / 2 for the total one.
"""

import math
from collections.abc import Iterator

import numpy as np

from extgrid.analysis.statistics.error_bars import Statistic, jackknife, margin
from extgrid.analysis.statistics.pooled import PooledValues, Window
from extgrid.arguments import Floats
from extgrid.catalogue.measures.flag_reasons import ROUNDING_LEVEL

TERMS = 9  # the number of terms that are summed for each input


def sobol_indices(values: PooledValues) -> tuple[list[Statistic], list[Statistic]]:
    """Return the first-order and the total index of each input. They are NaN if the output is constant."""
    d, sample = values.designs - 2, values.sorted_sample
    if sample[-1] - sample[0] <= ROUNDING_LEVEL * abs(values.centre):
        undefined = [Statistic(math.nan, math.nan, math.nan, math.nan)] * d
        return undefined, undefined
    largest_terms = np.zeros((2, d))  # in the numerator of each first-order and each total index

    def terms_in(window: Window) -> Iterator[Floats]:
        a, b = (values.standardised(values.read(window, design)) for design in (0, 1))
        for j in range(d):
            c = values.standardised(values.read(window, 2 + j))
            first, total = b * (c - a), (c - a) ** 2 / 2
            largest_terms[:, j] = np.maximum(largest_terms[:, j], [np.abs(first).max(), total.max()])
            yield from (a, b, c, a**2, b**2, c**2, a * b, first, total)

    terms = values.group_sums(terms_in)
    indices, errors = jackknife(terms, _indices)
    steps = _steps(*largest_terms) / values.standardised(sample).var()
    indices, margins = indices.clip(0, 1), margin(terms, errors, steps)
    found = list(map(Statistic, indices, errors, np.maximum(indices - margins, 0), np.minimum(indices + margins, 1)))
    return found[:d], found[d:]


def _steps(first: Floats, total: Floats) -> Floats:
    """Estimate how much one point's term could plausibly have differed, from the largest terms of each kind of index.

    An input that changed the output at no point may still do so rarely, and by the output's whole range, which is 1.
    """
    total = np.where(total > 0, total, 1 / 2)
    return np.concatenate([np.maximum(first, total), total])


def _indices(means: Floats) -> Floats:
    """Return the first-order and then the total indices, from the means of the terms of each input in turn.

    Each numerator is divided by the variance of the two designs that it compares, so that their errors partly cancel.
    """
    a, b, c, aa, bb, cc, ab, first, total = (means[..., k::TERMS] for k in range(TERMS))
    mean = (a + b + c) / 3
    variance_ac = (aa + cc) / 2 - mean * (a + c - mean)
    variance_bc = (bb + cc) / 2 - mean * (b + c - mean)
    first_order = _ratio(first - mean * (c - a), variance_bc)
    # a and b are independent, so their correlation is only noise. Saltelli's estimator subtracts all of it, which is
    # best for an index near 0. For one near 1 it is best to subtract none.
    correlation = _ratio(ab - mean * (a + b - mean), variance_bc)
    first_order += first_order.clip(0, 1) * correlation
    return np.concatenate([first_order, _ratio(total, variance_ac)], axis=-1)


def _ratio(numerators: Floats, variances: Floats) -> Floats:
    """Divide, giving 0 where the variance is 0, as when the jackknife leaves out the only repetition that varies."""
    return np.divide(numerators, variances, out=np.zeros_like(numerators), where=variances > 0)
