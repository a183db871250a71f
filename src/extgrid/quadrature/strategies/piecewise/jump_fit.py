"""Fitting surfaces to jumps: bisect between nodes on opposite sides, and pass a quadric through the crossings."""

import functools
from collections.abc import Callable

import numpy as np

from extgrid.arguments import Floats
from extgrid.kernels.streams import repetition_keys
from extgrid.quadrature.arrays import Integers, Truths
from extgrid.quadrature.strategies.piecewise.polynomials import BASE_LEVEL, level
from extgrid.quadrature.strategies.piecewise.surfaces import Surfaces, monomials, symmetric
from extgrid.quadrature.strategies.piecewise.tuning import PiecewiseTuning
from extgrid.sampling.baselines import OwenSobol

Lookup = Callable[[Integers, Floats], Floats | None]  # It gives f at points t of some boxes, if that is affordable.

# The bisections in each dimension. Boxes are smaller in few dimensions, so a quadric fits them more closely.
BISECTIONS = {2: 6, 3: 6, 4: 5, 5: 4}
NEW_SHARE = 0.6  # About this fraction of the bisections' points are new, since neighbouring boxes have some in common.
GAP = 0.5  # A gap among a box's values that is wider than this fraction of their range suggests a jump.
BULGE_LINES = 64  # A surface's height is looked at along this many lines.
RIDGES = (1e-1, 1e-3, 1e-5)  # Penalties on a quadric's curvature, from nearly a plane to nearly free.


def crossings(d: int, tuning: PiecewiseTuning) -> int:
    """Return the number of points on the jump that a quadric is fitted to."""
    return round(tuning.spare_crossings * d * (d + 3) / 2)


def jump_fit_cost(d: int, tuning: PiecewiseTuning) -> int:
    """Return the evaluations that one box takes on average. It is 0 where jumps are not fitted."""
    return round(NEW_SHARE * crossings(d, tuning) * BISECTIONS.get(d, 0))


def jump_fit_calls(d: int) -> int:
    """Return the maximum number of calls of f: the bisections, and one for bulges."""
    return BISECTIONS[d] + 1 if d in BISECTIONS else 0


def two_sides(values: Floats) -> tuple[Truths, Truths]:
    """Say which boxes' values (box, node) fall into two clusters, and which nodes are in the higher."""
    ranked = np.sort(values, axis=1)
    gaps, boxes = np.diff(ranked, axis=1), np.arange(len(values))
    widest = gaps.argmax(axis=1)
    return gaps[boxes, widest] > GAP * (ranked[:, -1] - ranked[:, 0]), values > ranked[boxes, widest, None]


def fit_jumps(values: Floats, look_up: Lookup, d: int, tuning: PiecewiseTuning) -> tuple[Truths, Surfaces, Floats]:
    """Fit a surface in each box (box, node).

    Return in which boxes f does jump, the surfaces, and the values without the steps.
    """
    nodes, (_, higher) = level(d, BASE_LEVEL).nodes, two_sides(values)
    ends, valid = _bisect(values, higher, look_up, nodes, crossings(d, tuning))
    points, resolution = ends.mean(axis=0), (np.ptp(ends, axis=0).max(axis=2) * valid).max(axis=1) / 2
    origin = (points * valid[..., None]).sum(axis=1) / np.maximum(valid.sum(axis=1), 1)[:, None]

    normal = (higher - higher.mean(axis=1, keepdims=True)) @ (nodes - 0.5)
    axis = np.abs(normal).argmax(axis=1)
    above = higher == (normal[np.arange(len(axis)), axis] > 0)[:, None]

    quadric, scatter = _fit_quadric(points - origin[:, None], valid, axis)
    step_form, steps = _fit_step(nodes - origin[:, None], above, values)
    surfaces = Surfaces(axis, origin, quadric, step_form, np.abs(step_form[:, d, d]), scatter)
    worst_misplacement = (surfaces.at_nodes(nodes)[1] * np.where(above, -1, 1)).max(axis=1)
    surfaces.location_error = np.clip(np.max([scatter, worst_misplacement / 2, resolution], axis=0), 1e-6, 1)
    return valid.sum(axis=1) >= d, surfaces, values - steps


