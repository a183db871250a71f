"""Checking a train beyond the reach of the fresh points.

A train is fitted where the points are. Toward a corner of the cube it extrapolates, and f − g can grow there by many
powers of ten. All the fresh points may miss that, and their scatter would not show it. So a few rounds of the
cross-entropy method (Rubinstein, 1999) follow the residuals outward, in the points' normal scores.
"""

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri

from extgrid.arguments import Floats
from extgrid.quadrature.domains import off_the_faces
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.strategies.tensor_train.train import Train

ROUNDS = 4
ELITE = 6  # A round is centred on the mean of at most so many of the worst points so far.
MISSED_HITS = 2  # All the fresh points may well miss a region in which so many of them are expected.


def missable_residual(f: Evaluator, train: Train, points: Floats, residuals: Floats, budget: int, n: int) -> float:
    """Return the integral of |f − g| over its largest values, as far as n points may miss them.

    The search starts from the `residuals` at the pilot sample's `points`, and takes at most `budget` evaluations.
    """
    z, sizes = ndtri(points), np.abs(residuals)
    steps = z[: budget // ROUNDS]
    centres, counts = [np.zeros(f.d)], [len(z)]
    for _ in range(ROUNDS):
        worst = z[np.argsort(-sizes, kind="stable")[:ELITE]]
        centre = worst[worst @ worst[0] > 0].mean(axis=0)  # Those in an opposite corner would cancel the others.
        z, sizes = np.vstack([z, centre + steps]), np.append(sizes, _residual_sizes(f, train, centre + steps))
        centres.append(centre)
        counts.append(len(steps))

    # Each point's probability is the standard normal density over the density of all the rounds together.
    exponents = z @ np.transpose(centres) - np.square(centres).sum(axis=1) / 2
    probabilities = np.exp(-logsumexp(exponents, axis=1, b=counts))
    worst_first = np.argsort(-sizes, kind="stable")
    missable = worst_first[np.cumsum(probabilities[worst_first]) <= MISSED_HITS / n]
    return float(probabilities[missable] @ sizes[missable])


def _residual_sizes(f: Evaluator, train: Train, z: Floats) -> Floats:
    """Return |f − g| at some normal scores, or 0 where that is not finite."""
    points = off_the_faces(ndtr(z))
    with np.errstate(all="ignore"):
        residuals = train.residuals(points, f.probe(points.copy())[:, None])[:, 0]
    return np.nan_to_num(np.abs(residuals), nan=0, posinf=0)
