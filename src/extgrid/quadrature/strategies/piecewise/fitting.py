"""The sequence of the fit: find the breakpoints, and then in two passes refine the boxes and fit surfaces in them."""

from typing import NamedTuple

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.arrays import Integers
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.pilot_sample import PilotSample, pilot_size
from extgrid.quadrature.strategies.breakpoints import find_breakpoints
from extgrid.quadrature.strategies.piecewise.jump_fit import (
    BISECTIONS,
    bulges,
    fit_jumps,
    jump_fit_calls,
    jump_fit_cost,
)
from extgrid.quadrature.strategies.piecewise.kink_fit import fit_kinks
from extgrid.quadrature.strategies.piecewise.mesh import Mesh
from extgrid.quadrature.strategies.piecewise.polynomials import BASE_LEVEL, CORNER_LEVEL, level_sizes
from extgrid.quadrature.strategies.piecewise.refinement import choose_moves, propose_moves
from extgrid.quadrature.strategies.piecewise.samples import Samples
from extgrid.quadrature.strategies.piecewise.tuning import PiecewiseTuning

# A call of f can be costly whatever its size, as for a simulation that has to be started. So the fit may make one
# call for so many points of n, within these limits.
POINTS_A_CALL, FEWEST_CALLS, MOST_CALLS = 1200, 36, 95
SECOND_PASS_ROUNDS = 4  # The first pass leaves calls for at least this many rounds.
MOST_ROUNDS = 100  # This limit on a pass, whose rounds need not call f, keeps the tree within `MAX_DEPTH`.


class Limit(NamedTuple):
    """The maximum values of f's counts of requested points and of calls."""

    requests: int
    calls: int