def bulges(surfaces: Surfaces) -> tuple[Integers, Floats]:
    """Find surfaces that may bulge out of their boxes between the nodes. Return them, and points of those faces."""
    d = surfaces.origin.shape[1]
    nodes, lines = level(d, BASE_LEVEL).nodes, OwenSobol(d).sample(BULGE_LINES, 0)
    grid = nodes[(nodes % 0.5 == 0).all(axis=1)]
    at_grid, at_lines = (t.T[surfaces.axis] - surfaces.at_nodes(t)[1] for t in (grid, lines))
    found, points = [], []
    for face, outward in ((0, -1), (1, 1)):
        beyond, nodes_beyond = outward * (at_lines - face), (outward * (at_grid - face)).max(axis=1)
        farthest = beyond.max(axis=1)
        surface = np.flatnonzero(
            (farthest > np.maximum(nodes_beyond, -surfaces.location_error)) & (nodes_beyond < surfaces.location_error)
        )
        t = lines[beyond[surface].argmax(axis=1)]
        t[np.arange(len(surface)), surfaces.axis[surface]] = face
        found.append(surface)
        points.append(t)
    return np.concatenate(found), np.concatenate(points)


@functools.cache
def _segments(d: int) -> Integers:
    """Return pairs of neighbouring nodes of the 3^d grid: along edges, then diagonals, each in an irregular order."""
    first = level(d, BASE_LEVEL)
    grid = np.flatnonzero(first.exponents.max(axis=1) <= 2)
    moves = np.abs(first.nodes[grid, None] - first.nodes[grid]) * 2
    lengths = np.where(moves.max(axis=2) == 1, moves.sum(axis=2), np.inf)
    one, other = np.nonzero(np.triu(lengths <= 2))
    order = np.lexsort([repetition_keys(0, 0, len(one)), lengths[one, other]])
    return grid[np.stack([one, other])[:, order]]


def _bisect(values: Floats, higher: Truths, look_up: Lookup, nodes: Floats, count: int) -> tuple[Floats, Truths]:
    """Return the ends (2, box, crossing, axis) of short segments across the jump, and which of them are real."""
    d = nodes.shape[1]
    segments = _segments(d)
    crossed = higher[:, segments[0]] != higher[:, segments[1]]
    chosen = np.argsort(~crossed, axis=1, kind="stable")[:, :count]
    valid, boxes = np.take_along_axis(crossed, chosen, axis=1), np.arange(len(values))[:, None]
    ends, end_values = nodes[segments[:, chosen]], values[boxes, segments[:, chosen]]
    first_rise = np.abs(end_values[1] - end_values[0])
    for _ in range(BISECTIONS[d]):
        box, crossing = np.nonzero(valid)
        middle = ends[:, box, crossing].mean(axis=0)
        if (value := look_up(box, middle)) is None:
            break
        alike = np.abs(end_values[:, box, crossing] - value).argmin(axis=0)
        ends[alike, box, crossing], end_values[alike, box, crossing] = middle, value
        valid &= np.abs(end_values[1] - end_values[0]) > first_rise / 2  # On a continuous slope the difference shrinks.
    return ends, valid


def _fit_quadric(offsets: Floats, valid: Truths, axis: Integers) -> tuple[Floats, Floats]:
    """Return the quadrics with slope 1 along `axis` that come nearest to zero at the crossings, and their errors.

    The ridge is chosen, and the error judged, by leaving out each crossing in turn.
    """
    terms, curved = monomials(offsets)
    terms *= valid[..., None]
    boxes, slope = np.arange(len(terms)), np.flatnonzero(~curved)[axis]
    gram, count = terms.transpose(0, 2, 1) @ terms, np.maximum(valid.sum(axis=1), 1)

    best, least_error = np.zeros((len(terms), len(curved))), np.full(len(terms), np.inf)
    for ridge in RIDGES:
        inverse = np.linalg.inv(gram + np.diag(np.where(curved, ridge, 1e-9)))
        pivot = inverse[boxes, slope, slope][:, None]
        coefficients = inverse[boxes, slope] / pivot
        residuals = np.einsum("bct,bt->bc", terms, coefficients)
        leverages = ((terms @ inverse) * terms).sum(axis=2) - pivot * residuals**2
        error = np.sqrt(((residuals / np.maximum(1 - leverages, 1e-6)) ** 2).sum(axis=1) / count)
        best[error < least_error] = coefficients[error < least_error]
        least_error = np.minimum(error, least_error)
    return symmetric(best), least_error


def _fit_step(offsets: Floats, above: Truths, values: Floats) -> tuple[Floats, Floats]:
    """Regress the values on a linear function, and another that only the nodes above the surface get.

    Return the second, as a form and at those nodes.
    """
    terms, curved = monomials(offsets)
    linear = terms[..., ~curved]
    design, width = np.concatenate([linear, linear * above[..., None]], axis=2), linear.shape[2]
    ridge = np.full(2 * width, 1e-12)
    ridge[width:-1] = 1e-4  # one side may have too few nodes to give a slope
    across, step_form = design.transpose(0, 2, 1), np.zeros((len(values), len(curved)))
    step_form[:, ~curved] = np.linalg.solve(across @ design + np.diag(ridge), across @ values[..., None])[:, width:, 0]
    return symmetric(step_form), above * np.einsum("bnt,bt->bn", terms, step_form)
