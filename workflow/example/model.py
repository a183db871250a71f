"""A call on the mean of d prices over one year, with a volatility that an earlier rule has estimated."""

from pathlib import Path

import numpy as np

VOLATILITY = float(Path("volatility.txt").read_text())


def call(z: np.ndarray) -> np.ndarray:
    """Each row of z holds the standard normal steps of one path. The price starts at the strike, which is 100."""
    step_deviation = VOLATILITY / np.sqrt(z.shape[1])
    prices = 100 * np.exp(np.cumsum(step_deviation * z - step_deviation**2 / 2, axis=1))
    return np.maximum(prices.mean(axis=1) - 100, 0)
