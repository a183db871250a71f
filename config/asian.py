"""The model and the sampler of asian.yaml: a call on the average of a Black–Scholes price over d dates in a year."""

import numpy as np
from scipy.special import ndtr

SPOT = 100


def call(z: np.ndarray, strike: float, rate: float, volatility: float) -> np.ndarray:
    """The discounted payoffs on the arithmetic and on the geometric average, from standard normal steps z (m, d)."""
    step = 1 / z.shape[1]
    log_returns = (rate - volatility**2 / 2) * step + volatility * np.sqrt(step) * z
    log_prices = np.log(SPOT) + log_returns.cumsum(axis=1)
    averages = np.stack([np.exp(log_prices).mean(axis=1), np.exp(log_prices.mean(axis=1))], axis=1)
    return np.exp(-rate) * np.maximum(averages - strike, 0)


def exact(d: int, strike: float, rate: float, volatility: float) -> list[float | None]:
    """The geometric average is lognormal, so its call has a formula. The arithmetic one has none."""
    mean = np.log(SPOT) + (rate - volatility**2 / 2) * (d + 1) / (2 * d)
    deviation = volatility * np.sqrt((d + 1) * (2 * d + 1) / (6 * d**2))
    margin = (mean - np.log(strike)) / deviation
    payoff = np.exp(mean + deviation**2 / 2) * ndtr(margin + deviation) - strike * ndtr(margin)
    return [None, np.exp(-rate) * payoff]


def korobov(n: int, d: int, rng: np.random.Generator, a: int) -> np.ndarray:
    """A rank-1 lattice with the generating vector (1, a, a², …), shifted at random."""
    vector = np.array([pow(a, axis, n) for axis in range(d)])
    return (np.arange(n)[:, None] * vector % n / n + rng.random(d)) % 1
