"""SciPy's distributions as domains. They are reached from the cube, or from standard normal coordinates."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from extgrid.arguments import Floats
from extgrid.kernels.jit import kernel
from extgrid.quadrature.arrays import Truths
from extgrid.quadrature.domains.base import NEAREST, Domain, Truncation, off_the_faces
from extgrid.quadrature.domains.closed_forms import ClosedForm, identity_of, member_of_family
from extgrid.quadrature.domains.discrete import is_discrete, tabulated_tails
from extgrid.quadrature.domains.quantiles import FARTHEST, Tail, checked_tails, quantile_functions, support_of

NEAR_END = 0.01  # A tail that is truncated within this fraction of its length from its end has lost almost nothing.
MOST_FOR_EINSUM = 64  # In more dimensions a compiled product is several times faster, which repays loading it.
# The classes of the joint distributions, which SciPy does not export.
NORMAL, STUDENT, DIRICHLET = "multivariate_normal_frozen", "multivariate_t_frozen", "dirichlet_frozen"
FACTOR_ERROR = 1e-13  # A factor of a covariance may miss a correlation or a relative variance by at most this much.


class Distribution(Domain):
    """The distribution of X, over which the integral of f is E f(X)."""

    is_distribution = True

    @abstractmethod
    def from_normal(self, z: Floats) -> Floats:
        """Return the points for independent standard normal coordinates, as far out as these may be."""

    def place(self, unit: Floats) -> tuple[Floats, None]:
        return self.from_normal(ndtri(off_the_faces(unit))), None

    def relative_errors(self, z: Floats) -> Floats:
        """Return how far rounding in each point may change the probability of the tail beyond it, relative to that."""
        return np.full(len(z), np.finfo(float).eps)

    def needs_safeguards(self) -> bool:
        """Whether SciPy's own quantiles, or the plain factor of a covariance, could give other points than these."""
        return False

    def size_of(self, share: float) -> str:
        return f"an event of probability up to about {share:.2g}"


class _Group(NamedTuple):
    """The axes with the same distribution. Its two tails are kept apart, since 1 − p would lose the upper one."""

    axes: list[int]
    distribution: Any
    lower: Tail
    upper: Tail

    def from_unit(self, unit: Floats) -> Floats:
        return self._points(np.minimum(unit, 1 - unit), unit > 0.5)

    def from_normal(self, z: Floats) -> Floats:
        return self._points(_tail_probabilities(z), z > 0)

    def _points(self, p: Floats, is_upper: Truths) -> Floats:
        p[~is_upper], p[is_upper] = self.lower.quantiles(p[~is_upper]), self.upper.quantiles(p[is_upper])
        return p


class Independent(Distribution):
    """A distribution for each axis."""

    def __init__(self, distributions: Sequence[Any], names: Sequence[str] = ()) -> None:
        self.d = len(distributions)
        axes_of: dict[str | int, list[int]] = {}
        for axis, distribution in enumerate(distributions):
            axes_of.setdefault(identity_of(distribution), []).append(axis)
        self._distributions = [(axes, distributions[axes[0]]) for axes in axes_of.values()]
        for axes, distribution in self._distributions:
            _validate(distribution, repr(names[axes[0]]) if names else f"axis {axes[0]}")

    @cached_property
    def _groups(self) -> list[_Group]:
        """Only a domain that is used pays for checking the tails."""
        return [_Group(axes, distribution, *_tails(distribution)) for axes, distribution in self._distributions]

    @cached_property
    def _maps(self) -> list[tuple[list[int], _Group | ClosedForm]]:
        """The axes that are placed together. A formula serves all the untruncated members of its family."""
        maps: list[tuple[list[int], _Group | ClosedForm]] = []
        families: dict[str, dict[int, tuple[float, ...]]] = {}
        for group in self._groups:
            member = member_of_family(group.distribution)
            if member is None or group.lower.depth or group.upper.depth:
                maps.append((group.axes, group))
            else:
                families.setdefault(member.family, {}).update(dict.fromkeys(group.axes, member.parameters))
        for family, parameters in families.items():
            axes = sorted(parameters)
            maps.append((axes, ClosedForm(family, [parameters[axis] for axis in axes])))
        return maps

    def place(self, unit: Floats) -> tuple[Floats, None]:
        return self._by_axes(off_the_faces(unit), lambda distributions, part: distributions.from_unit(part)), None

    def from_normal(self, z: Floats) -> Floats:
        return self._by_axes(z, lambda distributions, part: distributions.from_normal(part))

    def _by_axes(self, inputs: Floats, convert: Callable[[_Group | ClosedForm, Floats], Floats]) -> Floats:
        if len(self._maps) == 1:
            return convert(self._maps[0][1], np.ascontiguousarray(inputs))
        points = np.empty(inputs.shape)
        for axes, distributions in self._maps:
            points[:, axes] = convert(distributions, inputs[:, axes])
        return points

    def signature(self) -> Floats:
        of_axis: dict[int, Floats] = {}
        for group in self._groups:
            of_axis |= dict.fromkeys(group.axes, np.append(group.lower.signature(), group.upper.signature()))
        return np.concatenate([of_axis[axis] for axis in range(self.d)])

    def relative_errors(self, z: Floats) -> Floats:
        errors = super().relative_errors(z)
        for axes, _, lower, upper in self._groups:
            p, is_upper = _tail_probabilities(z[:, axes]), z[:, axes] > 0
            p[~is_upper], p[is_upper] = lower.relative_errors(p[~is_upper]), upper.relative_errors(p[is_upper])
            errors += p.sum(axis=1)
        return errors

    def truncations(self) -> list[Truncation]:
        found = []
        for axes, distribution, lower, upper in self._groups:
            for side, tail in ((-1, lower), (1, upper)):
                if tail.depth:
                    is_near_end = _is_near_end(distribution, side, tail)
                    found += [Truncation(axis, side, tail.depth, is_near_end) for axis in axes]
        return found

    def needs_safeguards(self) -> bool:
        is_cut_short = any(cut.depth > NEAREST and not cut.is_near_end for cut in self.truncations())
        return is_cut_short or any(is_discrete(distribution) for _, distribution in self._distributions)


