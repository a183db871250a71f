"""The one normal distribution over which boxes are laid, in one or two dimensions. It must reach every region."""

from dataclasses import replace

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.tails import fitting
from extgrid.quadrature.tails.mixture import Component
from extgrid.quadrature.tails.search import Search

WIDENING, LEAST_DEVIATION = 1.4, 1.2  # With deviations above 1, the weights are bounded.
SECTORS = 16  # of the plane, among which the hits are divided
LEAST_SHARE = 1e-6  # of the integral: a sector with less cannot move the estimate by more than its error
WITHIN_REACH = 2.5  # standard deviations: boxes can miss a region that is farther from the normal's mean


def covering_normal(search: Search) -> Component:
    """Return the normal fitted to the hits, or if that leaves a weak region out, one that weights regions equally.

    Boxes take out most of the variance that a poor fit adds, but only in regions that their points reach.
    """
    fitted, z, weights = _widened(search.whole), search.hits, search.weights(1)
    sectors = _sectors(z)
    shares = np.bincount(sectors, weights, SECTORS)
    matters = shares > LEAST_SHARE * shares.sum()
    within_sector = np.where(matters[sectors], weights, 0) / np.where(matters, shares, 1)[sectors]
    centres = ((sectors == np.flatnonzero(matters)[:, None]) * within_sector) @ z
    distances = np.linalg.norm((centres - fitted.mean) @ fitted.axes / fitted.deviations, axis=1)
    return fitted if distances.max() <= WITHIN_REACH else _widened(fitting.one_normal(z, within_sector, 1))


def _sectors(z: Floats) -> np.ndarray:
    angles = np.arctan2(z[:, 1:].sum(axis=1), z[:, 0])
    return np.rint(angles / (2 * np.pi) * SECTORS).astype(int) % SECTORS


def _widened(normal: Component) -> Component:
    return replace(normal, deviations=np.maximum(WIDENING * normal.deviations, LEAST_DEVIATION))
