"""SciPy's distributions as domains. They are reached from the cube, or from standard normal coordinates."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from extgrid.arguments import Floats
from extgrid.quadrature.domains.base import NEAREST, Domain, Truncation, off_the_faces
from extgrid.quadrature.domains.discrete import is_discrete, tabulated_tails
from extgrid.quadrature.domains.quantiles import Tail, checked_tails, quantile_functions, support_of

FARTHEST = 37.0  # The normal tail beyond so many deviations is about the least probability that a float can hold.
NEAR_END = 0.01  # A tail that is truncated within this share of its length from its end has lost next to no values.
FACTOR_ERROR = 1e-13  # A factor of a covariance may miss a correlation or a relative variance by at most this much.


class Distribution(Domain):
    """The law of X, whose integral of f is E f(X)."""

    is_distribution = True

    @abstractmethod
    def from_normal(self, z: Floats) -> Floats:
        """Return the points for independent standard normal coordinates, as far out as these may be."""

    def relative_errors(self, z: Floats) -> Floats:
        """Return how far rounding in each point may change the probability of the tail beyond it, relative to that."""
        return np.full(len(z), np.finfo(float).eps)

    def needs_safeguards(self) -> bool:
        """Whether SciPy's own quantiles, or the plain factor of a covariance, could give other points than these."""
        return False

    def size_of(self, share: float) -> str:
        return f"an event of probability up to about {share:.2g}"


class Independent(Distribution):
    """A distribution for each axis. Each half is read from its own end, since 1 − p would lose the upper tail."""

    def __init__(self, laws: Sequence[Any], names: Sequence[str] = ()) -> None:
        self.d = len(laws)
        axes_of: dict[int, list[int]] = {}
        for axis, law in enumerate(laws):
            axes_of.setdefault(id(law), []).append(axis)
        self._laws = [(axes, laws[axes[0]]) for axes in axes_of.values()]
        for axes, law in self._laws:
            _validate(law, repr(names[axes[0]]) if names else f"axis {axes[0]}")

    @cached_property
    def _groups(self) -> list[tuple[list[int], Tail, Tail]]:
        """The axes that share a law, with its lower and upper tail. Only a domain that is used pays for these."""
        return [(axes, *_tails(law)) for axes, law in self._laws]

    def place(self, unit: Floats) -> tuple[Floats, None]:
        unit = off_the_faces(unit)
        return self._points(np.minimum(unit, 1 - unit), unit > 0.5), None

    def signature(self) -> Floats:
        of_axis = {axis: (lower, upper) for axes, lower, upper in self._groups for axis in axes}
        return np.concatenate([tail.signature() for axis in range(self.d) for tail in of_axis[axis]])

    def from_normal(self, z: Floats) -> Floats:
        return self._points(_tail_probabilities(z), z > 0)

    def relative_errors(self, z: Floats) -> Floats:
        probabilities, errors = _tail_probabilities(z), super().relative_errors(z)
        for axes, lower, upper in self._groups:
            for axis in axes:
                p = probabilities[:, axis]
                errors += np.where(z[:, axis] > 0, upper.relative_errors(p), lower.relative_errors(p))
        return errors

    def truncations(self) -> list[Truncation]:
        found = []
        for (axes, law), (_, lower, upper) in zip(self._laws, self._groups, strict=True):
            for side, tail in ((-1, lower), (1, upper)):
                if tail.depth:
                    is_near_end = _is_near_end(law, side, tail)
                    found += [Truncation(axis, side, tail.depth, is_near_end) for axis in axes]
        return found

    def needs_safeguards(self) -> bool:
        is_cut_short = any(cut.depth > NEAREST and not cut.is_near_end for cut in self.truncations())
        return is_cut_short or any(is_discrete(law) for _, law in self._laws)

    def _points(self, probabilities: Floats, in_upper_half: np.ndarray) -> Floats:
        points = np.empty(probabilities.shape)
        for axes, lower, upper in self._groups:
            p, is_upper = probabilities[:, axes], in_upper_half[:, axes]
            p[~is_upper], p[is_upper] = lower.quantiles(p[~is_upper]), upper.quantiles(p[is_upper])
            points[:, axes] = p
        return points


