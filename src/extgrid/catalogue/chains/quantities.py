"""What a run estimates, and how repetitions are pooled so that their bias at small n does not remain.

Only the likelihood is unbiased, alone or times a weighted mean. So every run stores its logarithm too.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from extgrid.arguments import Floats
from extgrid.catalogue.chains.runs import Runnable
from extgrid.catalogue.registry import Registry
from extgrid.chains.calls import finite_where_weighted
from extgrid.chains.simulation import Simulation
from extgrid.chains.weights import real_array

LARGEST_LOGARITHM = 300  # of a likelihood whose squared errors a float still holds
HOPELESS_VARIANCE = 100  # of a log-likelihood: it gives a standard error above 10^18, and more could overflow
RARE = 1e-6  # the chance of a miss, at the reach where a likelihood's error is worked out
MOST_ERRORS = 15  # in that reach, which for very few repetitions would be hundreds
LARGEST_LOG_REACH = 40  # short of overflow


class Pooled(NamedTuple):
    mean: float
    standard_error: float


class Quantity(ABC):
    name: str
    needs_weights = True
    if_extinct: float | None = None  # its estimate when every particle has died, if it has one

    @abstractmethod
    def of(self, chain: Runnable, run: Simulation) -> float: ...

    @abstractmethod
    def pooled(self, estimates: Floats, log_likelihoods: Floats) -> Pooled:
        """What two or more repetitions say together. With ever more of them it tends to the truth, at any n."""


class LogLikelihood(Quantity):
    name = "log-likelihood"

    def of(self, chain: Runnable, run: Simulation) -> float:
        return run.log_likelihood

    def pooled(self, estimates: Floats, log_likelihoods: Floats) -> Pooled:
        """The logarithm of the mean likelihood."""
        return _log_mean(log_likelihoods)


class Likelihood(Quantity):
    name = "likelihood"
    if_extinct = 0.0

    def of(self, chain: Runnable, run: Simulation) -> float:
        if abs(run.log_likelihood) > LARGEST_LOGARITHM:
            raise ValueError(
                f"its likelihood is exp({run.log_likelihood:.0f}), and the limits are exp(±{LARGEST_LOGARITHM}); "
                "give it `estimate: log-likelihood`"
            )
        return math.exp(run.log_likelihood)

    def pooled(self, estimates: Floats, log_likelihoods: Floats) -> Pooled:
        """A few repetitions tend to fall short of a skewed mean. So its error is worked out on the log scale."""
        if not estimates.any():
            return Pooled(0.0, 0.0)
        errors = min(stdtrit(len(estimates) - 1, 1 - RARE / 2), MOST_ERRORS)
        log_reach = min(errors * _log_mean(log_likelihoods).standard_error, LARGEST_LOG_REACH)
        return Pooled(estimates.mean(), estimates.mean() * math.expm1(log_reach) / errors)


class Mean(Quantity):
    """Of the model's `value` at the last step, by the particles' weights."""

    name = "mean"
    needs_weights = False

    def of(self, chain: Runnable, run: Simulation) -> float:
        n = len(run.states)
        values = real_array("the result of value", run.states if chain.value is None else chain.value(run.states))
        if values.shape not in ((n,), (n, 1)):
            if chain.value is None:
                raise ValueError(
                    f"its states have {values.shape[1]} coordinates, so it needs a function `value` that says what "
                    "to take the mean of, such as lambda states: states[:, 0]"
                )
            raise ValueError(f"value must return one number a particle, shape ({n},), not {values.shape}")
        finite = finite_where_weighted("value", chain.steps - 1, values.reshape(n, 1), run.weights)
        return float((run.weights * finite[:, 0]).sum())  # not BLAS, whose bits vary

    def pooled(self, estimates: Floats, log_likelihoods: Floats) -> Pooled:
        """Each repetition counts by its likelihood. Without weights, that is the plain mean."""
        count, weights = len(estimates), np.exp(log_likelihoods - log_likelihoods.max())
        mean = float(np.average(estimates, weights=weights))
        seen = np.square(weights / weights.mean() * (estimates - mean)).sum() / (count - 1)
        spread = float(estimates.var(ddof=1))
        expected = spread * (1 + _lognormal_variation(log_likelihoods)) if spread else 0
        return Pooled(mean, math.sqrt(max(seen, expected) / count))


def _log_mean(logarithms: Floats) -> Pooled:
    """The logarithm of the mean of numbers that are given by theirs. Some of them may be zero."""
    relative, finite = np.exp(logarithms - logarithms.max()), logarithms[np.isfinite(logarithms)]
    seen = relative.var(ddof=1) / relative.mean() ** 2
    variation = max(seen, _lognormal_variation(finite)) if len(finite) > 1 else seen
    return Pooled(logarithms.max() + math.log(relative.mean()), math.sqrt(variation / len(logarithms)))


def _lognormal_variation(logarithms: Floats) -> float:
    """The variance over the squared mean, if the logarithms are normal, as those of a long filter are.

    Where they vary much, the mean rests on values too rare to have been seen, and the sample's own variance misleads.
    """
    return math.expm1(min(logarithms.var(ddof=1), HOPELESS_VARIANCE))


LOG_LIKELIHOOD, LIKELIHOOD, MEAN = LogLikelihood(), Likelihood(), Mean()
QUANTITIES: Registry[Quantity] = Registry(LOG_LIKELIHOOD, LIKELIHOOD, MEAN)
