"""Estimating the rounding noise inside f from its values along lines."""

import math

import numpy as np

from extgrid.arguments import Floats

FAINT = 2.0**-14  # Roughness above this fraction of the range of f is taken to be part of f, and not rounding.
FLOAT64_NOISE = 2.0**-48  # Noise below this fraction of |f| is that of float64, for which every error bar allows.
ORDERS = (8, 12)  # Noise is estimated from the differences of these two orders,
AGREEMENT = 2  # and it is accepted if the two estimates are within this factor of each other.
NORMAL_MEDIAN = 0.6745  # This is the median of |Z| for a standard normal Z.


def noise_along_lines(lines: Floats) -> float:
    """Return the faint noise in f along the scans for breakpoints (line, step), relative to the mean of |f|.

    Single precision anywhere inside f leaves such noise. Differences of a smooth function shrink as their order
    rises, while those of noise, suitably scaled, do not (Moré and Wild, "Estimating computational noise", 2011).
    """
    lines = lines[(lines != lines[:, :1]).any(axis=1)]
    if not len(lines):
        return 0.0
    lines = lines / np.abs(lines).max(axis=1, keepdims=True)
    one, other = (_deviation_from_differences(lines, order) for order in ORDERS)
    noise = np.maximum(one, other)
    is_noise = (noise < AGREEMENT * np.minimum(one, other)) & (noise > FLOAT64_NOISE)
    is_faint = noise < FAINT * np.ptp(lines, axis=1)
    return float(np.median(np.where(is_noise & is_faint, noise, 0) / np.abs(lines).mean(axis=1)))


def _deviation_from_differences(lines: Floats, order: int) -> Floats:
    """Estimate the deviation of white noise along each line. The median overlooks a few jumps and kinks."""
    mirrored = np.pad(lines, [(0, 0), (order // 2, order // 2)], "symmetric")
    typical = np.median(np.abs(np.diff(mirrored, order, axis=1)), axis=1)
    return typical / NORMAL_MEDIAN / math.sqrt(math.comb(2 * order, order))
