"""Maximizing the logarithm of the target from many starts at once, with two calls of f for each step of them all.

The method is L-BFGS (Nocedal, 1980). Central differences give the gradient, and with it the second derivative along
each axis, which scales the step. So it does not matter how narrow a peak is, or how much its widths differ.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.arrays import Integers, Truths
from extgrid.quadrature.strategies.importance.target import Target

LENGTHS = np.array([1 / 200, 1 / 20, 1 / 4, 0.6, 1, 2, 6, 30])  # A line search tries all these multiples of a step.
FIRST_WIDTH = 0.04  # The width that is assumed along each axis, until one has been measured.
DIFFERENCE = 1 / 4  # The spacing of central differences, as a fraction of the width.
LEAST_INCREASE = 1e-3  # A step that raises the log-density by less than this has failed.
RESERVED_STEPS = 4  # The lowest iterates stop if the budget would not pay for so many more steps of them all.


def cost_of_step(d: int) -> int:
    return 2 * d + len(LENGTHS)


@dataclass
class Iterates:
    """The current points of some local optimizations. Every field has a row for each optimization."""

    z: Floats
    log_densities: Floats  # The logarithm of the target at z, up to a constant.
    columns: Integers  # The column of f whose target it maximizes.
    widths: Floats  # Along each axis, the standard deviation of the normal that has the curvature there.
    has_converged: Truths  # Whether the gradient vanishes at z, which is not so at an edge of the target's support.

    @classmethod
    def at(cls, z: Floats, log_densities: Floats, columns: Integers) -> Self:
        return cls(z, log_densities, columns, FIRST_WIDTH * (1 + np.abs(z)), np.zeros(len(z), bool))


def maximize(target: Target, iterates: Iterates, budget: int, most_steps: int) -> int:
    """Update the iterates in place, with at most `budget` evaluations. Return the number of steps."""
    stop, cost = target.f.requests + budget, cost_of_step(target.f.d)
    memory, failures = _Memory(iterates.z.shape), np.zeros(len(iterates.z), int)
    for step in range(most_steps):
        left = stop - target.f.requests
        active = np.flatnonzero(~iterates.has_converged & (failures < 2))
        active = _highest(iterates, active, max(left // (RESERVED_STEPS * cost), min(left // cost, 1)))
        if not len(active):
            return step
        gradients, is_at_edge = _finite_differences(target, iterates, active)
        z, before = iterates.z[active], iterates.log_densities[active]
        steps = memory.steps(active, z, gradients, np.square(iterates.widths[active]))
        z, after = line_search(target, z, before, iterates.columns[active], steps)

        has_failed = after - before < LEAST_INCREASE
        is_flat = np.square(gradients * iterates.widths[active]).mean(axis=1) < 10 * LEAST_INCREASE
        iterates.z[active], iterates.log_densities[active] = z, after
        iterates.has_converged[active] = has_failed & is_flat & ~is_at_edge
        failures[active] = np.where(has_failed, failures[active] + 1, 0)
        memory.forget(active[has_failed])
    return most_steps


def line_search(
    target: Target, z: Floats, log_densities: Floats, columns: Integers, steps: Floats
) -> tuple[Floats, Floats]:
    """Return the best trial point along each step, or the start if none is better, and the log-density there."""
    longest = target.coordinates.longest_steps(z)[:, None]
    trials = z[:, None] + np.clip(LENGTHS[:, None] * steps[:, None], -longest, longest)
    places = np.concatenate([z[:, None], trials], axis=1)
    found = np.column_stack([log_densities, target.log_densities(trials, columns)])
    best = np.arange(len(z)), found.argmax(axis=1)
    return places[best], found[best]


def _highest(iterates: Iterates, some: Integers, count: int) -> Integers:
    """Return at most `count` of some iterates: those whose log-density is nearest to the best of their column."""
    is_alike = iterates.columns[some, None] == iterates.columns
    best = np.where(is_alike, iterates.log_densities, -np.inf).max(axis=1, initial=-np.inf)
    return some[np.argsort(best - iterates.log_densities[some], kind="stable")[:count]]


def _finite_differences(target: Target, iterates: Iterates, some: Integers) -> tuple[Floats, Truths]:
    """Update some iterates' widths. Return their gradients, and which are next to a point where the target is zero."""
    z, widths, log_densities = iterates.z[some], iterates.widths[some], iterates.log_densities[some, None]
    spacing, axes = DIFFERENCE * widths, np.eye(z.shape[1])
    neighbours = z[:, None] + np.concatenate([axes, -axes]) * spacing[:, None]
    up, down = np.split(target.log_densities(neighbours, iterates.columns[some]) - log_densities, 2, axis=1)

    # At an edge of the target's support, the difference is one-sided, and counts only if it leads uphill. Between two
    # edges, the width is reduced for the next step.
    is_smooth, is_between_edges = np.isfinite(up + down), np.isinf(up) & np.isinf(down)
    rise, fall = np.where(is_smooth, up, 0), np.where(is_smooth, down, 0)
    gradients = np.where(is_smooth, (rise - fall) / 2, np.maximum(up, 0) - np.maximum(down, 0)) / spacing
    curvatures = np.where(is_smooth, np.abs(rise + fall) / spacing**2, np.where(is_between_edges, 400, 1) / widths**2)
    longest = target.coordinates.longest_steps(z)
    widths = np.maximum.reduce([curvatures, np.abs(gradients) / longest, 1 / longest**2]) ** -0.5
    iterates.widths[some] = np.maximum(widths, 16 * np.spacing(1 + np.abs(z)))
    return gradients, np.isinf((up + down).sum(axis=1))


class _Memory:
    """The L-BFGS pairs of each optimization: a move, and the decrease of the gradient over it. Unused pairs are 0."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.pairs: list[Floats] = []  # Each is (move or decrease, iterate, axis), scaled to an inner product of 1.
        self.last = np.full((2, *shape), np.nan)  # The previous iterate, and the gradient there.

    def steps(self, some: Integers, z: Floats, gradients: Floats, variances: Floats) -> Floats:
        """Record the gradients of some iterates, and return their quasi-Newton steps by the two-loop recursion."""
        latest = np.array([z - self.last[0, some], self.last[1, some] - gradients])
        products = latest.prod(axis=0).sum(axis=1)
        is_concave = products > 0
        self.pairs.append(np.zeros_like(self.last))
        self.pairs[-1][:, some[is_concave]] = latest[:, is_concave] / np.sqrt(products[is_concave, None])
        self.last[:, some] = z, gradients

        steps, pairs, amounts = gradients.copy(), [pair[:, some] for pair in self.pairs], []
        for move, decrease in reversed(pairs):
            amounts.append((move * steps).sum(axis=1, keepdims=True))
            steps -= amounts[-1] * decrease
        steps *= variances
        for (move, decrease), amount in zip(pairs, reversed(amounts), strict=True):
            steps += (amount - (decrease * steps).sum(axis=1, keepdims=True)) * move
        return steps

    def forget(self, some: Integers) -> None:
        for pair in self.pairs:
            pair[:, some] = 0
