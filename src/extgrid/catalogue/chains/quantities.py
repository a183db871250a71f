"""What a run of a chain estimates, and how repetitions are pooled without bias.

A filter's log-likelihood and weighted means are biased at small n. Only its likelihood is unbiased, alone or times a
weighted mean. So every run also stores its log-likelihood, and pooling uses that.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from extgrid.arguments import Floats
from extgrid.catalogue.chains.runs import Runnable
from extgrid.catalogue.registry import Registry
from extgrid.chains.calls import finite_where_weighted
from extgrid.chains.simulation import Simulation
from extgrid.chains.weights import real_array

LARGEST_LOGARITHM = 300  # beyond this log-likelihood, the squared error of a likelihood would not fit in a float
LARGEST_LOG_VARIANCE = 100  # a cap against overflow; it already gives a standard error above 10^18

# The standard error of a pooled likelihood is derived from a wide confidence interval for its logarithm.
MISS_PROBABILITY = 1e-6  # of that interval
LARGEST_T_QUANTILE = 15  # a cap, since with very few repetitions Student's quantile is in the hundreds
LARGEST_LOG_HALF_WIDTH = 40  # a cap against overflow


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
        """Combine two or more repetitions. As their number grows the result tends to the true value, at any n."""


class LogLikelihood(Quantity):
    name = "log-likelihood"

    def of(self, chain: Runnable, run: Simulation) -> float:
        return run.log_likelihood

    def pooled(self, estimates: Floats, log_likelihoods: Floats) -> Pooled:
        """Return the logarithm of the mean likelihood."""
        return _log_mean(log_likelihoods)


class Likelihood(Quantity):
    name = "likelihood"
    if_extinct = 0.0

    def of(self, chain: Runnable, run: Simulation) -> float:
        if abs(run.log_likelihood) > LARGEST_LOGARITHM:
            raise ValueError(
                f"its likelihood is exp({run.log_likelihood:.0f}), which is outside the supported range of "
                f"exp(±{LARGEST_LOGARITHM}); give it `estimate: log-likelihood`"
            )
        return math.exp(run.log_likelihood)

    def pooled(self, estimates: Floats, log_likelihoods: Floats) -> Pooled:
        """Return the mean likelihood. Its distribution is skewed, so its standard error comes from the log scale."""
        from scipy.special import stdtrit  # here, since it is slow to import and only the tables need it

        if not estimates.any():
            return Pooled(0.0, 0.0)
        quantile = min(stdtrit(len(estimates) - 1, 1 - MISS_PROBABILITY / 2), LARGEST_T_QUANTILE)
        log_half_width = min(quantile * _log_mean(log_likelihoods).standard_error, LARGEST_LOG_HALF_WIDTH)
        return Pooled(estimates.mean(), estimates.mean() * math.expm1(log_half_width) / quantile)


class Mean(Quantity):
    """The weighted mean of the model's `value` over the particles at the last step."""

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
            raise ValueError(f"value must return one number per particle, shape ({n},), not {values.shape}")
        finite = finite_where_weighted("value", chain.steps - 1, values.reshape(n, 1), run.weights)
        return float((run.weights * finite[:, 0]).sum())  # a dot product's last bits would vary by processor

    def pooled(self, estimates: Floats, log_likelihoods: Floats) -> Pooled:
        """Weight each repetition by its likelihood. For a chain without weights, that gives the plain mean."""
        count, weights = len(estimates), np.exp(log_likelihoods - log_likelihoods.max())
        mean = float(np.average(estimates, weights=weights))
        observed = np.square(weights / weights.mean() * (estimates - mean)).sum() / (count - 1)
        spread = float(estimates.var(ddof=1))
        expected = spread * (1 + _lognormal_variation(log_likelihoods)) if spread else 0
        return Pooled(mean, math.sqrt(max(observed, expected) / count))


def _log_mean(logarithms: Floats) -> Pooled:
    """Return log(mean(exp(logarithms))) and its standard error. Some of the logarithms may be −inf."""
    relative, finite = np.exp(logarithms - logarithms.max()), logarithms[np.isfinite(logarithms)]
    observed = relative.var(ddof=1) / relative.mean() ** 2
    variation = max(observed, _lognormal_variation(finite)) if len(finite) > 1 else observed
    return Pooled(logarithms.max() + math.log(relative.mean()), math.sqrt(variation / len(logarithms)))


def _lognormal_variation(logarithms: Floats) -> float:
    """Return the variance over the squared mean, if the logarithms are normal, as those of a long filter are.

    If they vary much, the mean depends on values too rare to be in the sample, whose variance is then too small.
    """
    return math.expm1(min(logarithms.var(ddof=1), LARGEST_LOG_VARIANCE))


LOG_LIKELIHOOD, LIKELIHOOD, MEAN = LogLikelihood(), Likelihood(), Mean()
QUANTITIES: Registry[Quantity] = Registry(LOG_LIKELIHOOD, LIKELIHOOD, MEAN)