class Normal(Distribution):
    """A multivariate normal, with its directions of greatest variance on the first axes, where points are most even."""

    def __init__(self, mean: Floats, covariance: Floats) -> None:
        self.d, self._mean, self._covariance = len(mean), mean, covariance
        self._factor = _accurate_factor(covariance)

    def needs_safeguards(self) -> bool:
        return not np.array_equal(self._factor, _principal_components(self._covariance))

    def signature(self) -> Floats:
        return np.append(self._mean, self._covariance)

    def place(self, unit: Floats) -> tuple[Floats, None]:
        return self.from_normal(ndtri(off_the_faces(unit))), None

    def from_normal(self, z: Floats) -> Floats:
        return self._mean + np.einsum("pk,ak->pa", z, self._factor)  # not BLAS, whose bits vary with the batch


def distributed_as(distributions: Any, d: int) -> Distribution:
    """Return the domain for one distribution on all axes, a list or a mapping of them, or a `multivariate_normal`."""
    if isinstance(distributions, Mapping):
        names = list(distributions)
        if not all(isinstance(name, str) for name in names):
            raise TypeError(f"distributions: the names of the inputs must be strings, not {names}")
        if len(names) != d:
            raise ValueError(f"distributions names {len(names)} inputs ({', '.join(names)}), but d is {d}")
        return Independent(list(distributions.values()), names)
    if type(distributions).__name__ == "multivariate_normal_frozen":  # SciPy does not export the class
        if distributions.dim != d:
            raise ValueError(f"distributions has {distributions.dim} dimensions, but d is {d}")
        return Normal(np.array(distributions.mean, float), np.array(distributions.cov, float))
    if not isinstance(distributions, list | tuple | np.ndarray):
        return Independent([distributions] * d)
    if len(distributions) != d:
        raise ValueError(f"distributions must be one for all axes or one for each of {d}, not {len(distributions)}")
    return Independent(list(distributions))


def _validate(law: Any, label: str) -> None:
    functions = quantile_functions(law)
    if functions is None:
        raise TypeError(
            f"distributions must be scipy.stats distributions such as norm(0, 1), but {label} has {law!r}. "
            "The only joint distribution that can be given is a frozen multivariate_normal, on its own"
        )
    # Any of a law's functions shows bad parameters. The median of a discrete law can be too costly to find.
    function = law.pmf if hasattr(law, "pmf") and not hasattr(law, "pdf") else functions[0]
    try:
        with np.errstate(all="ignore"):
            value = np.asarray(function(np.array(0.5)))
    except TypeError:
        raise TypeError(f"distributions: {label} lacks its parameters; give them, as in gamma(2)") from None
    if value.ndim:
        raise ValueError(f"distributions: {label} has arrays for parameters; give a list of one for each axis")
    if not np.isfinite(value):
        raise ValueError(f"distributions: {label} has parameters that SciPy rejects, such as a negative scale")


def _tails(law: Any) -> tuple[Tail, Tail]:
    with np.errstate(all="ignore"):
        if is_discrete(law):
            return tabulated_tails(law) or checked_tails(law, step=1)
        return checked_tails(law, step=0)


def _is_near_end(law: Any, side: int, tail: Tail) -> bool:
    end = support_of(law)[side > 0]
    median, farthest = tail.quantiles(np.array([0.5, tail.depth]))
    return bool(abs(end - farthest) <= NEAR_END * abs(farthest - median))


def _tail_probabilities(z: Floats) -> Floats:
    return ndtr(-np.minimum(np.abs(z), FARTHEST))


def _accurate_factor(covariance: Floats) -> Floats:
    """Return the principal components of the covariance, or if rounding spoils them, those of the correlations.

    An eigenvalue is accurate only relative to the largest, so inputs on very different scales lose the small ones.
    """
    deviations, factor = np.sqrt(np.maximum(np.diag(covariance), 0)), _principal_components(covariance)
    if (np.abs(factor @ factor.T - covariance) <= FACTOR_ERROR * np.outer(deviations, deviations)).all():
        return factor
    scales = np.where(deviations > 0, deviations, 1)
    return deviations[:, None] * _principal_components(covariance / scales / scales[:, None])


def _principal_components(covariance: Floats) -> Floats:
    """Return a matrix A with A Aᵀ = `covariance`, whose columns are orthogonal and fall in length."""
    variances, directions = np.linalg.eigh(covariance)
    order = np.argsort(-variances, kind="stable")
    return directions[:, order] * np.sqrt(np.maximum(variances[order], 0))
