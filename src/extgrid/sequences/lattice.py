"""One position in each of n equal intervals."""

import numpy as np

from extgrid.sequences.base import Fractions, Request, Strata


def lattice(request: Request) -> Fractions:
    """Return the left end of each interval."""
    return Fractions(request.numbers(), request.n)


def midpoint(request: Request) -> Fractions:
    """Return the middle of each interval."""
    return Fractions(2 * request.numbers() + 1, 2 * request.n)


def stratified(request: Request) -> Strata:
    """Return an independent uniform position in each interval."""
    return Strata(np.tile(request.numbers(), (len(request.keys), 1)), request.n, request.keys, request.start)
