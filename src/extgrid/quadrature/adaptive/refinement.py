"""What to do with each box, and with which boxes first.

Where a box's coefficients decay, it climbs to a higher degree. Where they do not, or its witnesses contradict it,
it is cut in two along one axis: at a break if it holds one, and otherwise in half.
"""

from dataclasses import dataclass

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.adaptive.columns import Columns
from extgrid.quadrature.adaptive.mesh import Mesh
from extgrid.quadrature.adaptive.polynomials import CORNERS, DEGREES, FIRST, Integers, Truths, ladder
from extgrid.quadrature.adaptive.surrogate import NONE, Boxes
from extgrid.quadrature.adaptive.tracing import tracing_cost
from extgrid.quadrature.adaptive.verdicts import FAST_DECAY, Verdicts

NARROWEST = 2.0**-36  # side, as a share of its distance from zero: it leaves 2^16 floats to sample
SMALLEST = 2.0**-50  # side next to zero

# These were set by trials on the families of benchmarks/problems.py.
BELOW_A_KINK = 0.75  # a box climbs if its decay is within this share of a kink's
SLOW_DECAY = 0.8  # a smooth f that is not yet resolved decays this slowly, so such a box may also climb,
CHEAP = 1 / 20  # if that costs this share of the points that would fall in it,
LARGE = 0.4  # and it has this volume: or else every box along a kink would waste rounds on trying
ENOUGH = 2  # a box's halves take the lowest rung whose error in it was within this factor of the best
BREAK_MERIT = 100  # an axis with a break is preferred by this factor
IDLE_AXIS = 1e-3  # no axis is cut that has less than this share of the best merit, when the best is too narrow
CENTRAL = 0.4  # of a side: a cut through a witness is at most this far from the middle
REACH = 12  # a round takes only moves within this factor of the most urgent
GROWTH = 1  # and spends about this share of what has been spent so far
SLOWEST = 24  # but it may always spend its share of what is left, counting at most this many rounds


@dataclass
class Moves(Columns):
    box: Integers
    rung: Integers  # of its successors
    axis: Integers
    place: Floats  # of the cut: infinite if the box only climbs
    cost: Integers  # the most evaluations that it can take, and those that it will add to tracing
    urgency: Floats  # error for each evaluation


def propose(mesh: Mesh, n: int) -> Moves:
    """Return the next move of each leaf that can be bettered."""
    box, terms = mesh.g.leaves, ladder(mesh.d)
    errors = mesh.errors(box)
    inexact = errors > mesh.verdicts.noise[box]
    box, errors = box[inexact], errors[inexact]
    boxes, own = mesh.g.boxes[box], mesh.verdicts[box]
    breaks = _breaks_inside(boxes, mesh.breaks)
    unbroken = np.isinf(breaks).all(axis=1)
    unguided = mesh.contradicted(box) | (boxes.sheet != NONE) | (own.span == 0)  # its coefficients say nothing useful

    climbs = _looks_smooth(boxes, own, terms, n) & unbroken & ~unguided
    next_rung = np.where(climbs, boxes.rung + 1, _rung_of_halves(boxes, own, errors))
    places = np.where(np.isinf(breaks), _through_witnesses(mesh, box, boxes), breaks)
    axis, can_be_cut = _best_axis(boxes, own.roughness, unguided, np.isfinite(breaks))
    place = np.where(climbs, np.inf, places[np.arange(len(box)), axis])

    cost = np.where(climbs, terms[next_rung] - terms[boxes.rung], 2 * terms[next_rung])
    cost[(boxes.rung == CORNERS) & unbroken] = 2 ** (mesh.d - 1)  # all but one face of the halves is known
    # Cutting a box with a jump makes one more to trace, or two if it had been traced already.
    to_trace = (own.stepped | (mesh.g.of_sheets(box, mesh.g.sheets.jump) > 0)) * (1 + own.tried)
    urgency = boxes.volume * errors / cost
    return Moves(box, next_rung, axis, place, cost + to_trace * tracing_cost(mesh.d), urgency)[climbs | can_be_cut]


