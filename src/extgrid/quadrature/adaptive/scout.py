"""The scout: one fixed run of scrambled Sobol' points, which finds features and foretells how such runs would do."""

import math

import numpy as np

from extgrid.arguments import MAX_POINTS, Floats
from extgrid.quadrature.adaptive.ledger import Ledger
from extgrid.quadrature.evaluation import Evaluator
from extgrid.sampling.baselines import OwenSobol

KEY = 0x5C007  # any would do
FEW_HITS = 16  # if so few points carry nine tenths of f's variation, the scout may have missed other features
TYPICAL, CHI_SQUARE = 0.6, 0.708  # a quantile, and that of χ². The median can be 0 where just two points hit


class Scout:
    """It begins a ledger of at most `budget` points with `size` of them, a power of two."""

    def __init__(self, f: Evaluator, size: int, budget: int) -> None:
        self.sampler, self.drawn = OwenSobol(f.d), 0
        self.points = self._next(size)
        self.ledger = Ledger(f, self.points, f(self.points.copy()), budget)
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

    The finest Walsh coefficients of a run are contrasts between two halves of it. If doubling a run divides its
    variance by ρ, they have ρ − 1 times that variance, and there are many of them (compare Hickernell and Jiménez
    Rugama, "Reliable adaptive cubature using digital sequences", 2016). The run's quarters give ρ.
    This is close for jumps. The smoother f is, and the nearer to a sum over many axes, the more it errs high.
    """
    whole, quarters = _contrast_variance(values[None]), _contrast_variance(values.reshape(4, -1))
    rho = min(max(math.sqrt(quarters / whole), 2), 8) if whole else 2  # the rates of noise and of a smooth f
    further = math.log2(size / len(values)) - 1  # doublings after the first. Rates tend to rise, so lean that way
    return whole / (rho - 1) / rho / min(1.3 * rho, 8) ** further


def _contrast_variance(runs: Floats) -> float:
    """Return the variance of a typical one of the finest Walsh coefficients of some runs (run, point)."""
    one, other = np.split(runs.T[..., None], 2)
    coefficients = (one - other) / 2
    while len(coefficients) > 1:
        one, other = np.split(coefficients, 2)
        coefficients = np.concatenate([one + other, one - other], axis=2) / 2
    return float(np.quantile(coefficients**2, TYPICAL)) / CHI_SQUARE
