"""Choosing the starts of local optimizations, so that they lie in as many basins of attraction as possible."""

from collections.abc import Sequence

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.arrays import Integers
from extgrid.quadrature.strategies.importance.peaks.modes import Mode
from extgrid.quadrature.strategies.importance.target import Target

POOLS = (3, 12, 48)  # The starts come in equal parts from pools of the best points, with so many points for each start.
LARGEST_POOL = 2**11  # The distances between all the points of a pool are stored at once.
MOST_TESTS = 2**13  # At most this many points are tested for each batch.
MOST_ANOMALY = 0.04  # A point fails the hill-valley test if its fraction differs from the median by more than this.


def choose_starts(z: Floats, scores: Floats, count: int) -> tuple[Integers, Integers]:
    """Return the rows and the columns of at most so many starts, preferring high `scores` (point, column).

    The columns take turns. The most promising starts come first.
    """
    columns = np.flatnonzero(np.isfinite(scores).any(axis=0))[:count]
    chosen = [
        (rank, row, column)
        for column in columns
        for rank, row in enumerate(_starts(z, scores[:, column], count // len(columns)))
    ]
    _, rows, of_rows = np.array(sorted(chosen), int).reshape(-1, 3).T
    return rows, of_rows


def hill_valley_test(
    target: Target, z: Floats, log_densities: Floats, modes: Sequence[Mode], budget: int
) -> tuple[Floats, Floats]:
    """Test whether some points lie in the basin of the mode whose Laplace approximation is highest there.

    This is a form of Ursem's hill-valley test (1999), with one evaluation halfway between each point and its mode. The
    logarithm of f's departure falls from the mode to the point. Within one basin, about the same fraction of that fall
    occurs in the first half, in every direction: a quarter if the peak is normal.

    Return (point, column) how far each point's fraction is from the median, or −inf if it passed or was not tested.
    Also return the fraction of each column's tests that failed.
    """
    budget = min(budget, MOST_TESTS)
    columns, tests = sorted({mode.column for mode in modes}), []
    for column in columns:
        own = [mode for mode in modes if mode.column == column]
        rows = _high_and_low(log_densities[:, column], max(budget // len(columns), 1))
        nearest = np.argmax([mode.log_densities_at(z[rows]) for mode in own], axis=0)
        tests += [(row, own[k]) for row, k in zip(rows, nearest, strict=True)]
    rows, of_rows = np.array([(row, mode.column) for row, mode in tests[:budget]]).T
    centres = np.array([mode.affine.centre for _, mode in tests[:budget]])
    halfway, log_reference = target.coordinates.halfway(z[rows], centres), target.coordinates.log_reference

    # The reference density is left out, since it is f that has a simple shape along a straight line.
    at_modes = np.array([mode.log_density for _, mode in tests[:budget]]) - log_reference(centres)
    to_halfway = at_modes - target.log_densities(halfway[:, None], of_rows)[:, 0] + log_reference(halfway)
    to_end = at_modes - log_densities[rows, of_rows] + log_reference(z[rows])
    fractions = np.clip(to_halfway / np.maximum(to_end, 1), -1, 2)
    anomalies, failures = np.abs(fractions - np.median(fractions)), np.full(log_densities.shape, -np.inf)
    failures[rows, of_rows] = np.where(anomalies > MOST_ANOMALY, anomalies, -np.inf)
    tests_of_column = np.bincount(of_rows, minlength=log_densities.shape[1])
    return failures, np.isfinite(failures).sum(axis=0) / np.maximum(tests_of_column, 1)


def _high_and_low(log_densities: Floats, count: int) -> Integers:
    """Return so many nonzero points, mostly of high density. Some are low, as those near a narrow peak may be."""
    ranked = _highest(log_densities, len(log_densities))
    if len(ranked) <= count:
        return ranked
    steps = np.arange(count)
    return ranked[steps + (len(ranked) - count) * steps**2 // count**2]


def _highest(values: Floats, count: int) -> Integers:
    return np.argsort(-values, kind="stable")[: min(np.isfinite(values).sum(), count)]


def _starts(z: Floats, scores: Floats, count: int) -> list[int]:
    """Prefer high points that are far from every higher one, as in nearest-better clustering (Preuss, 2010)."""
    ranked = _highest(scores, min(POOLS[-1] * count, LARGEST_POOL))
    places = np.arcsinh(z[ranked])  # Otherwise only the outermost points would be far from the others.
    squares = np.square(places).sum(axis=1)
    distances = squares[:, None] + squares - 2 * places @ places.T
    to_higher = np.where(np.tri(len(ranked), k=-1, dtype=bool), distances, np.inf).min(axis=1)
    by_pool = [np.argsort(-to_higher[: pool * count], kind="stable")[:count] for pool in POOLS]
    in_turn = [order[rank] for rank in range(count) for order in by_pool if rank < len(order)]
    return [int(ranked[k]) for k in list(dict.fromkeys(in_turn))[:count]]
