"""Chains whose answers are known exactly, against which a method's error can be measured.

>>> from extgrid.chains.models import LinearGaussian
>>> model = LinearGaussian(d=2, steps=10)
>>> abs(model.estimate(model.simulate(1024, rng=1)) - model.exact) < 0.02
True
"""

import math
import numbers
from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
import scipy  # which loads scipy.special only when a model first uses it

from extgrid.arguments import MAX_DIMENSION, Floats, whole_number
from extgrid.chains.calls import Key, LogWeight
from extgrid.chains.resampling import uniform_points
from extgrid.chains.simulation import Simulation, simulate


class Model(ABC):
    """A model for `simulate`, with one quantity to estimate from its result and the exact value of that quantity.

    Attributes
    ----------
    d : int
        The dimension. Each model takes that many uniform numbers per step.
    steps : int
        The number of times t, counting t = 0.
    exact : float
        The true value of what `estimate` estimates.
    """

    name: ClassVar[str]

    def __init__(self, d: int, steps: int) -> None:
        self.d = self.uniforms = whole_number("d", d, 1, MAX_DIMENSION)
        self.steps = whole_number("steps", steps, 1)
        self.log_weight: LogWeight | None = None
        self.key: Key | None = None

    @abstractmethod
    def start(self, u: Floats) -> Floats: ...

    @abstractmethod
    def move(self, t: int, states: Floats, u: Floats) -> Floats: ...

    @abstractmethod
    def estimate(self, result: Simulation) -> float:
        """Return the estimate of `exact` that a result of `simulate` gives."""

    @property
    @abstractmethod
    def exact(self) -> float: ...

    def simulate(self, n: int, **options: Any) -> Simulation:
        """Run `extgrid.simulate` on this model with n particles, and options such as `method`, `history` or `rng`."""
        parts: dict[str, Any] = {"uniforms": self.uniforms, "log_weight": self.log_weight, "key": self.key}
        return simulate(self.start, self.move, n, self.steps, **parts, **options)


class LinearGaussian(Model):
    """The log-likelihood of a linear Gaussian model, by a guided filter. The Kalman filter gives it exactly.

    X_t = F X_(t−1) + V_t from X_(−1) = 0, and Y_t = X_t + W_t, with standard normal V and W and
    F_ij = 0.4^(1 + |i − j|), as in Guarniero, Johansen and Lee, "The iterated auxiliary particle filter" (2017).
    Particles are proposed from the distribution of X_t given X_(t−1) and Y_t, and are weighted by the density of Y_t
    given X_(t−1).

    The `observations` are simulated from the model, and are fixed for each d and `data_set`. A model with more steps
    begins with the same observations.

    Parameters
    ----------
    d : int
        The dimension of X and Y, from 1 to 64.
    steps : int
        The number of observations.
    data_set : int
        The number of the simulated data set, from 0 to 2^32 − 1.
    """

    name = "linear-gaussian"
    COUPLING = 0.4

    def __init__(self, *, d: int = 2, steps: int = 50, data_set: int = 0) -> None:
        super().__init__(d, steps)
        axes = np.arange(self.d)
        self.transition = self.COUPLING ** (1.0 + np.abs(axes[:, None] - axes))  # F, which is symmetric
        self.observations = self._observe(whole_number("data_set", data_set, 0, 2**32 - 1))
        self.log_weight = self._log_predictive_density

    def start(self, u: Floats) -> Floats:
        return self.move(0, np.zeros(u.shape), u)

    def move(self, t: int, states: Floats, u: Floats) -> Floats:
        return (states @ self.transition + self.observations[t]) / 2 + math.sqrt(1 / 2) * scipy.special.ndtri(u)

    def log_transition(self, t: int, previous: Floats, states: Floats) -> Floats:
        """Return the log-density of X_t given X_(t−1), for `Simulation.smooth`."""
        noise = states - previous @ self.transition
        return -np.einsum("ij,ij->i", noise, noise) / 2 - self.d / 2 * math.log(2 * math.pi)

    def estimate(self, result: Simulation) -> float:
        return result.log_likelihood

    @property
    def exact(self) -> float:
        return self.kalman()[0]

    def kalman(self) -> tuple[float, Floats]:
        """Return the exact log-likelihood, and the exact mean of X_t given Y_0 … Y_t for each t."""
        identity, transition = np.eye(self.d), self.transition
        mean, covariance = np.zeros(self.d), np.zeros((self.d, self.d))
        log_likelihood, means = 0.0, []
        for observation in self.observations:
            mean, covariance = transition @ mean, transition @ covariance @ transition + identity
            surprise, precision = observation - mean, np.linalg.inv(covariance + identity)
            log_likelihood += (np.linalg.slogdet(precision / (2 * np.pi))[1] - surprise @ precision @ surprise) / 2
            gain = covariance @ precision
            mean, covariance = mean + gain @ surprise, covariance - gain @ covariance
            means.append(mean)
        return float(log_likelihood), np.array(means)

    def _log_predictive_density(self, t: int, previous: Floats | None, states: Floats) -> Floats:
        surprise = self.observations[t] - (np.zeros(states.shape) if previous is None else previous @ self.transition)
        return -np.einsum("ij,ij->i", surprise, surprise) / 4 - self.d / 2 * math.log(4 * math.pi)

    def _observe(self, data_set: int) -> Floats:
        # The package's own stream, unlike NumPy's distributions, is the same in every release.
        noise = scipy.special.ndtri(uniform_points(self.steps, 2 * self.d, key=data_set << 32 | self.d))
        state, observations = np.zeros(self.d), []
        for state_noise, observation_noise in noise.reshape(self.steps, 2, self.d):
            state = self.transition @ state + state_noise
            observations.append(state + observation_noise)
        return np.array(observations)


