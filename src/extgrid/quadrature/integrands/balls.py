"""Integrands that jump on a sphere, which lies inside the cube and off its centre."""

import math

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.integrands.base import Integrand, Truths, row_sums

RADIUS = 0.37
MAX_BALL_DIMENSION = 64  # There the ball's volume is already under 10^−47, so no point ever falls in it.


def _centre(d: int) -> Floats:
    return np.resize([0.47, 0.52, 0.44, 0.55], d)


def _in_ball(x: Floats) -> Truths:
    return row_sums((x - _centre(x.shape[1])) ** 2) < RADIUS**2


def _volume(d: int) -> float:
    return math.pi ** (d / 2) / math.gamma(d / 2 + 1) * RADIUS**d


def _sphere_meets(low: Floats, high: Floats) -> Truths:
    centre = _centre(low.shape[1])
    return _in_ball(np.clip(centre, low, high)) & ~_in_ball(np.where(centre - low > high - centre, low, high))


def _mean_weight(d: int) -> float:
    return 1 + float(_centre(d).sum())


def _weighted_variance(d: int) -> float:
    variance_within = d * RADIUS**2 / (d + 2)  # of the sum of the coordinates of a uniform point in the ball
    return _volume(d) * (variance_within + (1 - _volume(d)) * _mean_weight(d) ** 2)


INTEGRANDS = {
    "ball": Integrand(
        _in_ball,
        _volume,
        _sphere_meets,
        variance=lambda d: _volume(d) * (1 - _volume(d)),
        max_dimension=MAX_BALL_DIMENSION,
    ),
    "weighted-ball": Integrand(
        lambda x: _in_ball(x) * (1 + row_sums(x)),
        lambda d: _volume(d) * _mean_weight(d),
        _sphere_meets,
        variance=_weighted_variance,
        max_dimension=MAX_BALL_DIMENSION,
    ),
}
