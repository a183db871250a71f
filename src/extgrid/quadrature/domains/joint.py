"""The Dirichlet and the multivariate t distributions. Each coordinate is drawn given the earlier ones.

That takes one beta variable for each axis of the cube, and is smooth throughout the cube's interior.
"""

import math
from abc import abstractmethod

import numpy as np
from scipy.special import expit

from extgrid.arguments import Floats
from extgrid.quadrature.domains import logit_beta
from extgrid.quadrature.domains.distributions import Distribution, Normal
from extgrid.quadrature.domains.quantiles import FARTHEST

LARGEST = 1e300  # A point of a t distribution is drawn back to about this distance from the centre, if it is beyond.


class _FromBetas(Distribution):
    """A function of independent beta variables, whose shapes are `a` and `b`. They take the first axes."""

    def __init__(self, a: Floats, b: Floats) -> None:
        shapes = list(zip(a.tolist(), b.tolist(), strict=True))
        self._quantiles = [logit_beta.logit_quantiles(*pair) for pair in shapes]
        self._relative_error = max((logit_beta.relative_error(*pair) for pair in shapes), default=0.0)

    @abstractmethod
    def _from_logits(self, logits: Floats) -> Floats:
        """Return the points for the logits (point, variable) of the beta variables."""

    def from_normal(self, z: Floats) -> Floats:
        logits = np.empty((len(z), len(self._quantiles)))
        for axis, quantiles in enumerate(self._quantiles):
            logits[:, axis] = quantiles(z[:, axis].clip(-FARTHEST, FARTHEST))
        return self._from_logits(logits)

    def relative_errors(self, z: Floats) -> Floats:
        return super().relative_errors(z) + self._relative_error


class Dirichlet(_FromBetas):
    """Stick breaking: each coordinate takes a beta-distributed fraction of what the earlier ones have left.

    The last coordinate takes all the rest, so the points do not depend on the last axis of the cube.
    """

    def __init__(self, alpha: Floats) -> None:
        _check_range("each alpha of a dirichlet", alpha)
        self.d, self._alpha = len(alpha), alpha
        super().__init__(alpha[:-1], np.cumsum(alpha[:0:-1])[::-1])

    def signature(self) -> Floats:
        return self._alpha

    def _from_logits(self, logits: Floats) -> Floats:
        points = np.ones((len(logits), self.d))
        points[:, 1:] = expit(-logits).cumprod(axis=1)  # No subtraction, so the smallest coordinates keep their digits.
        points[:, :-1] *= expit(logits)
        return points


class MultivariateT(_FromBetas):
    """A spherical t, which is then stretched and shifted as a normal with the covariance `shape` would be.

    Given k earlier coordinates, the next is a t variable with df + k degrees of freedom. It equals r sinh(L / 2), where
    r² is df plus their squares, and L is the logit of a beta variable with both shapes (df + k) / 2 (Cacoullos 1965).
    So each coordinate multiplies r by cosh(L / 2).
    """

    def __init__(self, centre: Floats, shape: Floats, df: float) -> None:
        _check_range("the df of a multivariate_t", np.array([df]))
        self.d, self._df, self._normal = len(centre), df, Normal(centre, shape)
        self._log_largest = math.log(LARGEST / math.sqrt(max(np.trace(shape), 1)))
        halves = (df + np.arange(self.d)) / 2
        super().__init__(halves, halves)

    def signature(self) -> Floats:
        return np.append(self._normal.signature(), self._df)

    def _from_logits(self, logits: Floats) -> Floats:
        sizes = np.abs(logits)
        log_cosh = sizes / 2 + np.log1p(np.expm1(-sizes) / 2)
        log_radii = math.log(self._df) / 2 + log_cosh.cumsum(axis=1)
        log_radii -= np.maximum(log_radii[:, -1:] - self._log_largest, 0)
        return self._normal.from_normal(np.exp(log_radii) * np.tanh(logits / 2))


def _check_range(name: str, parameters: Floats) -> None:
    least, greatest = logit_beta.LEAST_SHAPE, logit_beta.GREATEST_SHAPE
    for parameter in parameters[~((least <= parameters) & (parameters <= greatest))][:1]:
        raise ValueError(f"distributions: {name} must be from {least:g} to {greatest:g}, not {parameter:g}")
