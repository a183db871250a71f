"""An example integrand. Editing this file recomputes the results that depend on it."""

import numpy as np
from scipy.special import ndtri


def payoff(x: np.ndarray, strike: float = 1.1) -> np.ndarray:
    """A digital option that pays 1 if the mean of d independent lognormal prices ends above the strike.

    An integrand takes points of the unit cube as an array of shape (m, d), and returns m values.
    """
    prices = np.exp(0.2 * ndtri(x))
    return prices.mean(axis=1) > strike
