"""The one normal distribution over which boxes are laid, in one or two dimensions. It must reach every region."""

from dataclasses import replace

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.strategies.importance.mixture import Component
from extgrid.quadrature.strategies.importance.mixture_fit import MixtureFitter
from extgrid.quadrature.strategies.importance.search import Search
from extgrid.quadrature.strategies.importance.tuning import ImportanceTuning

SECTORS = 16  # The hits are divided among this many sectors of the plane.
LEAST_SHARE = 1e-6  # A sector with under this share of the integral cannot move the estimate by more than its error.


def covering_normal(search: Search) -> Component:
    """Return the normal fitted to the hits, or if that leaves a weak region out, one that weights regions equally.

    Boxes take out most of the variance that a poor fit adds, but only in regions that their points reach.
    """
    tuning, z, weights = search.tuning, search.z, search.weights(1)
    fitted = _widened(search.single_normal, tuning)
    sectors = _sectors(z)
    shares = np.bincount(sectors, weights, SECTORS)
    matters = shares > LEAST_SHARE * shares.sum()
    within_sector = np.where(matters[sectors], weights, 0) / np.where(matters, shares, 1)[sectors]
    centres = ((sectors == np.flatnonzero(matters)[:, None]) * within_sector) @ z
    distances = np.linalg.norm((centres - fitted.mean) @ fitted.axes / fitted.deviations, axis=1)
    if distances.max() <= tuning.covered_deviations:
        return fitted
    return _widened(MixtureFitter(1, tuning).one_normal(z, within_sector), tuning)


def _sectors(z: Floats) -> np.ndarray:
    angles = np.arctan2(z[:, 1:].sum(axis=1), z[:, 0])
    return np.rint(angles / (2 * np.pi) * SECTORS).astype(int) % SECTORS


def _widened(normal: Component, tuning: ImportanceTuning) -> Component:
    return replace(normal, deviations=np.maximum(tuning.widening * normal.deviations, tuning.least_deviation))
