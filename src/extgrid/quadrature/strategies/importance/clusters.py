"""Grouping points by their direction from the origin, in which separate regions of a tail differ most clearly."""

import numpy as np
from numpy.typing import NDArray

from extgrid.arguments import Floats

STEPS = 8  # The steps of k-means.
ALIKE = 0.7  # Two clusters are merged if the cosine between their directions is above this.


def by_direction(z: Floats, most: int) -> NDArray[np.intp]:
    """Return each point's cluster, by spherical k-means from `most` centres. Centres that come close are merged."""
    directions = _unit(z)
    centres = _far_apart(directions, most)
    for step in range(STEPS):
        groups = np.argmax(directions @ centres.T, axis=1)
        sums = (groups == np.arange(len(centres))[:, None]) @ directions
        if sums.any():  # On a line, the directions can cancel.
            centres = _unit(sums[sums.any(axis=1)])
        if step >= STEPS // 2:
            centres = _distinct(centres)
    return np.argmax(directions @ centres.T, axis=1)


def _unit(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def _far_apart(directions: Floats, count: int) -> Floats:
    """Choose initial centres by farthest-point traversal: each is the direction least like those before it."""
    chosen, likeness = [0], directions @ directions[0]
    while len(chosen) < count:
        chosen.append(int(np.argmin(likeness)))
        likeness = np.maximum(likeness, directions @ directions[chosen[-1]])
    return directions[chosen]


def _distinct(centres: Floats) -> Floats:
    cosines, kept = centres @ centres.T, [0]
    for k in range(1, len(centres)):
        if cosines[k, kept].max() < ALIKE:
            kept.append(k)
    return centres[kept]