class Normal(Distribution):
    """A multivariate normal, with its directions of largest variance on the first axes, where points are most even."""

    def __init__(self, mean: Floats, covariance: Floats) -> None:
        self.d, self._mean, self._covariance = len(mean), mean, covariance
        self._factor = _accurate_factor(covariance)

    def needs_safeguards(self) -> bool:
        return not np.array_equal(self._factor, _principal_components(self._covariance))

    def signature(self) -> Floats:
        return np.append(self._mean, self._covariance)

    def from_normal(self, z: Floats) -> Floats:
        # Neither product uses BLAS, whose bits vary with the batch.
        if self.d <= MOST_FOR_EINSUM:
            return self._mean + np.einsum("pk,ak->pa", z, self._factor)
        return self._mean + _product(np.ascontiguousarray(z), np.ascontiguousarray(self._factor.T))


@kernel
def _product(left: Floats, right: Floats) -> Floats:
    """Multiply matrices, adding the terms of each entry in order. A few rows of `right` at a time stay in the cache."""
    result, whole = np.zeros((len(left), right.shape[1])), len(right) - len(right) % 4
    for first in range(0, len(left), 16):
        for k in range(0, whole, 4):
            r0, r1, r2, r3 = right[k], right[k + 1], right[k + 2], right[k + 3]
            for row in range(first, min(first + 16, len(left))):
                out, l0, l1, l2, l3 = result[row], left[row, k], left[row, k + 1], left[row, k + 2], left[row, k + 3]
                for column in range(len(out)):
                    out[column] = out[column] + l0 * r0[column] + l1 * r1[column] + l2 * r2[column] + l3 * r3[column]
    for row in range(len(left)):
        for k in range(whole, len(right)):
            for column in range(right.shape[1]):
                result[row, column] += left[row, k] * right[k, column]
    return result


def distributed_as(distributions: Any, d: int) -> Distribution:
    """Return the domain for one distribution on all axes, a list or a mapping of them, or a joint distribution."""
    if isinstance(distributions, Mapping):
        names = list(distributions)
        if not all(isinstance(name, str) for name in names):
            raise TypeError(f"distributions: the names of the inputs must be strings, not {names}")
        if len(names) != d:
            raise ValueError(f"distributions names {len(names)} inputs ({', '.join(names)}), but d is {d}")
        return Independent(list(distributions.values()), names)
    if type(distributions).__name__ in (NORMAL, STUDENT, DIRICHLET):
        return _joint(distributions, d)
    if not isinstance(distributions, list | tuple | np.ndarray):
        return Independent([distributions] * d)
    if len(distributions) != d:
        raise ValueError(
            f"distributions must be one for all axes, or one for each of the {d} axes, not {len(distributions)}"
        )
    return Independent(list(distributions))


def _joint(distribution: Any, d: int) -> Distribution:
    kind = type(distribution).__name__
    dimensions = len(distribution.alpha) if kind == DIRICHLET else distribution.dim
    if dimensions != d:
        raise ValueError(f"distributions has {dimensions} dimensions, but d is {d}")
    if kind == NORMAL:
        return Normal(np.array(distribution.mean, float), np.array(distribution.cov, float))
    from extgrid.quadrature.domains.joint import Dirichlet, MultivariateT  # It imports more of SciPy.

    if kind == DIRICHLET:
        return Dirichlet(np.array(distribution.alpha, float))
    return MultivariateT(np.array(distribution.loc, float), np.array(distribution.shape, float), float(distribution.df))


def _validate(distribution: Any, label: str) -> None:
    functions = quantile_functions(distribution)
    if functions is None:
        raise TypeError(
            f"distributions must be scipy.stats distributions such as norm(0, 1), but {label} has {distribution!r}. "
            "The only joint distributions are a frozen multivariate_normal, multivariate_t or dirichlet, on its own"
        )
    # Any function of a distribution reveals bad parameters. The median of a discrete one can be too costly to find.
    function = distribution.pmf if hasattr(distribution, "pmf") and not hasattr(distribution, "pdf") else functions[0]
    try:
        with np.errstate(all="ignore"):
            value = np.asarray(function(np.array(0.5)))
    except TypeError:
        raise TypeError(f"distributions: {label} lacks its parameters; give them, as in gamma(2)") from None
    if value.ndim:
        raise ValueError(f"distributions: {label} has arrays for parameters; give a list of distributions instead")
    if not np.isfinite(value):
        raise ValueError(f"distributions: {label} has parameters that SciPy rejects, such as a negative scale")


def _tails(distribution: Any) -> tuple[Tail, Tail]:
    with np.errstate(all="ignore"):
        if is_discrete(distribution):
            return tabulated_tails(distribution) or checked_tails(distribution, step=1)
        return checked_tails(distribution, step=0)


def _is_near_end(distribution: Any, side: int, tail: Tail) -> bool:
    end = support_of(distribution)[side > 0]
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
