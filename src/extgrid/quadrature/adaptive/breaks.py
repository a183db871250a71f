"""Finding planes x_j = c across which f jumps or bends, so that boxes can be cut exactly there.

Along a line, a break shows as a spike among the fourth differences of f. The search zooms in on each spike, on two
parallel lines in turn: a break that is slanted or curved lies elsewhere on the other line, and is lost at once.
A line is measured by an angle, x = sin²(πθ/2), which crowds points toward the faces and mirrors f in them.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from extgrid.arguments import Floats
from extgrid.quadrature.adaptive.columns import Columns
from extgrid.quadrature.adaptive.ledger import Ledger
from extgrid.quadrature.adaptive.polynomials import Integers, Truths
from extgrid.quadrature.evaluation import Evaluator

ANCHORS = 2  # points through which every axis is scanned
SCAN_SHARE = 1 / 14  # of the allowance, for the scans
FEWEST_STEPS, MOST_STEPS = 16, 512  # in one scan
ZOOM = 16  # each round's steps are this many times finer
WINDOW = np.arange(-ZOOM - 2, ZOOM + 3)  # one old step each way, and two new ones more for the differences
FINEST_STEP = 2.0**-51  # of the angle
PRECISION = 2.0**-50  # of a jump's place, once steps are the finest
SPIKE = 10  # times the median difference in a window
ROUNDING = 2.0**-46  # of f's size: what rounding can put into a fourth difference, whose weights add up to 16
FADED = 1e-5  # a kink's spike shrinks with the step. Lost after shrinking this much, it sank into f's rounding
EDGE = 1e-7  # breaks this near each other are one, and this near a face are a singularity of the face


@dataclass
class Suspects(Columns):
    """Possible breaks, the strongest first."""

    axis: Integers
    anchor: Integers
    angle: Floats
    spike: Floats  # the size of the latest one
    first_spike: Floats


def find_breaks(ledger: Ledger, allowance: int) -> list[Floats]:
    """Return the places of the breaks on each axis, from at most `allowance` evaluations."""
    f, anchors = ledger.f, _anchors(ledger)
    stop = f.evaluations + allowance
    steps = min(int(SCAN_SHARE * allowance) // (anchors.shape[1] * f.d), MOST_STEPS)
    if steps < FEWEST_STEPS:
        return [np.empty(0)] * f.d
    suspects = _scan(ledger, anchors[0], steps)
    found, rounds = suspects[:0], math.ceil(-math.log(steps * FINEST_STEP, ZOOM))
    for done in range(rounds):
        suspects = suspects[: (stop - f.evaluations) // (len(WINDOW) * (rounds - done))]
        if not len(suspects):
            break
        zoomed, still_there = _zoom(f, anchors[1 - done % 2], suspects, 1 / steps / ZOOM ** (done + 1))
        found = found.followed_by(suspects[~still_there & (suspects.spike < FADED * suspects.first_spike)])
        suspects = zoomed[still_there]
    found = found.followed_by(suspects)
    return [_distinct(_place(found.angle[found.axis == axis])) for axis in range(f.d)]


def _anchors(ledger: Ledger) -> Floats:
    """Return (line, anchor, axis): the scout's points where f is least usual, and points a little toward the next."""
    count = ANCHORS if ledger.f.d > 1 else 1
    unusual = ledger.points[np.argsort(-np.abs(ledger.values), kind="stable")[: count + 1]]
    return np.stack([unusual[:-1], 0.75 * unusual[:-1] + 0.25 * unusual[1:]])


def _scan(ledger: Ledger, anchors: Floats, steps: int) -> Suspects:
    """Look along the whole of each axis for differences that stand above their neighbours."""
    axis, anchor = np.divmod(np.arange(ledger.f.d * len(anchors)), len(anchors))
    angles = (np.arange(steps) + 0.5) / steps
    ledger.scans = _along(ledger.f, anchors[anchor], axis, np.tile(angles, (len(axis), 1)))
    sizes, noise = _differences(np.pad(ledger.scans, [(0, 0), (5, 5)], "symmetric"))
    around = sliding_window_view(sizes, 7, axis=1)
    own, beside = around[..., 3], np.minimum(around[..., 0], around[..., 6])
    is_peak = (around[..., 1:6].argmax(axis=2) == 2) & (own > 3 * beside) & (own > noise[:, None])
    is_peak[:, [0, -1]] = False
    line, step = np.nonzero(is_peak)
    strongest = np.argsort(-own[line, step], kind="stable")
    first_seen = np.unique((axis[line] * steps + step)[strongest], return_index=True)[1]
    return Suspects(axis[line], anchor[line], angles[step], own[line, step], own[line, step])[
        strongest[np.sort(first_seen)]
    ]


def _zoom(f: Evaluator, anchors: Floats, suspects: Suspects, step: float) -> tuple[Suspects, Truths]:
    """Move each suspect to the largest difference near it, and say whether that is a spike."""
    angles = suspects.angle[:, None] + step * WINDOW
    sizes, noise = _differences(_along(f, anchors[suspects.anchor], suspects.axis, angles))
    is_spike = sizes.max(axis=1) > np.maximum(SPIKE * np.median(sizes, axis=1), noise)
    angle = angles[np.arange(len(angles)), sizes.argmax(axis=1) + 2]
    return replace(suspects, angle=angle, spike=sizes.max(axis=1)), is_spike


def _along(f: Evaluator, anchors: Floats, axis: Integers, angles: Floats) -> Floats:
    """Return f (line, angle) on lines through the anchors."""
    points = np.repeat(anchors[:, None], angles.shape[1], axis=1)
    points[np.arange(len(axis)), :, axis] = np.clip(_place(angles), EDGE / 2, 1 - EDGE / 2)
    return np.nan_to_num(f.probe(points.reshape(-1, f.d)), posinf=0, neginf=0).reshape(angles.shape)


def _differences(values: Floats) -> tuple[Floats, Floats]:
    """Return the sizes of the fourth differences along each line, and the size that rounding could explain."""
    values = values / 2**10  # room for the differences and their multiples
    return np.abs(np.diff(values, 4, axis=1)), ROUNDING * np.abs(values).max(axis=1)


def _place(angles: Floats) -> Floats:
    return np.sin(np.pi / 2 * angles) ** 2


def _distinct(places: Floats) -> Floats:
    places = np.sort(places[places < 1 - EDGE])
    return places[np.diff(places, prepend=0) > EDGE]
