"""Fitting surfaces to kinks, from the values that a box already has: f ≈ a quadratic ± max(another, 0).

The best of many flat hinges is the start. Then the nodes on its raised side are fitted and chosen anew in
turn, as in L. Breiman, "Hinging hyperplanes for regression, classification, and function approximation" (1993).
"""

import functools

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.strategies.piecewise.polynomials import BASE_LEVEL, level
from extgrid.quadrature.strategies.piecewise.surfaces import Surfaces, monomials, symmetric
from extgrid.quadrature.strategies.piecewise.tuning import PiecewiseTuning
from extgrid.sampling.baselines import OwenSobol

STARTING_HINGES = 512
# The penalty on the hinge's curvature in each successive fit. It keeps the hinge flat until it is in place.
RIDGES = (1e3, 1e3, 1e-2, 1e-3, 1e-4, 1e-4)
DAMPING = 1e-4  # It keeps the last hinge where too few nodes are on its raised side to fix a new one.
LOCATION_ERROR = 0.3  # A misplaced kink does little harm, so points are hardly concentrated toward it.


def fit_kinks(values: Floats, d: int, tuning: PiecewiseTuning) -> tuple[Surfaces, Floats, Floats]:
    """Fit a surface in each box (box, node). Return the surfaces, the values without their steps, and their trust.

    A kink's surface is judged on the same values that it was fitted to. So its trust limits the factor by which it is
    assumed to reduce the error. The trust is 1 if one side of the surface has too few nodes to determine a plane.
    """
    terms, curved, beyond_quadratic, starts, shapes = _tables(d)
    size = np.maximum(np.ptp(values, axis=1), 1e-300)[:, None]
    rest = values / size @ beyond_quadratic
    amounts = rest @ shapes.T
    best = np.abs(amounts).argmax(axis=1)
    amount = amounts[np.arange(len(best)), best, None]
    hinge, sign = starts[best] * np.abs(amount), np.sign(amount)

    for ridge in RIDGES:
        raised = (terms.T * (hinge @ terms.T > 0)[:, None]).reshape(-1, len(terms))
        design = (raised @ beyond_quadratic).reshape(len(values), terms.shape[1], -1)
        gram = design @ design.transpose(0, 2, 1) + np.diag(DAMPING + ridge * curved)
        hinge = np.linalg.solve(gram, design @ (sign * rest)[..., None] + DAMPING * hinge[..., None])[..., 0]

    # A surface's step lies above it. A hinge that is raised below differs from that by a polynomial.
    form, boxes = symmetric(hinge), np.arange(len(values))
    axis = np.abs(form[:, :d, d]).argmax(axis=1)
    form *= np.where(form[boxes, axis, d] < 0, -1, 1)[:, None, None]
    centre, location_error = np.full((len(values), d), 0.5), np.full(len(values), LOCATION_ERROR)
    surfaces = Surfaces(axis, centre, form, form * (sign * size)[..., None], np.zeros(len(values)), location_error)
    steps, distances = surfaces.at_nodes(level(d, BASE_LEVEL).nodes)
    fewer = np.minimum((distances > 0).sum(axis=1), (distances <= 0).sum(axis=1))
    return surfaces, values - steps, np.clip((fewer / (tuning.kink_nodes * (d + 1))) ** 2, 1, tuning.most_kink_trust)


@functools.cache
def _tables(d: int) -> tuple[Floats, np.ndarray, Floats, Floats, Floats]:
    """Return the monomials at the nodes, which of them are curved, and a basis of what no quadratic explains.

    Then the coefficients of the starting hinges, and their shapes in that basis, which have length one.
    """
    from scipy.special import ndtri

    terms, curved = monomials(level(d, BASE_LEVEL).nodes - 0.5)
    beyond_quadratic = np.linalg.svd(terms)[0][:, terms.shape[1] :].copy()
    uniform = OwenSobol(d + 1).sample(STARTING_HINGES, 0)
    normals, starts = ndtri(uniform[:, :d]), np.zeros((STARTING_HINGES, terms.shape[1]))
    starts[:, ~curved] = np.column_stack([normals, (uniform[:, d] * 0.98 + 0.01) * -np.abs(normals).sum(axis=1) / 2])
    shapes = np.maximum(starts @ terms.T, 0) @ beyond_quadratic
    lengths = np.linalg.norm(shapes, axis=1, keepdims=True)
    return terms, curved, beyond_quadratic, starts / lengths, shapes / lengths
