"""Array types and a few functions that the parts of the integrator share."""

import numpy as np
from numpy.typing import NDArray

from extgrid.arguments import Floats

Integers = NDArray[np.int64]
Truths = NDArray[np.bool_]


def norms(rows: Floats, power: int = 2) -> Floats:
    """Return the 2-norm or 4-norm along the last axis, even if the squares would overflow or underflow."""
    largest = np.abs(rows).max(axis=-1, initial=0)
    squares = np.square(rows / np.where(largest > 0, largest, 1)[..., None])
    return largest * (squares if power == 2 else np.square(squares)).sum(axis=-1) ** (1 / power)


def ratios(numerators: Floats, denominators: Floats) -> Floats:
    """Divide without warnings. Equal numbers give 1, even if both are 0 or both are infinite."""
    with np.errstate(all="ignore"):
        return np.where(numerators == denominators, 1, numerators / denominators)


def effective_shares(departures: Floats) -> Floats:
    """Return each column's effective sample size as a fraction of the points, or 0 if it has no departures."""
    largest = np.abs(departures).max(axis=0)
    sizes = np.abs(departures) / np.where(largest > 0, largest, 1)
    return sizes.mean(axis=0) ** 2 / np.where(largest > 0, np.square(sizes).mean(axis=0), 1)
