"""The mixture component around one mode: a normal distribution that can also be skewed, and have heavy tails.

A point is made from a standard normal one in three steps.

1. It is multiplied by a random choice from a geometric series of scales. Such a scale mixture of normals has tails that
   are heavy in all directions, as Student's t has.
2. Each axis is warped by the sinh-arcsinh map of Jones and Pewsey (2009), which has a skew and a tail weight.
3. An `AffineMap` gives it its location and covariance.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri

from extgrid.arguments import Floats
from extgrid.quadrature.domains import off_the_faces
from extgrid.quadrature.strategies.importance.mixture import into_slabs, log_sum
from extgrid.quadrature.strategies.importance.peaks.affine_map import AffineMap

SCALE_POWERS = np.arange(-3, 13)  # The scales are these powers of one ratio.
SINGLE_SCALE = (SCALE_POWERS == 0).astype(float)  # The proportions of the scales for a normal distribution.


def mixture_scales(d: int) -> Floats:
    """Return the scales. They are closer in more dimensions, where a normal's points lie on a thinner shell."""
    return np.exp(SCALE_POWERS / math.sqrt(d + 2))


def with_wider_scales(scale_proportions: Floats, defensive: float) -> Floats:
    """Move a `defensive` fraction to the wider scales, each of which gets half as much as the one before."""
    wider = np.where(SCALE_POWERS > 0, 0.5**SCALE_POWERS, 0)
    return (1 - defensive) * scale_proportions + defensive * wider / wider.sum()


def warp(y: Floats, skews: Floats, tails: Floats) -> Floats:
    return np.sinh((np.arcsinh(y) + skews) * tails)


@dataclass(frozen=True)
class Peak:
    """A part of a mixture, with its `proportion` in that mixture."""

    proportion: float
    affine: AffineMap
    skews: Floats  # For each axis. Without a warp it is 0,
    tails: Floats  # and this is 1.
    scale_proportions: Floats

    @classmethod
    def normal(cls, proportion: float, affine: AffineMap) -> Self:
        d = len(affine.centre)
        return cls(proportion, affine, np.zeros(d), np.ones(d), SINGLE_SCALE)

    @property
    def warped_axes(self) -> np.ndarray:
        return np.flatnonzero((self.skews != 0) | (self.tails != 1))

    def from_cube(self, unit: Floats) -> Floats:
        chosen, within = into_slabs(self.scale_proportions, unit)
        t, axes = ndtri(off_the_faces(within)) * mixture_scales(unit.shape[1])[chosen, None], self.warped_axes
        t[:, axes] = warp(t[:, axes], self.skews[axes], self.tails[axes])
        return self.affine.from_standard(t)

    def log_density(self, z: Floats) -> Floats:
        """Return the logarithm of its proportion times its density, without the factor (2π)^(−d/2)."""
        y, log_slopes = self.unwarped(self.affine.to_standard(z))
        log_unwarped = log_sum(self.log_scale_densities(y))
        return math.log(self.proportion) - self.affine.log_determinant + log_slopes + log_unwarped

    def unwarped(self, t: Floats) -> tuple[Floats, Floats]:
        """Undo the warps on points in standard coordinates. Also return the logarithm of the Jacobian."""
        y, axes = t.copy(), self.warped_axes
        before, tails = t[:, axes], self.tails[axes]
        y[:, axes] = after = np.sinh(np.arcsinh(before) / tails - self.skews[axes])
        return y, np.log((1 + after**2) / (1 + before**2)).sum(axis=1) / 2 - np.log(tails).sum()

    def log_scale_densities(self, y: Floats) -> Floats:
        """Return (scale, point) the logarithm of each scale's proportion times its density, at unwarped points."""
        d, scales = y.shape[1], mixture_scales(y.shape[1])[:, None]
        with np.errstate(divide="ignore"):
            constants = np.log(self.scale_proportions)[:, None] - d * np.log(scales)
        return constants - np.einsum("pa,pa->p", y, y) / (2 * scales**2)
