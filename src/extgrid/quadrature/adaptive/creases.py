"""Fitting sheets to kinks, from the values that a box already has: f ≈ a quadratic ± max(another, 0).

The best of a stock of flat hinges is the start. Then the nodes on its raised side are fitted and chosen anew in
turn, as in L. Breiman, "Hinging hyperplanes for regression, classification, and function approximation" (1993).
"""

import functools

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.adaptive.polynomials import FIRST, rung
from extgrid.quadrature.adaptive.sheets import Sheets, monomials, symmetric
from extgrid.sampling.baselines import OwenSobol

STOCK = 512  # hinges to start from
RIDGES = (
    1e3,
    1e3,
    1e-2,
    1e-3,
    1e-4,
    1e-4,
)  # on the hinge's curvature, in successive fits: it is flat until it is in place
DAMPING = 1e-4  # keeps the last hinge where too few nodes are raised to fix a new one
NODES_TO_TRUST = 2 / 3  # of the d + 1 that fix a plane, on the smaller side of a crease
MOST_TRUST = 10
BLUR = 0.3  # a misplaced kink does little harm, so points are hardly crowded toward it


def fit_creases(values: Floats, d: int) -> tuple[Sheets, Floats, Floats]:
    """Fit a sheet in each box (box, node). Return the sheets, the values without their steps, and their trust.

    A crease is judged on the values that it was fitted to. Its trust is the most by which it is believed to divide
    the error: not at all, if one side of it has too few nodes to fix a plane.
    """
    terms, curved, beyond_quadratic, stock, shapes = _tables(d)
    size = np.maximum(np.ptp(values, axis=1), 1e-300)[:, None]
    rest = values / size @ beyond_quadratic
    amounts = rest @ shapes.T
    best = np.abs(amounts).argmax(axis=1)
    amount = amounts[np.arange(len(best)), best, None]
    hinge, sign = stock[best] * np.abs(amount), np.sign(amount)

    for ridge in RIDGES:
        raised = (terms.T * (hinge @ terms.T > 0)[:, None]).reshape(-1, len(terms))
        design = (raised @ beyond_quadratic).reshape(len(values), terms.shape[1], -1)
        gram = design @ design.transpose(0, 2, 1) + np.diag(DAMPING + ridge * curved)
        hinge = np.linalg.solve(gram, design @ (sign * rest)[..., None] + DAMPING * hinge[..., None])[..., 0]

    # A sheet's step lies above it. A hinge that is raised below differs from that by a polynomial.
    form, boxes = symmetric(hinge), np.arange(len(values))
    axis = np.abs(form[:, :d, d]).argmax(axis=1)
    form *= np.where(form[boxes, axis, d] < 0, -1, 1)[:, None, None]
    centre, blur = np.full((len(values), d), 0.5), np.full(len(values), BLUR)
    sheets = Sheets(axis, centre, form, form * (sign * size)[..., None], np.zeros(len(values)), blur)
    steps, distances = sheets.at_nodes(rung(d, FIRST).nodes)
    fewer = np.minimum((distances > 0).sum(axis=1), (distances <= 0).sum(axis=1))
    return sheets, values - steps, np.clip((fewer / (NODES_TO_TRUST * (d + 1))) ** 2, 1, MOST_TRUST)


@functools.cache
def _tables(d: int) -> tuple[Floats, np.ndarray, Floats, Floats, Floats]:
    """Return the monomials at the nodes, which of them are curved, and a basis of what no quadratic explains.

    Then the stock's coefficients, and its shapes in that basis, which have length one.
    """
    from scipy.special import ndtri

    terms, curved = monomials(rung(d, FIRST).nodes - 0.5)
    beyond_quadratic = np.linalg.svd(terms)[0][:, terms.shape[1] :].copy()
    uniform = OwenSobol(d + 1).sample(STOCK, 0)
    normals, stock = ndtri(uniform[:, :d]), np.zeros((STOCK, terms.shape[1]))
    stock[:, ~curved] = np.column_stack([normals, (uniform[:, d] * 0.98 + 0.01) * -np.abs(normals).sum(axis=1) / 2])
    shapes = np.maximum(stock @ terms.T, 0) @ beyond_quadratic
    lengths = np.linalg.norm(shapes, axis=1, keepdims=True)
    return terms, curved, beyond_quadratic, stock / lengths, shapes / lengths
