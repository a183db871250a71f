"""A distribution that is reached from rotated normal coordinates."""

import numpy as np
from scipy.linalg import qr
from scipy.special import ndtri

from extgrid.arguments import Floats
from extgrid.quadrature.domains import Domain, off_the_faces
from extgrid.quadrature.domains.distributions import Distribution


class Rotated(Domain):
    """The cube's first axes run along some orthonormal `directions` (direction, axis), and the others across them.

    The rotation is one Householder reflection for each direction, and so needs no d × d matrix. The first coordinate
    has the standard `deviation`, and is weighted back to 1.
    """

    def __init__(self, distribution: Distribution, directions: Floats, deviation: float) -> None:
        self.d, self.distribution, self.deviation = distribution.d, distribution, deviation
        (factors, _), _ = qr(directions.T, mode="raw")
        # The product of the reflections is I − V T Vᵀ (Puglisi, "Modification of the Householder method", 1992).
        self._vectors = np.tril(factors, -1) + np.eye(*factors.shape)
        gram = self._vectors.T @ self._vectors
        self._factor = self._vectors @ np.linalg.inv(np.triu(gram) - np.diag(np.diag(gram)) / 2)

    def place(self, unit: Floats) -> tuple[Floats, Floats | None]:
        z, weights = ndtri(off_the_faces(unit)), None
        if self.deviation != 1:
            weights = self.deviation * np.exp((1 - self.deviation**2) * z[:, 0] ** 2 / 2)
            z[:, 0] *= self.deviation
        z -= z @ self._vectors @ self._factor.T
        return self.distribution.from_normal(z), weights

    def size_of(self, share: float) -> str:
        return self.distribution.size_of(share)
