"""Climbing the logarithm of the target from many starts at once, with two calls of f for each step of them all.

The method is L-BFGS (Nocedal, 1980). Central differences give the slope, and with it the curvature along each axis,
which scales the step. So it does not matter how narrow a peak is, or how unlike its widths are.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.arrays import Integers, Truths
from extgrid.quadrature.strategies.importance.target import Target

LENGTHS = np.array([1 / 200, 1 / 20, 1 / 4, 0.6, 1, 2, 6, 30])  # A line search tries all these multiples of a step.
FIRST_WIDTH = 0.04  # The width that a climber assumes along each axis, until it has measured one.
DIFFERENCE = 1 / 4  # The spacing of central differences, as a share of the width.
LEVEL = 1e-3  # A step that gains less height than this has gained nothing.
RESERVED_STEPS = 4  # The lowest climbers stop if the budget would not pay for so many more steps of them all.


def cost_of_step(d: int) -> int:
    return 2 * d + len(LENGTHS)


@dataclass
class Climbers:
    """Every field has a row for each climber."""

    z: Floats
    heights: Floats
    columns: Integers  # The column of f that it climbs.
    widths: Floats  # Along each axis, the standard deviation of the normal that has the curvature there.
    has_arrived: Truths  # Whether it stands where the slope vanishes, and not at a cliff or part of the way up.

    @classmethod
    def at(cls, z: Floats, heights: Floats, columns: Integers) -> Self:
        return cls(z, heights, columns, FIRST_WIDTH * (1 + np.abs(z)), np.zeros(len(z), bool))


def climb(target: Target, climbers: Climbers, budget: int, most_steps: int) -> int:
    """Move the climbers up, with at most `budget` evaluations. Return the number of steps."""
    stop, cost = target.f.requests + budget, cost_of_step(target.f.d)
    memory, failures = _Memory(climbers.z.shape), np.zeros(len(climbers.z), int)
    for step in range(most_steps):
        left = stop - target.f.requests
        going = np.flatnonzero(~climbers.has_arrived & (failures < 2))
        going = _highest(climbers, going, max(left // (RESERVED_STEPS * cost), min(left // cost, 1)))
        if not len(going):
            return step
        slopes, is_at_cliff = _measure(target, climbers, going)
        steps = memory.steps(going, climbers.z[going], slopes, np.square(climbers.widths[going]))
        z, heights = line_search(target, climbers.z[going], climbers.heights[going], climbers.columns[going], steps)

        has_failed = heights - climbers.heights[going] < LEVEL
        is_level = np.square(slopes * climbers.widths[going]).mean(axis=1) < 10 * LEVEL
        climbers.z[going], climbers.heights[going] = z, heights
        climbers.has_arrived[going] = has_failed & is_level & ~is_at_cliff
        failures[going] = np.where(has_failed, failures[going] + 1, 0)
        memory.forget(going[has_failed])
    return most_steps


def line_search(target: Target, z: Floats, heights: Floats, columns: Integers, steps: Floats) -> tuple[Floats, Floats]:
    """Return for each point the best place along its step, which may be where it is, and the height there."""
    longest = target.coordinates.longest_steps(z)[:, None]
    trials = z[:, None] + np.clip(LENGTHS[:, None] * steps[:, None], -longest, longest)
    places = np.concatenate([z[:, None], trials], axis=1)
    found = np.column_stack([heights, target.heights(trials, columns)])
    best = np.arange(len(z)), found.argmax(axis=1)
    return places[best], found[best]


def _highest(climbers: Climbers, some: Integers, count: int) -> Integers:
    """Return at most so many of some climbers, by their heights below the best climber of the same column."""
    is_alike = climbers.columns[some, None] == climbers.columns
    depths = np.where(is_alike, climbers.heights, -np.inf).max(axis=1, initial=-np.inf) - climbers.heights[some]
    return some[np.argsort(depths, kind="stable")[:count]]


def _measure(target: Target, climbers: Climbers, some: Integers) -> tuple[Floats, Truths]:
    """Update the widths of some climbers. Return their slopes, and which have a neighbour where the target is zero."""
    z, widths, heights = climbers.z[some], climbers.widths[some], climbers.heights[some, None]
    spacing, axes = DIFFERENCE * widths, np.eye(z.shape[1])
    neighbours = z[:, None] + np.concatenate([axes, -axes]) * spacing[:, None]
    up, down = np.split(target.heights(neighbours, climbers.columns[some]) - heights, 2, axis=1)

    # At a cliff, a climber may go away from it if that is uphill. Between two cliffs it looks closer next time.
    is_smooth, is_hemmed_in = np.isfinite(up + down), np.isinf(up) & np.isinf(down)
    rise, fall = np.where(is_smooth, up, 0), np.where(is_smooth, down, 0)
    slopes = np.where(is_smooth, (rise - fall) / 2, np.maximum(up, 0) - np.maximum(down, 0)) / spacing
    curvatures = np.where(is_smooth, np.abs(rise + fall) / spacing**2, np.where(is_hemmed_in, 400, 1) / widths**2)
    longest = target.coordinates.longest_steps(z)
    widths = np.maximum.reduce([curvatures, np.abs(slopes) / longest, 1 / longest**2]) ** -0.5
    climbers.widths[some] = np.maximum(widths, 16 * np.spacing(1 + np.abs(z)))
    return slopes, np.isinf((up + down).sum(axis=1))


class _Memory:
    """Each climber's earlier moves, and the fall in its slope over each. Zeros stand for a pair that is not used."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.pairs: list[Floats] = []  # Each is (move or fall, climber, axis), scaled so that their product is 1.
        self.last = np.full((2, *shape), np.nan)  # The last place and the slope there.

    def steps(self, some: Integers, z: Floats, slopes: Floats, variances: Floats) -> Floats:
        """Take in the slopes of some climbers, and return their quasi-Newton steps by the two-loop recursion."""
        latest = np.array([z - self.last[0, some], self.last[1, some] - slopes])
        products = latest.prod(axis=0).sum(axis=1)
        is_concave = products > 0
        self.pairs.append(np.zeros_like(self.last))
        self.pairs[-1][:, some[is_concave]] = latest[:, is_concave] / np.sqrt(products[is_concave, None])
        self.last[:, some] = z, slopes

        steps, pairs, amounts = slopes.copy(), [pair[:, some] for pair in self.pairs], []
        for move, fall in reversed(pairs):
            amounts.append((move * steps).sum(axis=1, keepdims=True))
            steps -= amounts[-1] * fall
        steps *= variances
        for (move, fall), amount in zip(pairs, reversed(amounts), strict=True):
            steps += (amount - (fall * steps).sum(axis=1, keepdims=True)) * move
        return steps

    def forget(self, some: Integers) -> None:
        for pair in self.pairs:
            pair[:, some] = 0
