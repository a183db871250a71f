"""The quantiles of discrete distributions, from a table of their probabilities.

SciPy's own often lose the upper tail by computing 1 − p, and on a heavy tail they can use up all memory.
"""

from typing import Any, NamedTuple

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.domains.quantiles import Tail, or_nan, support_of

TABLE_LENGTHS = [4**power for power in range(3, 11)]  # the numbers of values that are tried, on each side of the median
WIDE, NEGLIGIBLE = 2**14, 1e-30  # no table is made if a value so far from the median is more probable than this
VERY_FAR = 2.0**60  # only a tail that falls as a power has a probability here that does not underflow
SUM_ERROR = 1e-9  # by which rounding may keep the probabilities of all values from adding up to 1
TIE = 2.0**-48  # the relative rounding in a sum of probabilities that still counts as equal to a given probability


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


def tabulated_tails(law: Any) -> tuple[Tail, Tail] | None:
    """Return the lower and the upper tail of a discrete law, or None if it is spread too widely for a table."""
    law, shift = _without_shift(law)
    listed = getattr(law, "dist", law)
    table = Table(np.asarray(listed.xk, float), listed.pk) if hasattr(listed, "xk") else _on_integers(law)
    if table is None:
        return None
    values, masses = table.values[table.masses > 0] + shift, table.masses[table.masses > 0]
    error = table.relative_error + TIE
    # Each tail is added up from its own end, which keeps its small probabilities exact. As in SciPy, a probability
    # that lies just between two values gets the lesser.
    lower = TabulatedTail(values, (table.below + np.cumsum(masses)) * (1 + TIE), table.below, error)
    upper = TabulatedTail(values[::-1], (table.above + np.cumsum(masses[::-1])) * (1 - TIE), table.above, error)
    return lower, upper


def is_discrete(law: Any) -> bool:
    """SciPy's newer distributions all have both a pmf and a pdf. The pmf of a continuous one is 0, or fails."""
    if not hasattr(law, "pmf") or not hasattr(law, "support"):
        return False
    return not hasattr(law, "pdf") or bool(or_nan(law.pmf, or_nan(law.icdf, np.array([0.5])))[0] > 0)


def _without_shift(law: Any) -> tuple[Any, float]:
    """Take `loc` out of a frozen law, whose pmf misses values that are shifted by a fraction and then rounded."""
    if not hasattr(law, "dist"):
        return law, 0.0
    keywords, count = dict(law.kwds), law.dist.numargs
    shift = keywords.pop("loc", law.args[count] if len(law.args) > count else 0)
    return (law.dist(*law.args[:count], **keywords) if shift else law), float(shift)


def _on_integers(law: Any) -> Table | None:
    least, greatest = support_of(law)
    if np.isfinite(least) and np.isinf(greatest) and law.pmf(VERY_FAR) > 0:
        return _with_power_tail(law, least)
    median = float(law.median())
    if (law.pmf([median - WIDE, median + WIDE]) > NEGLIGIBLE).any():
        return None
    lesser, below = _outward(law, median - 1, -1, least)
    greater, above = _outward(law, median, 1, greatest)
    masses = np.concatenate([lesser[::-1], greater])
    error = abs(float(masses.sum()) - 1)
    if not error < SUM_ERROR:
        return None
    return Table(
        median + np.arange(-len(lesser), len(greater), dtype=float), masses / masses.sum(), below, above, error
    )


def _with_power_tail(law: Any, least: float) -> Table:
    """Tabulate from the least value, since even the median may be too far out for SciPy to find."""
    masses, rough_remainder = _outward(law, least, 1, np.inf)
    remainder = 1 - float(masses.sum())
    above = remainder if remainder > SUM_ERROR else rough_remainder
    return Table(least + np.arange(len(masses), dtype=float), masses, above=above)


def _outward(law: Any, start: float, direction: int, end: float) -> tuple[Floats, float]:
    """Return the probabilities of the integers from `start` toward `end`, and roughly that of those left out.

    They stop at `end`, where they underflow, or at the greatest length of a table. In the last case, the probability
    of the table's far half stands for that of all beyond it.
    """
    count, masses = direction * (end - start) + 1, np.empty(0)
    for length in TABLE_LENGTHS:
        masses = np.append(masses, law.pmf(start + direction * np.arange(len(masses), min(length, count))))
        if len(masses) == count or (masses[-1] == 0 and masses.any()):
            return masses, 0.0
    return masses, float(masses[len(masses) // 2 :].sum())
