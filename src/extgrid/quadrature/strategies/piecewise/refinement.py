"""What to do with each box, and with which boxes first.

Where a box's coefficients decay, its degree is raised. Where they do not, or its validation points contradict it,
it is cut in two along its roughest axis: at a breakpoint if that axis has one, and otherwise in half.
"""

from dataclasses import dataclass

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.arrays import Integers, Truths
from extgrid.quadrature.strategies.piecewise.indicators import Indicators
from extgrid.quadrature.strategies.piecewise.jump_fit import jump_fit_cost
from extgrid.quadrature.strategies.piecewise.mesh import Mesh
from extgrid.quadrature.strategies.piecewise.polynomials import BASE_LEVEL, CORNER_LEVEL, DEGREES, level_sizes
from extgrid.quadrature.strategies.piecewise.surrogate import NONE, Boxes
from extgrid.quadrature.strategies.piecewise.tuning import PiecewiseTuning
from extgrid.quadrature.table import Table

NARROWEST = 2.0**-36  # A side is at least this fraction of its distance from zero, which leaves 2^16 floats to sample.
SMALLEST = 2.0**-50  # A side next to zero is at least this long.
# When the best axis is too narrow to cut, no axis with under this fraction of its merit is cut instead.
IDLE_AXIS = 1e-3


@dataclass
class Moves(Table):
    """For each box, a proposal to raise its degree or to cut it in two."""

    box: Integers
    level: Integers  # The level of its successors.
    axis: Integers
    place: Floats  # Where to cut. It is infinite if only the degree is raised.
    cost: Integers  # The most evaluations that the move can take, with those that it adds to the fit of jumps.
    priority: Floats  # The box's error for each evaluation of the move.


def propose_moves(mesh: Mesh, n: int) -> Moves:
    """Return the next move of each leaf that can be improved."""
    box, terms, tuning = mesh.g.leaves, level_sizes(mesh.d), mesh.tuning
    errors = mesh.errors(box)
    inexact = errors > mesh.indicators.noise[box]
    box, errors = box[inexact], errors[inexact]
    boxes, own = mesh.g.boxes[box], mesh.indicators[box]
    breakpoints = _breakpoints_inside(boxes, mesh.breakpoints)
    is_unbroken = np.isinf(breakpoints).all(axis=1)
    # In these boxes, the coefficients say nothing about where the error lies.
    is_unguided = mesh.is_contradicted(box) | (boxes.surface != NONE) | (own.span == 0)

    raises_degree = _looks_smooth(boxes, own, terms, n, tuning) & is_unbroken & ~is_unguided
    next_level = np.where(raises_degree, boxes.level + 1, _level_of_halves(boxes, own, errors, tuning))
    places = np.where(np.isinf(breakpoints), _places_to_cut(mesh, box, boxes), breakpoints)
    axis, can_be_cut = _best_axis(boxes, own.roughness, is_unguided)
    place = np.where(raises_degree, np.inf, places[np.arange(len(box)), axis])

    cost = np.where(raises_degree, terms[next_level] - terms[boxes.level], 2 * terms[next_level])
    cost[(boxes.level == CORNER_LEVEL) & is_unbroken] = 2 ** (mesh.d - 1)  # Only the face between the halves is new.
    # Cutting a box with a jump makes one more jump to fit, or two if its own had been fitted already.
    jumps_to_fit = (own.has_jump | (mesh.g.of_surfaces(box, mesh.g.surfaces.jump) > 0)) * (1 + own.surface_tried)
    priority = boxes.volume * errors / cost
    moves = Moves(box, next_level, axis, place, cost + jumps_to_fit * jump_fit_cost(mesh.d, tuning), priority)
    return moves[raises_degree | can_be_cut]


