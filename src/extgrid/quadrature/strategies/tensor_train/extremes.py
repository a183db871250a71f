"""Checking a train's residuals in regions that the fresh points are unlikely to reach.

A train is fitted where the points are. Toward a corner of the cube it extrapolates, and f − g can grow there by many
powers of ten. All the fresh points may miss that, and their scatter would not show it. So a few rounds of the
cross-entropy method (Rubinstein, 1999) go outward in the points' normal scores. By turns they follow the largest
residuals, and the largest values of f, which lead to any singularity.
"""

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri

from extgrid.arguments import Floats
from extgrid.quadrature.domains import off_the_faces
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.pilot_sample import PilotSample
from extgrid.quadrature.strategies.tensor_train.train import Train

ROUNDS = 6
ELITE = 6  # A round is centred on the mean of at most so many of the worst points so far.
MISSED_POINTS = 2  # All the fresh points may well miss a region in which so many of them are expected.


def missable_residual(f: Evaluator, train: Train, pilot: PilotSample, budget: int, n: int) -> float:
    """Return the integral of |f − g| over its largest values, as far as n points may miss them.

    The search starts from the pilot sample, and takes at most `budget` evaluations.
    """
    z, sizes = ndtri(pilot.points), _sizes(train, pilot.points, pilot.values)
    steps = z[: budget // ROUNDS]
    centres, counts = [np.zeros(f.d)], [len(z)]
    for number in range(ROUNDS):
        followed = sizes[:, number % 2]  # The residuals in even rounds, and the values of f in odd ones.
        elite = z[np.argsort(-followed, kind="stable")[:ELITE]]
        centre = elite[elite @ elite[0] > 0].mean(axis=0)  # Those in an opposite corner would cancel the others.
        points = off_the_faces(ndtr(centre + steps))
        z = np.vstack([z, centre + steps])
        sizes = np.vstack([sizes, _sizes(train, points, f.probe(points.copy())[:, None])])
        centres.append(centre)
        counts.append(len(steps))

    # Each point's probability is the standard normal density over the density of all the rounds together.
    exponents = z @ np.transpose(centres) - np.square(centres).sum(axis=1) / 2
    probabilities = np.exp(-logsumexp(exponents, axis=1, b=counts))
    residuals = sizes[:, 0]
    worst_first = np.argsort(-residuals, kind="stable")
    missable = worst_first[np.cumsum(probabilities[worst_first]) <= MISSED_POINTS / n]
    return float(probabilities[missable] @ residuals[missable])


def _sizes(train: Train, points: Floats, values: Floats) -> Floats:
    """Return |f − g| and |f| as two columns, with 0 for any that is not finite."""
    with np.errstate(all="ignore"):
        return np.nan_to_num(np.abs(np.hstack([train.residuals(points, values), values])), nan=0, posinf=0)