def most_urgent(moves: Moves, allowance: float, spent: int, rounds_left: int) -> Moves:
    """Choose one round's moves: few enough to be nearly greedy, and enough to keep calls of f few."""
    order = np.argsort(-moves.urgency, kind="stable")
    order = order[moves.cost[order] <= allowance]
    cost, urgency = moves.cost[order], moves.urgency[order]
    total, pace = np.cumsum(cost), allowance / min(rounds_left, SLOWEST)
    is_urgent = (urgency >= urgency.max(initial=0) / REACH) & (total - cost <= GROWTH * spent + pace)
    return moves[order[(is_urgent | (total <= pace)) & (total <= allowance)]]


def _looks_smooth(boxes: Boxes, own: Verdicts, terms: Integers, n: int) -> Truths:
    """Say which boxes have a higher rung, and coefficients that fall faster than the k^−2 of a kink."""
    degree, higher = np.take(DEGREES, boxes.rung), np.minimum(boxes.rung + 1, len(terms) - 1)
    of_a_kink = (np.maximum(degree - 2.5, 0) / (degree - 0.5)) ** 2  # between the outer terms and the inner ones
    worth_a_try = (terms[higher] < CHEAP * n * boxes.volume) & (boxes.volume >= LARGE) & ~own.stepped
    slowest = np.where(worth_a_try, SLOW_DECAY, np.maximum(BELOW_A_KINK * of_a_kink, FAST_DECAY))
    return (own.decay < slowest) & (higher > boxes.rung)


def _rung_of_halves(boxes: Boxes, own: Verdicts, errors: Floats) -> Integers:
    suffices = own.tails[:, FIRST:] < ENOUGH * errors[:, None]
    return np.minimum(FIRST + suffices.argmax(axis=1), boxes.rung)


def _best_axis(boxes: Boxes, roughness: Floats, unguided: Truths, has_break: Truths) -> tuple[Integers, Truths]:
    """Choose the axis to cut, favouring long sides. Also say which boxes are not too small for that."""
    sides = boxes.high - boxes.low
    merit = np.where(unguided[:, None], sides, roughness * np.sqrt(sides))
    is_wide = sides >= np.maximum(NARROWEST * boxes.high, SMALLEST)
    feasible = is_wide & (merit > IDLE_AXIS * merit.max(axis=1, keepdims=True))
    return (merit * feasible * np.where(has_break, BREAK_MERIT, 1)).argmax(axis=1), feasible.any(axis=1)


def _through_witnesses(mesh: Mesh, box: Integers, boxes: Boxes) -> Floats:
    """Return (box, axis) where to cut: in half, or through a lone witness inside that contradicts the box.

    Then the new nodes see whatever it saw. Otherwise halves are better, since neighbours share their nodes.
    """
    places = boxes.middle
    blind = mesh.contradicted(box) & (boxes.rung != CORNERS) & (boxes.sheet == NONE)
    leaves, witnesses = mesh.witnesses.lone(box[blind])
    rows = np.searchsorted(box, leaves)
    offsets = np.abs(boxes.local(rows, witnesses) - 0.5)
    is_inside = (offsets < 0.5).all(axis=1, keepdims=True)
    places[rows] = np.where(is_inside & (offsets < CENTRAL), witnesses, places[rows])
    return places


def _breaks_inside(boxes: Boxes, breaks: list[Floats]) -> Floats:
    """Return (box, axis) the middle one of the breaks inside each box, or infinity."""
    inside = np.full(boxes.low.shape, np.inf)
    for axis, places in enumerate(breaks):
        if len(places):
            first = np.searchsorted(places, boxes.low[:, axis], "right")
            stop = np.searchsorted(places, boxes.high[:, axis], "left")
            inside[first < stop, axis] = places[((first + stop) // 2)[first < stop]]
    return inside
