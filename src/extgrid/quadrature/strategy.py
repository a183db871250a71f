"""The contract between the driver and the strategies of `integrate_adaptive`.

A strategy looks at f, and offers candidates. A candidate is a way to estimate the integral from fresh random points,
usually after a change of variables or with a control variate whose integral is known. It is fixed before any fresh
point is drawn, so its estimate is unbiased however poor the fit was.

To add a strategy, write a module in `strategies/` with a subclass of each class below, and add it to the list in
`strategies/__init__.py`. A candidate that averages over Sobol' points can build on `rqmc.Replicates`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

from extgrid.arguments import Floats, Words
from extgrid.quadrature.domains import Domain
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.pilot_sample import PilotSample
from extgrid.quadrature.result import Result


class Problem(NamedTuple):
    """Some of f's columns, to be integrated with a budget of n evaluations in all."""

    f: Evaluator
    n: int
    columns: int = 1  # How many. Until the pilot sample is drawn, that is not known, and is taken to be one.
    share: float = 1.0  # The fraction of the whole budget that n is, if other columns have the rest.


class Candidate(ABC):
    """A way to estimate the mean of f over the unit cube from fresh points. It never changes."""

    name = ""  # It tells apart the candidates of one fit.
    depends_on_fit = True  # If not, an estimate can be extended even after f has been fitted again.

    @property
    def least_points(self) -> int:
        """The fewest points that it can make an estimate from."""
        return 1

    @abstractmethod
    def predicted_error(self, n: int) -> Floats:
        """Return for each column the square root of the variance that n points would give, or infinity if unknown.

        The variance itself could overflow or underflow, where f's values are very large or very small.
        """

    @abstractmethod
    def estimate(self, f: Evaluator, n: int, keys: Words) -> Result:
        """Make one estimate from at most n evaluations for each key. None may depend on the other keys."""

    def extend(self, f: Evaluator, n: int, keys: Words, progress: Any) -> tuple[Result, Any]:
        """Estimate for one key, and also return plain, picklable data from which the estimate can be extended.

        If that `progress` is given back, the result includes the earlier points and at most n new ones. By default
        it is None, and a resumed run averages independent estimates instead.
        """
        return self.estimate(f, n, keys), None


class Strategy(ABC):
    """A way to find candidates. Its fit must depend on f's values alone, so that a resumed run can repeat it."""

    takes_several_columns = True  # If not, the driver gives it one column at a time.

    def fitting_cost(self, problem: Problem) -> int:
        """Return how many evaluations it wants for its fit, beyond the pilot sample.

        The pilot sample is drawn only if this is positive for some strategy. Otherwise it is empty.
        """
        return 0

    @abstractmethod
    def applies(self, problem: Problem, pilot: PilotSample) -> bool:
        """Say whether a fit is worth trying, without calling f."""

    @abstractmethod
    def fit(self, problem: Problem, pilot: PilotSample, budget: int) -> list[Candidate]:
        """Return any number of candidates, from at most `budget` evaluations: half its `fitting_cost` or more."""


@dataclass(frozen=True)
class ChangeOfVariables(Candidate):
    """Another candidate, applied to f as seen through a `domain` that weights its departure from a `usual` value."""

    inner: Candidate
    domain: Domain
    usual: Floats | float = 0.0

    @property
    def name(self) -> str:  # type: ignore[override]
        return f"{self.inner.name}, after a change of variables"

    @property
    def least_points(self) -> int:
        return self.inner.least_points

    def predicted_error(self, n: int) -> Floats:
        return self.inner.predicted_error(n)

    def estimate(self, f: Evaluator, n: int, keys: Words) -> Result:
        """Take one key at a time, because the last bits of a matrix product depend on the size of the batch."""
        view = f.over(self.domain, self.usual)
        return Result.concatenate([self.inner.estimate(view, n, key) for key in keys[:, None]], axis=0)

    def extend(self, f: Evaluator, n: int, keys: Words, progress: Any) -> tuple[Result, Any]:
        return self.inner.extend(f.over(self.domain, self.usual), n, keys, progress)
