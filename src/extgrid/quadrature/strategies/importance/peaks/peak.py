"""The distribution that is laid over one peak: a normal that can also be skewed, and have heavy tails.

A point is made from a standard normal one in three steps.

1. It is multiplied by one of a ladder of widths. That gives tails that are heavy in all directions, as Student's are.
2. Each axis is warped by the sinh-arcsinh map of Jones and Pewsey (2009), which has a skew and a tail weight.
3. A `Frame` carries it to the peak.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri

from extgrid.arguments import Floats
from extgrid.quadrature.domains import off_the_faces
from extgrid.quadrature.strategies.importance.mixture import into_slabs, log_sum
from extgrid.quadrature.strategies.importance.peaks.frame import Frame

RUNGS = np.arange(-3, 13)  # The widths of the ladder are these powers of one ratio.
ONE_RUNG = (RUNGS == 0).astype(float)  # The shares of the rungs for a normal distribution.


def ladder(d: int) -> Floats:
    """Return the widths. They are closer in more dimensions, where a normal's points lie on a thinner shell."""
    return np.exp(RUNGS / math.sqrt(d + 2))


def guarded(rung_shares: Floats, guard: float) -> Floats:
    """Move the share `guard` to the wider rungs, each of which gets half as much as the one before."""
    wider = np.where(RUNGS > 0, 0.5**RUNGS, 0)
    return (1 - guard) * rung_shares + guard * wider / wider.sum()


def warp(y: Floats, skews: Floats, tails: Floats) -> Floats:
    return np.sinh((np.arcsinh(y) + skews) * tails)


@dataclass(frozen=True)
class Peak:
    """It is a part of a mixture, and has this `share` of it."""

    share: float
    frame: Frame
    skews: Floats  # For each axis. Without a warp it is 0,
    tails: Floats  # and this is 1.
    rung_shares: Floats

    @classmethod
    def normal(cls, share: float, frame: Frame) -> Self:
        d = len(frame.centre)
        return cls(share, frame, np.zeros(d), np.ones(d), ONE_RUNG)

    @property
    def warped_axes(self) -> np.ndarray:
        return np.flatnonzero((self.skews != 0) | (self.tails != 1))

    def from_cube(self, unit: Floats) -> Floats:
        rungs, within = into_slabs(self.rung_shares, unit)
        t, axes = ndtri(off_the_faces(within)) * ladder(unit.shape[1])[rungs, None], self.warped_axes
        t[:, axes] = warp(t[:, axes], self.skews[axes], self.tails[axes])
        return self.frame.from_standard(t)

    def log_density(self, z: Floats) -> Floats:
        """Return the logarithm of its share times its density, without the constant that all normals have."""
        y, log_slopes = self.unwarped(self.frame.to_standard(z))
        return math.log(self.share) - self.frame.log_volume + log_slopes + log_sum(self.log_rung_densities(y))

    def unwarped(self, t: Floats) -> tuple[Floats, Floats]:
        """Undo the warps on points in the frame's standard coordinates. Also return the logarithm of the Jacobian."""
        y, axes = t.copy(), self.warped_axes
        before, tails = t[:, axes], self.tails[axes]
        y[:, axes] = after = np.sinh(np.arcsinh(before) / tails - self.skews[axes])
        return y, np.log((1 + after**2) / (1 + before**2)).sum(axis=1) / 2 - np.log(tails).sum()

    def log_rung_densities(self, y: Floats) -> Floats:
        """Return (rung, point) the logarithm of each rung's share times its density, at unwarped points."""
        d, widths = y.shape[1], ladder(y.shape[1])[:, None]
        with np.errstate(divide="ignore"):
            constants = np.log(self.rung_shares)[:, None] - d * np.log(widths)
        return constants - np.einsum("pa,pa->p", y, y) / (2 * widths**2)