class GeometricAsian(Model):
    """The Black–Scholes price of a call on the geometric mean of d independent asset prices at `steps` times.

    The times are evenly spaced over a year. A state has d + 1 coordinates: the logarithm of each price divided by
    `spot`, and the sum of all those logarithms so far. With `keyed`, chains are sorted by the sum that they would end
    with if the prices stayed constant, which is all that the distribution of their payoff depends on.

    Parameters
    ----------
    d : int
        The number of assets, from 1 to 64.
    steps : int
        The number of times at which prices enter the mean.
    spot, strike : float
        The price of each asset today, and the call's strike.
    rate, volatility : float
        The continuously compounded annual interest rate, and each asset's annual volatility.
    keyed : bool
        Whether to sort by one number in place of the whole state.
    """

    name = "geometric-asian"

    def __init__(
        self,
        *,
        d: int = 1,
        steps: int = 16,
        spot: float = 100.0,
        strike: float = 100.0,
        rate: float = 0.05,
        volatility: float = 0.2,
        keyed: bool = False,
    ) -> None:
        super().__init__(d, steps)
        self.spot, self.strike = _real("spot", spot, above=0), _real("strike", strike, above=0)
        self.discount = math.exp(-_real("rate", rate))
        self.deviation = _real("volatility", volatility, above=0) / math.sqrt(self.steps)  # of one step
        self.drift = rate / self.steps - self.deviation**2 / 2
        if not isinstance(keyed, bool):
            raise TypeError(f"keyed must be True or False, not {keyed!r}")
        self.key = self._projected_sum if keyed else None

    def start(self, u: Floats) -> Floats:
        return self.move(0, np.zeros((len(u), self.d + 1)), u)

    def move(self, t: int, states: Floats, u: Floats) -> Floats:
        log_prices = states[:, :-1] + self.drift + self.deviation * scipy.special.ndtri(u)
        return np.column_stack([log_prices, states[:, -1] + log_prices.sum(axis=1)])

    def value(self, states: Floats) -> Floats:
        """Return the discounted payoff of each final state."""
        average = self.spot * np.exp(states[:, -1] / (self.d * self.steps))
        return self.discount * np.maximum(average - self.strike, 0)

    def estimate(self, result: Simulation) -> float:
        return float(self.value(result.states).mean())

    @property
    def exact(self) -> float:
        # The logarithm of the average is normal. Each step counts in it by the fraction of the prices that follow.
        fractions = np.arange(1, self.steps + 1) / self.steps
        mean = math.log(self.spot) + self.drift * fractions.sum()
        deviation = self.deviation * np.linalg.norm(fractions) / math.sqrt(self.d)
        moneyness = (mean - math.log(self.strike)) / deviation
        expected_average = math.exp(mean + deviation**2 / 2)
        return self.discount * float(
            expected_average * scipy.special.ndtr(moneyness + deviation) - self.strike * scipy.special.ndtr(moneyness)
        )

    def _projected_sum(self, t: int, states: Floats) -> Floats:
        return states[:, -1] + (self.steps - 1 - t) * states[:, :-1].sum(axis=1)


class PositiveWalk(Model):
    """The probability that d independent normal random walks all stay positive: a model whose weights are 0 or 1.

    By Sparre Andersen's theorem, one walk does so for m steps with probability C(2m, m) / 4^m.

    Parameters
    ----------
    d : int
        The number of walks, from 1 to 64.
    steps : int
        The length m of each.
    """

    name = "positive-walk"

    def __init__(self, *, d: int = 1, steps: int = 50) -> None:
        super().__init__(d, steps)
        self.log_weight = self._log_survival

    def start(self, u: Floats) -> Floats:
        return scipy.special.ndtri(u)

    def move(self, t: int, states: Floats, u: Floats) -> Floats:
        return states + scipy.special.ndtri(u)

    def estimate(self, result: Simulation) -> float:
        return math.exp(result.log_likelihood)

    @property
    def exact(self) -> float:
        return (math.comb(2 * self.steps, self.steps) / 4**self.steps) ** self.d

    def _log_survival(self, t: int, previous: Floats | None, states: Floats) -> Floats:
        return np.where((states > 0).all(axis=1), 0.0, -np.inf)


MODELS: dict[str, type[Model]] = {kind.name: kind for kind in (LinearGaussian, GeometricAsian, PositiveWalk)}


def _real(name: str, value: object, above: float = -math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not above < float(value) < math.inf:
        limit = f" and above {above}" if above > -math.inf else ""
        raise ValueError(f"{name} must be finite{limit}, not {value}")
    return float(value)
