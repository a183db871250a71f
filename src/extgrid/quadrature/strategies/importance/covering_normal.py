"""The single normal proposal for a piecewise fit, in one or two dimensions. It must cover every region of the event."""

from dataclasses import replace

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.strategies.importance.mixture import Component
from extgrid.quadrature.strategies.importance.mixture_fit import MixtureFitter
from extgrid.quadrature.strategies.importance.search import Search
from extgrid.quadrature.strategies.importance.tuning import ImportanceTuning

SECTORS = 16  # The nonzero points are divided among this many sectors of the plane.
LEAST_MASS = 1e-6  # A sector with under this fraction of the integral cannot move the estimate by more than its error.


def covering_normal(search: Search) -> Component:
    """Return the normal fitted to the target. If that leaves out a minor region, refit with equal weights for regions.

    The piecewise fit removes most of the variance that a poor proposal adds, but only in regions that are sampled.
    """
    tuning, z, weights = search.tuning, search.z, search.weights(1)
    fitted = _widened(search.single_normal, tuning)
    sectors = _sectors(z)
    masses = np.bincount(sectors, weights, SECTORS)
    matters = masses > LEAST_MASS * masses.sum()
    within_sector = np.where(matters[sectors], weights, 0) / np.where(matters, masses, 1)[sectors]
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
