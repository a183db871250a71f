"""The quantiles of discrete distributions, from a table of their probabilities.

SciPy's own often lose the upper tail by computing 1 − p, and on a heavy tail they can use up all memory.
"""

from typing import Any, NamedTuple

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.domains.quantiles import Tail, or_nan, support_of

TABLE_LENGTHS = [4**power for power in range(3, 11)]  # The numbers of values to try, on each side of the median.
WIDE, NEGLIGIBLE = 2**14, 1e-30  # No table is made if a value so far from the median is more probable than this.
VERY_FAR = 2.0**60  # Only a tail that decays as a power has a probability here that does not underflow.
SUM_ERROR = 1e-9  # Rounding may keep the probabilities of all values from adding up to 1 by this much.
TIE = 2.0**-48  # A sum of probabilities within this relative error of a given probability counts as equal to it.


class TabulatedTail(NamedTuple):
    """`values` run from the far end inward, and `cumulative` holds the probability of each and all before it."""

    values: Floats
    cumulative: Floats
    depth: float
    relative_error: float

    def quantiles(self, probabilities: Floats) -> Floats:
        return self.values[np.minimum(np.searchsorted(self.cumulative, probabilities), len(self.values) - 1)]

    def relative_errors(self, probabilities: Floats) -> Floats:
        return np.full(len(probabilities), self.relative_error)

    def signature(self) -> Floats:
        """Both sums change with any value or probability of the table. The ends show a change in a far tail."""
        masses = np.diff(self.cumulative, prepend=self.depth)
        return np.array([masses @ self.cumulative, masses @ np.abs(self.values), self.values[0], self.cumulative[0]])


class Table(NamedTuple):
    """Values in rising order with their probabilities, and the probabilities of all lesser and all greater values."""

    values: Floats
    masses: Floats
    below: float = 0.0
    above: float = 0.0
    relative_error: float = 0.0  # of the masses


def tabulated_tails(distribution: Any) -> tuple[Tail, Tail] | None:
    """Return the lower and the upper tail of a discrete distribution, or None if it is too wide for a table."""
    distribution, shift = _without_shift(distribution)
    listed = getattr(distribution, "dist", distribution)
    table = Table(np.asarray(listed.xk, float), listed.pk) if hasattr(listed, "xk") else _on_integers(distribution)
    if table is None:
        return None
    values, masses = table.values[table.masses > 0] + shift, table.masses[table.masses > 0]
    error = table.relative_error + TIE
    # Each tail is added up from its own end, which keeps its small probabilities exact. As in SciPy, a probability
    # that lies just between two values gets the lesser.
    lower = TabulatedTail(values, (table.below + np.cumsum(masses)) * (1 + TIE), table.below, error)
    upper = TabulatedTail(values[::-1], (table.above + np.cumsum(masses[::-1])) * (1 - TIE), table.above, error)
    return lower, upper


def is_discrete(distribution: Any) -> bool:
    """SciPy's newer distributions all have both a pmf and a pdf. The pmf of a continuous one is 0, or fails."""
    if not hasattr(distribution, "pmf") or not hasattr(distribution, "support"):
        return False
    if not hasattr(distribution, "pdf"):
        return True
    median = or_nan(distribution.icdf, np.array([0.5]))
    return bool(or_nan(distribution.pmf, median)[0] > 0)


def _without_shift(distribution: Any) -> tuple[Any, float]:
    """Take out `loc`, since the pmf misses values that are shifted by a fraction and then rounded."""
    if not hasattr(distribution, "dist"):
        return distribution, 0.0
    keywords, count = dict(distribution.kwds), distribution.dist.numargs
    shift = keywords.pop("loc", distribution.args[count] if len(distribution.args) > count else 0)
    return (distribution.dist(*distribution.args[:count], **keywords) if shift else distribution), float(shift)


def _on_integers(distribution: Any) -> Table | None:
    least, greatest = support_of(distribution)
    if np.isfinite(least) and np.isinf(greatest) and distribution.pmf(VERY_FAR) > 0:
        return _with_power_tail(distribution, least)
    median = float(distribution.median())
    if (distribution.pmf([median - WIDE, median + WIDE]) > NEGLIGIBLE).any():
        return None
    lesser, below = _outward(distribution, median - 1, -1, least)
    greater, above = _outward(distribution, median, 1, greatest)
    masses = np.concatenate([lesser[::-1], greater])
    error = abs(float(masses.sum()) - 1)
    if not error < SUM_ERROR:
        return None
    return Table(
        median + np.arange(-len(lesser), len(greater), dtype=float), masses / masses.sum(), below, above, error
    )


def _with_power_tail(distribution: Any, least: float) -> Table:
    """Tabulate from the smallest value, since even the median may be too far out for SciPy to find."""
    masses, rough_remainder = _outward(distribution, least, 1, np.inf)
    remainder = 1 - float(masses.sum())
    above = remainder if remainder > SUM_ERROR else rough_remainder
    return Table(least + np.arange(len(masses), dtype=float), masses, above=above)


def _outward(distribution: Any, start: float, direction: int, end: float) -> tuple[Floats, float]:
    """Return the probabilities of the integers from `start` toward `end`, and roughly that of those left out.

    They stop at `end`, where they underflow, or at the maximum length of a table. In the last case, the probability
    of the table's far half stands for that of all beyond it.
    """
    count, masses = direction * (end - start) + 1, np.empty(0)
    for length in TABLE_LENGTHS:
        masses = np.append(masses, distribution.pmf(start + direction * np.arange(len(masses), min(length, count))))
        if len(masses) == count or (masses[-1] == 0 and masses.any()):
            return masses, 0.0
    return masses, float(masses[len(masses) // 2 :].sum())
