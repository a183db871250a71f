"""Error indicators: how well each box fits f, judged by its own nodes and coefficients."""

import functools
from dataclasses import dataclass

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.arrays import Integers, Truths
from extgrid.quadrature.strategies.piecewise.jump_fit import two_sides
from extgrid.quadrature.strategies.piecewise.polynomials import BASE_LEVEL, CORNER_LEVEL, DEGREES, Level, level
from extgrid.quadrature.strategies.piecewise.surrogate import NONE
from extgrid.quadrature.strategies.piecewise.tuning import PiecewiseTuning
from extgrid.quadrature.table import Table

ROUNDING = 2.0**-41  # An error below this fraction of f is that of f's arithmetic, as magnified by interpolation.
TINY = 1e-300  # It keeps 0 / 0 at 0.


@dataclass
class Indicators(Table):
    """The error indicators of some boxes."""

    error: Floats  # The estimated root mean square of f − g.
    top_terms: Floats  # The size of the terms of the highest degree.
    decay: Floats  # The factor, from 0 to 1, by which the coefficients shrink over the last two degrees.
    truncation_errors: Floats  # (box, level): the error of leaving out the terms beyond each level.
    roughness: Floats  # (box, axis): how much of the error varies along each axis.
    mixing: Floats  # The fraction of the error's variance that is in terms of several axes.
    has_jump: Truths  # Whether the values look like those of a jump.
    span: Floats  # The range of the values.
    noise: Floats  # The error that rounding explains.
    surface_tried: Truths  # Whether a surface has been fitted, kept or not.
    singular_axis: Integers  # The axis across whose faces f is singular, or NONE.


@functools.cache
def _groups(d: int, number: int) -> Floats:
    """Return the weight (term, group) of each term's square in the sums that `indicators_of` needs.

    The outer terms are those of the two highest degrees, since symmetry can make either one vanish. The inner terms
    are those of the two degrees below.
    """
    terms = level(d, number)
    degrees = terms.exponents.sum(axis=1)
    outer = degrees > max(terms.degree - 2, 0)
    inner = ~outer & (degrees > max(terms.degree - 4, 1))
    top, mixed = degrees >= terms.degree, outer & (np.count_nonzero(terms.exponents, axis=1) > 1)
    along_axes = (terms.exponents * (outer / np.maximum(degrees, 1))[:, None]) ** 2
    return np.column_stack([outer, inner, top, mixed, along_axes, degrees[:, None] > DEGREES])


def indicators_of(
    d: int, number: int, values: Floats, coefficients: Floats, offset: float, tuning: PiecewiseTuning
) -> Indicators:
    """Judge polynomials (box, term) of one level by how their coefficients fall off."""
    sizes = np.sqrt(coefficients**2 @ _groups(d, number))
    (outer, inner, top, mixed), roughness, tails = sizes[:, :4].T, sizes[:, 4 : 4 + d], sizes[:, 4 + d :]
    lowest, highest = values.min(axis=1), values.max(axis=1)
    span = highest - lowest

    if number == CORNER_LEVEL:
        decay, error = np.ones(len(values)), tuning.step_error * span
    else:
        decay = outer / np.maximum(inner, np.maximum(outer, TINY))
        error = outer * np.minimum(2 * decay, 1)  # That is the next two degrees, with a margin for the rest.
    noise = ROUNDING * (offset + np.maximum(highest, -lowest))
    has_jump = (decay > tuning.fast_decay / 2) & (error > noise) & (number in (BASE_LEVEL, BASE_LEVEL + 1))
    has_jump[has_jump] = two_sides(values[has_jump])[0]
    return Indicators(
        error=error,
        top_terms=top,
        decay=decay,
        truncation_errors=tails,
        roughness=roughness,
        mixing=(mixed / np.maximum(outer, TINY)) ** 2,
        has_jump=has_jump,
        span=span,
        noise=noise,
        surface_tried=np.zeros(len(values), bool),
        singular_axis=np.full(len(values), NONE),
    )


def mark_singular(indicators: Indicators, terms: Level, singular: Truths) -> None:
    """Note the boxes with singular values (box, node). Those look like a jump, but no surface or degree will help."""
    box = np.flatnonzero(singular.any(axis=1))
    indicators.singular_axis[box] = (singular[box] @ (terms.nodes % 1 == 0).astype(float)).argmax(axis=1)
    indicators.has_jump[box], indicators.surface_tried[box], indicators.decay[box] = False, True, 1
    indicators.mixing[box] = 0  # Any mixing that there is comes from capping the values.
