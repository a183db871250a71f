"""An example integrand. Editing this file recomputes the results that rest on it."""

import numpy as np
from scipy.special import ndtri


def payoff(x: np.ndarray) -> np.ndarray:
    """A digital option that pays 1 if the mean of d independent lognormal prices ends above 1.1.

    An integrand takes points of the unit cube as an array of shape (m, d), and returns m values.
    """
    prices = np.exp(0.2 * ndtri(x))
    return prices.mean(axis=1) > 1.1
