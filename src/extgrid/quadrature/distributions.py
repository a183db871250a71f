"""SciPy's distributions as domains. They are reached from the cube, or from standard normal coordinates."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from extgrid.arguments import Floats
from extgrid.quadrature.domains import Domain, off_the_faces

FARTHEST = 37.0  # standard deviations: the tail beyond is about the least probability that a float can hold
SHALLOWER_TAILS = (1e-100, 1e-30, 2.0**-53, 1e-12)  # to fall back on, where a distribution has no finite quantile

Quantile = Callable[[Floats], Floats]


class Distribution(Domain):
    """The law of X, whose integral of f is E f(X)."""

    @abstractmethod
    def from_normal(self, z: Floats) -> Floats:
        """Return the points for independent standard normal coordinates, as far out as these may be."""

    def size_of(self, share: float) -> str:
        return f"an event of probability up to about {share:.2g}"


class Independent(Distribution):
    """A distribution for each axis. Each half is read from its own end, since 1 − p would lose the upper tail."""

    def __init__(self, laws: Sequence[Any]) -> None:
        self.d = len(laws)
        axes_of: dict[int, list[int]] = {}
        for axis, law in enumerate(laws):
            axes_of.setdefault(id(law), []).append(axis)
        self._groups = [(axes, *_quantiles(laws[axes[0]], axes[0])) for axes in axes_of.values()]

    def place(self, unit: Floats) -> tuple[Floats, None]:
        unit = off_the_faces(unit)
        return self._points(np.minimum(unit, 1 - unit), unit > 0.5), None

    def from_normal(self, z: Floats) -> Floats:
        return self._points(ndtr(-np.minimum(np.abs(z), FARTHEST)), z > 0)

    def _points(self, tails: Floats, upper: np.ndarray) -> Floats:
        points = np.empty(tails.shape)
        for axes, from_below, from_above in self._groups:
            p, is_upper = tails[:, axes], upper[:, axes]
            p[~is_upper], p[is_upper] = _finite(from_below, p[~is_upper]), _finite(from_above, p[is_upper])
            points[:, axes] = p
        return points


class Normal(Distribution):
    """A multivariate normal, with its directions of greatest variance on the first axes, where points are most even."""

    def __init__(self, mean: Floats, covariance: Floats) -> None:
        variances, directions = np.linalg.eigh(covariance)
        order = np.argsort(-variances, kind="stable")
        self.d, self._mean = len(mean), mean
        self._factor = directions[:, order] * np.sqrt(np.maximum(variances[order], 0))

    def place(self, unit: Floats) -> tuple[Floats, None]:
        return self.from_normal(ndtri(off_the_faces(unit))), None

    def from_normal(self, z: Floats) -> Floats:
        return self._mean + np.einsum("pk,ak->pa", z, self._factor)  # not BLAS, whose bits vary with the batch


def distributed_as(distributions: Any, d: int) -> Distribution:
    """Return the domain for one distribution on all axes, one an axis, or a frozen `multivariate_normal`."""
    if type(distributions).__name__ == "multivariate_normal_frozen":  # SciPy does not export the class
        if distributions.dim != d:
            raise ValueError(f"distributions has {distributions.dim} dimensions, but d is {d}")
        return Normal(np.array(distributions.mean, float), np.array(distributions.cov, float))
    if not isinstance(distributions, list | tuple | np.ndarray):
        return Independent([distributions] * d)
    if len(distributions) != d:
        raise ValueError(f"distributions must be one for all axes or one for each of {d}, not {len(distributions)}")
    return Independent(list(distributions))


def _quantiles(law: Any, axis: int) -> tuple[Quantile, Quantile]:
    """Return the functions from the probability of a lower tail, and of an upper one, to where it begins."""
    names = next((pair for pair in (("ppf", "isf"), ("icdf", "iccdf")) if all(hasattr(law, n) for n in pair)), None)
    if names is None:
        raise TypeError(
            f"distributions must be scipy.stats distributions such as norm(0, 1), but axis {axis} has {law!r}. "
            "The only joint distribution that can be given is a frozen multivariate_normal, on its own"
        )
    from_below, from_above = (getattr(law, name) for name in names)
    try:
        with np.errstate(all="ignore"):
            median = np.asarray(from_below(0.5))
    except TypeError:
        raise TypeError(f"distributions: axis {axis} lacks its parameters; give them, as in gamma(2)") from None
    if median.ndim:
        raise ValueError(f"distributions: axis {axis} has arrays for parameters; give a list of one for each axis")
    if not np.isfinite(median):
        raise ValueError(f"distributions: axis {axis} has parameters that SciPy rejects, such as a negative scale")
    return from_below, from_above


def _finite(quantile: Quantile, tails: Floats) -> Floats:
    """Where a distribution gives up far out in its tail, take the farthest point that it does give."""
    with np.errstate(all="ignore"):
        points = np.array(quantile(tails), float) if len(tails) else tails
        for least in SHALLOWER_TAILS:
            if (lost := ~np.isfinite(points) & (tails < least)).any():
                points[lost] = quantile(np.array([least]))
    return points
