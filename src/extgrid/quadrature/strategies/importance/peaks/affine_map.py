"""Affine maps from standard coordinates, in which a peak is spherical and has unit width."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from extgrid.arguments import Floats


@dataclass(frozen=True)
class AffineMap:
    """The map z = centre + matrix × t. In many dimensions the matrix is diagonal, and only that diagonal is stored."""

    centre: Floats
    matrix: Floats

    @property
    def is_dense(self) -> bool:
        return self.matrix.ndim == 2

    @cached_property
    def log_determinant(self) -> float:
        return float(np.linalg.slogdet(self.matrix)[1] if self.is_dense else np.log(self.matrix).sum())

    @cached_property
    def _inverse(self) -> Floats:
        return np.asarray(np.linalg.inv(self.matrix), float) if self.is_dense else 1 / self.matrix

    def from_standard(self, t: Floats) -> Floats:
        return self.centre + (t @ self.matrix.T if self.is_dense else t * self.matrix)

    def to_standard(self, z: Floats) -> Floats:
        return (z - self.centre) @ self._inverse.T if self.is_dense else (z - self.centre) * self._inverse

    def adjusted(self, shift: Floats, factor: Floats) -> "AffineMap":
        """Move the centre and multiply the matrix, both in standard coordinates. A vector is a diagonal factor."""
        return AffineMap(self.from_standard(shift), self.matrix @ factor if factor.ndim == 2 else self.matrix * factor)


def matrix_power(symmetric: Floats, power: float, least: float, most: float = np.inf) -> Floats:
    """Return a power of a symmetric matrix, after clipping the absolute values of its eigenvalues."""
    values, vectors = np.linalg.eigh(symmetric)
    return (vectors * np.clip(np.abs(values), least, most) ** power) @ vectors.T
