"""Checking weights, and bringing them to a scale on which their sum neither overflows nor vanishes."""

import numbers

import numpy as np
from numpy.typing import ArrayLike, NDArray

from extgrid.arguments import Floats


class ExtinctionError(ValueError):
    """Every particle has a weight of zero, so that the run's estimate of the likelihood is zero."""


def real_array(name: str, values: ArrayLike) -> NDArray:
    """Return `values` as an array of reals, in the numeric dtype that it came with."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must be an array, but its rows differ in length") from None
    if array.dtype == object and all(isinstance(value, numbers.Real) for value in array.flat):
        array = array.astype(np.float64)
    if array.dtype.kind not in "biuf":
        found = "None" if values is None else array.dtype
        raise TypeError(f"{name} must be real numbers, not {found}")
    if np.ma.is_masked(values):
        raise ValueError(f"{name} must have no masked entries; fill them with np.ma.filled")
    return array


def relative_weights(name: str, weights: NDArray) -> Floats:
    """Check weights of any shape, and return them divided by the largest."""
    if weights.size == 0:
        raise ValueError(f"{name} is empty, with shape {weights.shape}; give at least one positive weight")
    greatest = weights.max()
    if not (weights.min() >= 0 and np.isfinite(greatest)):
        place = np.argwhere(~(np.isfinite(weights) & (weights >= 0)))[0].tolist()
        raise ValueError(
            f"{name} must be finite and not negative, but {name}{place} is {weights[tuple(place)]}. "
            "For logarithms w, pass np.exp(w - w.max())"
        )
    if greatest == 0:
        raise ValueError(f"{name} is zero everywhere; give at least one positive weight")
    with np.errstate(under="ignore"):
        return np.divide(weights, greatest, dtype=np.result_type(weights, np.float64)).astype(np.float64, copy=False)


def from_logarithms(log_weights: Floats, t: int) -> tuple[Floats, float]:
    """Return the weights of step t, scaled to add up to one, and the logarithm of their mean before that."""
    greatest = log_weights.max()
    if np.isnan(greatest) or greatest == np.inf:
        particle = int(np.argmin(log_weights < np.inf))
        raise ValueError(
            f"log_weight gave {log_weights[particle]} at step {t}, for particle {particle}. "
            "Return a finite number, or -inf for a weight of zero"
        )
    if greatest == -np.inf:
        raise ExtinctionError(
            f"all weights are zero at step {t}: log_weight gave -inf for every particle. "
            "Use more particles, or a move that reaches the states which the data allow"
        )
    with np.errstate(over="ignore", under="ignore"):
        weights = np.exp(log_weights - greatest)
        total = weights.sum()
        weights /= total
    return weights, float(greatest + np.log(total / len(weights)))
