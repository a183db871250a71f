"""How well each box fits f, judged by its own nodes and coefficients."""

import functools
from dataclasses import dataclass

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.adaptive.columns import Columns
from extgrid.quadrature.adaptive.polynomials import CORNERS, DEGREES, FIRST, Integers, Rung, Truths, rung
from extgrid.quadrature.adaptive.surrogate import NONE
from extgrid.quadrature.adaptive.tracing import two_sides

FAST_DECAY = 0.3  # of coefficients over two degrees: about that across a kink, on the first rung
ROUNDING = 2.0**-41  # of f's size: an error below this is that of f's arithmetic, grown by interpolation
STEP_ERROR = 0.2  # of a step's height: the deviation of what its multilinear interpolant leaves
TINY = 1e-300  # keeps 0 / 0 at 0


@dataclass
class Verdicts(Columns):
    """What a box's own nodes say."""

    error: Floats  # the root mean square of f − g that they suggest
    top: Floats  # the size of the terms of the highest degree
    decay: Floats  # of the coefficients over the last two degrees, from 0 to 1
    tails: Floats  # (box, rung): the error of the polynomial's part on each rung
    roughness: Floats  # (box, axis): how much of the error varies along each axis
    mixing: Floats  # the share of the error's variance in terms of several axes
    stepped: Truths  # the values look like those of a jump
    span: Floats  # the range of the values
    noise: Floats  # the error that rounding explains
    tried: Truths  # for a sheet
    singular: Integers  # the axis across whose faces f is singular, or NONE


@functools.cache
def _groups(d: int, number: int) -> Floats:
    """Return the weight (term, group) of each term's square in the sums that `judge` needs.

    The outer terms are those of the two highest degrees, since symmetry can silence either one.
    """
    terms = rung(d, number)
    degrees = terms.exponents.sum(axis=1)
    outer = degrees > max(terms.degree - 2, 0)
    inner = ~outer & (degrees > max(terms.degree - 4, 1))
    top, mixed = degrees >= terms.degree, outer & (np.count_nonzero(terms.exponents, axis=1) > 1)
    along_axes = (terms.exponents * (outer / np.maximum(degrees, 1))[:, None]) ** 2
    return np.column_stack([outer, inner, top, mixed, along_axes, degrees[:, None] > DEGREES])


def judge(d: int, number: int, values: Floats, coefficients: Floats, offset: float) -> Verdicts:
    """Judge polynomials (box, term) of one rung by how their coefficients fall off."""
    sizes = np.sqrt(coefficients**2 @ _groups(d, number))
    (outer, inner, top, mixed), roughness, tails = sizes[:, :4].T, sizes[:, 4 : 4 + d], sizes[:, 4 + d :]
    lowest, highest = values.min(axis=1), values.max(axis=1)
    span = highest - lowest

    if number == CORNERS:
        decay, error = np.ones(len(values)), STEP_ERROR * span
    else:
        decay = outer / np.maximum(inner, np.maximum(outer, TINY))
        error = outer * np.minimum(2 * decay, 1)  # the next two degrees, with a margin for all after them
    noise = ROUNDING * (offset + np.maximum(highest, -lowest))
    stepped = (decay > FAST_DECAY / 2) & (error > noise) & (number in (FIRST, FIRST + 1))
    stepped[stepped] = two_sides(values[stepped])[0]
    return Verdicts(
        error=error,
        top=top,
        decay=decay,
        tails=tails,
        roughness=roughness,
        mixing=(mixed / np.maximum(outer, TINY)) ** 2,
        stepped=stepped,
        span=span,
        noise=noise,
        tried=np.zeros(len(values), bool),
        singular=np.full(len(values), NONE),
    )


def mark_singular(verdicts: Verdicts, terms: Rung, singular: Truths) -> None:
    """Note the boxes with singular values (box, node). Those look like a jump, but no sheet or degree will help."""
    box = np.flatnonzero(singular.any(axis=1))
    verdicts.singular[box] = (singular[box] @ (terms.nodes % 1 == 0).astype(float)).argmax(axis=1)
    verdicts.stepped[box], verdicts.tried[box], verdicts.decay[box] = False, True, 1
    verdicts.mixing[box] = 0  # what there is comes from moderating the values
