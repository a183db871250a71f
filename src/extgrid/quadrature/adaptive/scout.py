"""The scout: one fixed run of scrambled Sobol' points, which finds features and foretells how such runs would do."""

import numpy as np

from extgrid.arguments import MAX_POINTS, Floats
from extgrid.quadrature.adaptive.ledger import Ledger
from extgrid.quadrature.evaluation import Evaluator
from extgrid.sampling.baselines import OwenSobol

KEY = 0x5C007  # any would do
FEW_HITS = 16  # if so few points carry nine tenths of f's variation, the scout may have missed other features
CHI_SQUARE_MEDIAN = 0.455  # with one degree of freedom


class Scout:
    """It begins the ledger with `size` points, a power of two."""

    def __init__(self, f: Evaluator, size: int) -> None:
        self.sampler, self.drawn = OwenSobol(f.d), 0
        self.points = self._next(size)
        self.ledger = Ledger(f, self.points, f(self.points.copy()))
        self.values = self.ledger.values

    def look_further(self, count: int) -> None:
        if count > 0:
            self.ledger.look_up(self._next(count))

    def has_seen_little(self) -> bool:
        """Whether nearly all of f's variation lies at a few points. Ask before the ledger holds any others."""
        sizes = np.sort(np.abs(self.ledger.values))
        return bool(sizes[-min(FEW_HITS, len(sizes) // FEW_HITS + 1) :].sum() >= 0.9 * sizes.sum())

    def _next(self, count: int) -> Floats:
        self.drawn += count
        return self.sampler.stretch(self.drawn - count, self.drawn, MAX_POINTS, KEY, 1)


def run_variance(values: Floats, size: int) -> float:
    """Foretell the variance of a Sobol' run of `size` points from the values along one shorter run.

    A run's error is a sum of the Walsh coefficients of f that it cannot tell from the mean. Most of the run's own
    Walsh coefficients are sums of the same kind, so their median measures it (compare Hickernell and Jiménez Rugama,
    "Reliable adaptive cubature using digital sequences", 2016). Variance falls as size^−1 to size^−3: take the middle.
    """
    coefficients = values.reshape(-1, 1)
    while len(coefficients) > 1:
        one, other = np.split(coefficients, 2)
        coefficients = np.concatenate([one + other, one - other], axis=1) / 2
    return float(np.median(coefficients**2)) / CHI_SQUARE_MEDIAN * (len(values) / size) ** 2