def choose_moves(moves: Moves, allowance: float, spent: int, rounds_left: int, tuning: PiecewiseTuning) -> Moves:
    """Choose one round's moves: few enough to be nearly greedy, and enough to keep calls of f few."""
    order = np.argsort(-moves.priority, kind="stable")
    order = order[moves.cost[order] <= allowance]
    cost, priority = moves.cost[order], moves.priority[order]
    total, pace = np.cumsum(cost), allowance / min(rounds_left, tuning.slowest_pace)
    is_urgent = priority >= priority.max(initial=0) / tuning.priority_range
    is_within_growth = total - cost <= tuning.round_growth * spent + pace
    return moves[order[((is_urgent & is_within_growth) | (total <= pace)) & (total <= allowance)]]


def _looks_smooth(boxes: Boxes, own: Indicators, terms: Integers, n: int, tuning: PiecewiseTuning) -> Truths:
    """Say which boxes have a higher level, and coefficients that fall faster than the k^−2 of a kink."""
    degree, higher = np.take(DEGREES, boxes.level), np.minimum(boxes.level + 1, len(terms) - 1)
    decay_at_kink = (np.maximum(degree - 2.5, 0) / (degree - 0.5)) ** 2
    usual_limit = np.maximum(tuning.fraction_of_kink_decay * decay_at_kink, tuning.fast_decay)
    is_cheap = terms[higher] < tuning.cheap_fraction * n * boxes.volume
    is_worth_a_try = is_cheap & (boxes.volume >= tuning.large_volume) & ~own.has_jump
    return (own.decay < np.where(is_worth_a_try, tuning.slow_decay, usual_limit)) & (higher > boxes.level)


def _level_of_halves(boxes: Boxes, own: Indicators, errors: Floats, tuning: PiecewiseTuning) -> Integers:
    """Return the lowest level that did nearly as well in each box as its own."""
    suffices = own.truncation_errors[:, BASE_LEVEL:] < tuning.level_tolerance * errors[:, None]
    return np.minimum(BASE_LEVEL + suffices.argmax(axis=1), boxes.level)


def _best_axis(boxes: Boxes, roughness: Floats, is_unguided: Truths) -> tuple[Integers, Truths]:
    """Choose the axis to cut, favouring long sides. Also say which boxes are not too small for that."""
    sides = boxes.high - boxes.low
    merit = np.where(is_unguided[:, None], sides, roughness * np.sqrt(sides))
    is_wide = sides >= np.maximum(NARROWEST * boxes.high, SMALLEST)
    feasible = is_wide & (merit > IDLE_AXIS * merit.max(axis=1, keepdims=True))
    return (merit * feasible).argmax(axis=1), feasible.any(axis=1)


def _places_to_cut(mesh: Mesh, box: Integers, boxes: Boxes) -> Floats:
    """Return (box, axis) where to cut: in half, or through an outlier inside that contradicts the box.

    Then the new nodes see whatever it hit. Otherwise halves are better, since neighbours share their nodes.
    """
    places = boxes.middle
    blind = mesh.is_contradicted(box) & (boxes.level != CORNER_LEVEL) & (boxes.surface == NONE)
    leaves, outliers = mesh.validation.outliers(box[blind])
    rows = np.searchsorted(box, leaves)
    offsets = np.abs(boxes.local(rows, outliers) - 0.5)
    is_inside = (offsets < 0.5).all(axis=1, keepdims=True)
    places[rows] = np.where(is_inside & (offsets < mesh.tuning.central_cut), outliers, places[rows])
    return places


def _breakpoints_inside(boxes: Boxes, breakpoints: list[Floats]) -> Floats:
    """Return (box, axis) the middle one of the breakpoints inside each box, or infinity."""
    inside = np.full(boxes.low.shape, np.inf)
    for axis, places in enumerate(breakpoints):
        if len(places):
            first = np.searchsorted(places, boxes.low[:, axis], "right")
            stop = np.searchsorted(places, boxes.high[:, axis], "left")
            inside[first < stop, axis] = places[((first + stop) // 2)[first < stop]]
    return inside