def fit_mesh(f: Evaluator, pilot: PilotSample, n: int, budget: int, tuning: PiecewiseTuning) -> Mesh:
    """Fit f from at most `budget` evaluations, for an estimate of n in all."""
    start, samples = f.requests, Samples(f, pilot, budget)
    end = Limit(start + budget, f.calls + min(max(n // POINTS_A_CALL, FEWEST_CALLS), MOST_CALLS))
    first_stop = start + int((tuning.first_pass if f.d <= 3 else tuning.early_first_pass) * budget)

    if _is_concentrated(samples.values, tuning):
        further = min(3 * pilot_size(f.d, n) // 2, budget // 3)  # A feature of volume 10/n then gets 1.5 points.
        samples.explore(further)
        first_stop = min(first_stop + further // 2, end.requests)
    beside_first_box = end.requests - f.requests - int(level_sizes(f.d)[BASE_LEVEL])
    allowance = min(int(tuning.breakpoint_fraction * budget), beside_first_box)
    for_scans = int(tuning.scan_fraction * allowance)
    breakpoints, samples.scans = find_breakpoints(f, samples.points, samples.values, for_scans, allowance)
    mesh = Mesh(samples, breakpoints, tuning)

    _make_pass(mesh, Limit(first_stop, end.calls - SECOND_PASS_ROUNDS - jump_fit_calls(f.d)), n)
    if mesh.is_exact():  # Then only a feature that no point has hit can matter.
        samples.explore(start + int(tuning.exploration * budget) - f.requests)
        mesh.validate()
    _make_pass(mesh, end, n)
    mesh.mark_singular_faces()
    return mesh


def _is_concentrated(values: Floats, tuning: PiecewiseTuning) -> bool:
    """Whether nearly all of f's variation lies at a few points of the pilot sample."""
    sizes = np.sort(np.abs(values))
    few = min(tuning.few_points, len(sizes) // tuning.few_points + 1)
    return bool(sizes[-few:].sum() >= 0.9 * sizes.sum())


def _make_pass(mesh: Mesh, limit: Limit, n: int) -> None:
    _refine(mesh, limit, n)
    if mesh.d in BISECTIONS:
        _add_jump_surfaces(mesh, limit)
        _add_kink_surfaces(mesh)
        _cut_up_unfitted_jumps(mesh)
        mesh.validate()


def _refine(mesh: Mesh, limit: Limit, n: int) -> None:
    """Replace boxes round by round, with at most one call of f each, and leave enough to fit the jumps."""
    f, tuning = mesh.samples.f, mesh.tuning
    slack = max(tuning.slack * (limit.requests - f.requests), 0)
    for _ in range(MOST_ROUNDS):
        jumps = len(_jumps_to_fit(mesh))
        allowance = limit.requests - f.requests - jumps * jump_fit_cost(f.d, tuning)
        rounds_left = limit.calls - f.calls - bool(jumps) * jump_fit_calls(f.d)
        if allowance <= slack or rounds_left <= 0:
            return
        moves = choose_moves(propose_moves(mesh, n), allowance, mesh.spent, rounds_left, tuning)
        if not len(moves):
            return
        mesh.replace(moves.box, moves.level, moves.axis, moves.place)


def _jumps_to_fit(mesh: Mesh) -> Integers:
    leaves = mesh.g.leaves
    return leaves[mesh.indicators.has_jump[leaves] & ~mesh.indicators.surface_tried[leaves]]


def _add_jump_surfaces(mesh: Mesh, limit: Limit) -> None:
    """Fit surfaces in the boxes whose values jump, the worst first, as far as the budget goes."""
    f, box = mesh.samples.f, _jumps_to_fit(mesh)
    box = box[np.argsort(-mesh.g.boxes.volume[box] * mesh.errors(box), kind="stable")]
    box = box[: max(limit.requests - f.requests, 0) // jump_fit_cost(f.d, mesh.tuning)]
    if not len(box) or f.calls + jump_fit_calls(f.d) > limit.calls:
        return

    def look_up(rows: Integers, t: Floats, spare: int = 0) -> Floats | None:
        return mesh.values_at(box[rows], t) if 0 < len(t) <= limit.requests - spare - f.requests else None

    for_bulges = len(box) // 4  # Few surfaces have one.
    is_jump, surfaces, smooth_part = fit_jumps(
        mesh.values(box), lambda rows, t: look_up(rows, t, for_bulges), f.d, mesh.tuning
    )
    mesh.indicators.has_jump[box] = mesh.indicators.surface_tried[box] = is_jump
    good = np.flatnonzero(is_jump & (surfaces.location_error < mesh.tuning.most_location_error))
    bulging, t = bulges(surfaces[good])
    look_up(good[bulging], t)  # These become validation points of the boxes that the surfaces bulge into.
    mesh.add_surfaces(box[good], surfaces[good], *mesh.interpolate(BASE_LEVEL, smooth_part[good]))


def _add_kink_surfaces(mesh: Mesh) -> None:
    """Fit surfaces in the other boxes whose coefficients are slow to decay, and keep those that help."""
    box, tuning = mesh.g.leaves, mesh.tuning
    own, has_low_degree = mesh.indicators[box], np.isin(mesh.g.boxes.level[box], [BASE_LEVEL, BASE_LEVEL + 1])
    is_rough = (own.decay > tuning.fast_decay / 2) & (own.error > own.noise)
    box = box[has_low_degree & is_rough & ~own.has_jump & ~own.surface_tried]
    if not len(box):
        return
    mesh.indicators.surface_tried[box] = True
    values, old_error = mesh.values(box), mesh.indicators.error[box]
    surfaces, smooth_part, trust = fit_kinks(values, mesh.d, tuning)
    _, before = mesh.interpolate(BASE_LEVEL, values)
    starts, after = mesh.interpolate(BASE_LEVEL, smooth_part)
    after.error = np.maximum(after.error, old_error / trust)
    good = (after.top_terms < before.top_terms / tuning.kink_reduction) & (after.error < old_error)
    mesh.add_surfaces(box[good], surfaces[good], starts[good], after[good])


def _cut_up_unfitted_jumps(mesh: Mesh) -> None:
    """Cut each box whose jump no surface fits into the 2^d multilinear boxes between its nodes.

    That takes no evaluations. The jump misses many of them, and the others are cheap to halve again.
    """
    box = mesh.g.leaves[mesh.indicators.has_jump[mesh.g.leaves]]
    if len(box):
        mesh.halve_every_axis(box, CORNER_LEVEL)
