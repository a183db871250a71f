"""What to do with each box, and with which boxes first.

Where a box's coefficients decay, it climbs to a higher degree. Where they do not, or its witnesses contradict it,
it is cut in two along one axis: at a break if it holds one, and otherwise in half.
"""

from dataclasses import dataclass

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.adaptive.columns import Columns
from extgrid.quadrature.adaptive.mesh import Mesh
from extgrid.quadrature.adaptive.polynomials import CORNERS, FIRST, Integers, Truths, ladder
from extgrid.quadrature.adaptive.surrogate import NONE, Boxes
from extgrid.quadrature.adaptive.tracing import tracing_cost
from extgrid.quadrature.adaptive.verdicts import FAST_DECAY

NARROWEST = 2.0**-36  # side, as a share of its distance from zero: it leaves 2^16 floats to sample
SMALLEST = 2.0**-50  # side next to zero

# These were set by trials on the families of benchmarks/problems.py.
SLOW_DECAY = 0.7  # a smooth f that is not yet resolved decays this slowly, so such a box climbs if that is cheap:
CHEAP = 1 / 40  # if it costs this share of the points that would fall in it
LARGE = 0.2  # and only if it has this volume, or every box along a kink would waste rounds on it
ENOUGH = 8  # a box's halves take the lowest rung whose error in it was within this factor of the best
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
    unguided = mesh.contradicted(box) | (boxes.sheet != NONE) | (own.span == 0)

    higher = np.minimum(boxes.rung + 1, len(terms) - 1)
    worth_a_try = (terms[higher] < CHEAP * n * boxes.volume) & ~own.stepped & (boxes.volume >= LARGE)
    decays = own.decay < np.where(worth_a_try, SLOW_DECAY, FAST_DECAY)
    climbs = decays & (higher > boxes.rung) & ~unguided & np.isinf(breaks).all(axis=1)

    enough = np.minimum((own.tails[:, FIRST:] < ENOUGH * errors[:, None]).argmax(axis=1) + FIRST, boxes.rung)
    axis, place = _cuts(boxes, own.roughness, unguided, breaks, _through_witnesses(mesh, box, boxes))
    cost = np.where(climbs, terms[higher] - terms[boxes.rung], 2 * terms[enough])
    cost[(boxes.rung == CORNERS) & np.isinf(breaks).all(axis=1)] = 2 ** (mesh.d - 1)  # the halves share one face
    urgency = boxes.volume * errors / cost
    traced = np.append(mesh.g.sheets.jump, 0)[boxes.sheet] > 0
    cost += np.where(traced | own.stepped, tracing_cost(mesh.d) * (1 + own.tried), 0)
    moves = Moves(box, np.where(climbs, higher, enough), axis, np.where(climbs, np.inf, place), cost, urgency)
    return moves[climbs | np.isfinite(place)]


def most_urgent(moves: Moves, allowance: float, spent: int, rounds_left: int) -> Moves:
    """Choose one round's moves: few enough to be nearly greedy, and enough to keep calls of f few."""
    order = np.argsort(-moves.urgency, kind="stable")
    order = order[moves.cost[order] <= allowance]
    cost, urgency = moves.cost[order], moves.urgency[order]
    total, pace = np.cumsum(cost), allowance / min(rounds_left, SLOWEST)
    is_urgent = (urgency >= urgency.max(initial=0) / REACH) & (total - cost <= GROWTH * spent + pace)
    return moves[order[(is_urgent | (total <= pace)) & (total <= allowance)]]


def _cuts(boxes: Boxes, roughness: Floats, unguided: Truths, breaks: Floats, others: Floats) -> tuple[Integers, Floats]:
    """Choose an axis and a place for each box: infinity if it is too small. Long sides are favoured."""
    sides, rows = boxes.high - boxes.low, np.arange(len(boxes))
    merit = np.where(unguided[:, None], sides, roughness * np.sqrt(sides))
    feasible = (sides >= np.maximum(NARROWEST * boxes.high, SMALLEST)) & (
        merit > IDLE_AXIS * merit.max(axis=1)[:, None]
    )
    axis = (merit * feasible * np.where(np.isfinite(breaks), BREAK_MERIT, 1)).argmax(axis=1)
    places = np.where(np.isfinite(breaks), breaks, others)
    return axis, np.where(feasible, places, np.inf)[rows, axis]


def _through_witnesses(mesh: Mesh, box: Integers, boxes: Boxes) -> Floats:
    """Return (box, axis) where to cut: in half, or through a lone witness inside that contradicts the box.

    Then the new nodes see whatever it saw. Otherwise halves are better, since neighbours share their nodes.
    """
    places = boxes.middle
    leaves, witnesses = mesh.witnesses.lone(
        box[mesh.contradicted(box) & (boxes.rung != CORNERS) & (boxes.sheet == NONE)]
    )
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
