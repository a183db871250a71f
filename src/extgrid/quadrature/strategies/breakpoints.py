"""Finding axis breakpoints: planes x_j = c across which f has a jump or a kink, so that a fit can be cut exactly there.

Along a line, a breakpoint shows as a spike among the fourth differences of f. The search zooms in on each spike, on
two parallel lines in turn. A jump that is slanted or curved lies elsewhere on the other line, and is dropped at once.
A line is measured by an angle, x = sin²(πθ/2), which puts more points near the faces and mirrors f in them.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from extgrid.arguments import Floats
from extgrid.quadrature.arrays import Integers, Truths
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.table import Table

ANCHORS = 2  # Every axis is scanned through this many points.
SPIKE_RATIO = 10  # A fourth difference is a spike if it is this many times the median of those around it.
FEWEST_STEPS, MOST_STEPS = 16, 512  # The limits on the steps of one scan.
ZOOM = 16  # Each round's steps are this many times finer than the last.
WINDOW = np.arange(-ZOOM - 2, ZOOM + 3)  # It spans one old step each way, and two new ones more for the differences.
FINEST_STEP = 2.0**-51  # The last step of the angle.
PRECISION = 2.0**-50  # A jump is located this closely by the finest steps.
ROUNDING = 2.0**-46  # Rounding can put this fraction of f into a fourth difference, whose weights add up to 16.
FADED = 1e-5  # A kink's spike shrinks with the step. If it is lost after shrinking this much, rounding has hidden it.
EDGE = 1e-7  # Breakpoints this near each other are one. One this near a face is a singularity of the face.


class Breakpoints(NamedTuple):
    places: list[Floats]  # For each axis, in rising order.
    scans: Floats  # The values of f (line, step) in the first scans. There are no lines if none could be afforded.


@dataclass
class Spikes(Table):
    """Possible breakpoints, the strongest first."""

    axis: Integers
    anchor: Integers
    angle: Floats
    height: Floats  # The fourth difference at the latest step.
    first_height: Floats  # The same in the first scan.


def find_breakpoints(f: Evaluator, points: Floats, departures: Floats, for_scans: int, allowance: int) -> Breakpoints:
    """Search with at most `allowance` evaluations, of which `for_scans` are for the first scans.

    The lines go through those of the `points` at which f has the largest `departures` from its usual value.
    """
    anchors, stop = _anchors(points, departures), f.requests + allowance
    steps = min(for_scans // (anchors.shape[1] * f.d), MOST_STEPS)
    if steps < FEWEST_STEPS:
        return Breakpoints([np.empty(0)] * f.d, np.empty((0, 0)))
    steps -= 1 - steps % 2  # A kink is often at the centre, and is hard to locate if that is midway between two steps.
    spikes, scans = _scan(f, anchors[0], steps)
    found, rounds = spikes[:0], math.ceil(-math.log(steps * FINEST_STEP, ZOOM))
    for done in range(rounds):
        spikes = spikes[: (stop - f.requests) // (len(WINDOW) * (rounds - done))]
        if not len(spikes):
            break
        zoomed, still_there = _zoom(f, anchors[1 - done % 2], spikes, 1 / steps / ZOOM ** (done + 1))
        found = found.followed_by(spikes[~still_there & (spikes.height < FADED * spikes.first_height)])
        spikes = zoomed[still_there]
    found = found.followed_by(spikes)
    return Breakpoints([_distinct(_place(found.angle[found.axis == axis])) for axis in range(f.d)], scans)


def _anchors(points: Floats, departures: Floats) -> Floats:
    """Return (line, anchor, axis): the points with the largest departures, and points a little toward the next."""
    count = ANCHORS if points.shape[1] > 1 else 1
    unusual = points[np.argsort(-np.abs(departures), kind="stable")[: count + 1]]
    return np.stack([unusual[:-1], 0.75 * unusual[:-1] + 0.25 * unusual[1:]])


def _scan(f: Evaluator, anchors: Floats, steps: int) -> tuple[Spikes, Floats]:
    """Look along the whole of each axis for differences that are larger than their neighbours. Also return f there."""
    axis, anchor = np.divmod(np.arange(f.d * len(anchors)), len(anchors))
    angles = (np.arange(steps) + 0.5) / steps
    scans = _along(f, anchors[anchor], axis, np.tile(angles, (len(axis), 1)))
    sizes, noise = _differences(np.pad(scans, [(0, 0), (5, 5)], "symmetric"))
    around = sliding_window_view(sizes, 7, axis=1)
    own, beside = around[..., 3], np.minimum(around[..., 0], around[..., 6])
    is_peak = (around[..., 1:6].argmax(axis=2) == 2) & (own > 3 * beside) & (own > noise[:, None])
    is_peak[:, [0, -1]] = False
    line, step = np.nonzero(is_peak)
    # A singular face, as every unbounded input has, leaves a strong spike beside it. Such spikes go last.
    strongest = np.lexsort([-own[line, step], np.isin(step, [1, steps - 2])])
    first_seen = np.unique((axis[line] * steps + step)[strongest], return_index=True)[1]
    spikes = Spikes(axis[line], anchor[line], angles[step], own[line, step], own[line, step])
    return spikes[strongest[np.sort(first_seen)]], scans


def _zoom(f: Evaluator, anchors: Floats, spikes: Spikes, step: float) -> tuple[Spikes, Truths]:
    """Move each spike to the largest difference near it, and say whether that still stands out."""
    angles = spikes.angle[:, None] + step * WINDOW
    sizes, noise = _differences(_along(f, anchors[spikes.anchor], spikes.axis, angles))
    is_spike = sizes.max(axis=1) > np.maximum(SPIKE_RATIO * np.median(sizes, axis=1), noise)
    angle = angles[np.arange(len(angles)), sizes.argmax(axis=1) + 2]
    return replace(spikes, angle=angle, height=sizes.max(axis=1)), is_spike


def _along(f: Evaluator, anchors: Floats, axis: Integers, angles: Floats) -> Floats:
    """Return f (line, angle) on lines through the anchors."""
    points = np.repeat(anchors[:, None], angles.shape[1], axis=1)
    points[np.arange(len(axis)), :, axis] = np.clip(_place(angles), EDGE / 2, 1 - EDGE / 2)
    return np.nan_to_num(f.probe(points.reshape(-1, f.d)), posinf=0, neginf=0).reshape(angles.shape)


def _differences(values: Floats) -> tuple[Floats, Floats]:
    """Return the sizes of the fourth differences along each line, and the size that rounding could explain."""
    values = values / 2**10  # This keeps the differences and their multiples from overflowing.
    return np.abs(np.diff(values, 4, axis=1)), ROUNDING * np.abs(values).max(axis=1)


def _place(angles: Floats) -> Floats:
    return np.sin(np.pi / 2 * angles) ** 2


def _distinct(places: Floats) -> Floats:
    places = np.sort(places[places < 1 - EDGE])
    return places[np.diff(places, prepend=0) > EDGE]
