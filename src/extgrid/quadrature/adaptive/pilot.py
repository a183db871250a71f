"""The pilot: it looks over the cube, and then refines a mesh greedily, where error is cheapest to remove."""

from typing import NamedTuple

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.adaptive.breaks import find_breaks
from extgrid.quadrature.adaptive.creases import fit_creases
from extgrid.quadrature.adaptive.mesh import Mesh
from extgrid.quadrature.adaptive.polynomials import CORNERS, FIRST, MAX_GRID_DIMENSION, Integers, ladder
from extgrid.quadrature.adaptive.refinement import most_urgent, propose
from extgrid.quadrature.adaptive.runs import run_size
from extgrid.quadrature.adaptive.scout import Scout
from extgrid.quadrature.adaptive.tracing import BISECTIONS, bulges, trace, tracing_calls, tracing_cost
from extgrid.quadrature.adaptive.verdicts import FAST_DECAY
from extgrid.quadrature.evaluation import Evaluator

MAX_DIMENSION = MAX_GRID_DIMENSION  # in which curved jumps are followed, and boxes are sampled one by one
MAX_COORDINATES = 3 * 2**20  # n × d: a larger budget gets the pilot of this one, which bounds the memory

# Shares of n. The second pass mends what the first one's sheets left. From four dimensions, boxes are so large that
# many sheets fail, and it is best to learn that early.
PILOT_SHARE = 3 / 8  # leaves five of eight Sobol' runs, so that giving up on boxes costs a factor of 8/5
FIRST_PASS, EARLY_FIRST_PASS = 0.27, 0.155
SEARCH_SHARE = 1 / 4  # the scout goes on up to this, if the fit is exact before that
BREAK_SHARE = 0.15  # at most: enough for twenty breaks at n = 2^16
FIRST_BOX_SHARE = 1 / 12  # at most, or there is no pilot

# A call can be dear whatever its size, as for a simulation that has to be started.
FEWEST_CALLS, MOST_CALLS, POINTS_A_CALL = 37, 96, 1200  # the pilot may make n / 1200 calls, within these limits
SECOND_PASS_ROUNDS = 4  # at least
MOST_ROUNDS = 100  # in a pass, with those that need no call: it keeps the tree within the depth that is allowed

# The rest were set by trials on the families of benchmarks/problems.py.
SLACK = 0.1  # of a pass's budget is not worth another round
MAX_BLUR = 0.055  # of a side: a vaguer sheet does worse than the cells between the box's nodes
CREASE_GAIN = 3  # a crease must divide the terms of the highest degree by this, which it cannot do for a smooth f


class Limit(NamedTuple):
    """Counts that f is not to pass."""

    evaluations: int
    calls: int


def can_afford(d: int, n: int) -> bool:
    """Whether n evaluations pay for a pilot."""
    return len(ladder(d)) > FIRST and ladder(d)[FIRST] <= FIRST_BOX_SHARE * n


def survey(f: Evaluator, n: int) -> tuple[Scout, Mesh]:
    """Spend at most `PILOT_SHARE` of a budget of n."""
    n, start = min(n, MAX_COORDINATES // f.d), f.evaluations
    last_call = f.calls + min(max(n // POINTS_A_CALL, FEWEST_CALLS), MOST_CALLS)
    first_stop = start + int((FIRST_PASS if f.d <= 3 else EARLY_FIRST_PASS) * n)

    scout = Scout(f, run_size(n) // 2, n // 2)
    if scout.has_seen_little():
        further = 3 * scout.drawn // 2  # which makes about one and a half hits on a feature of volume 10/n
        scout.look_further(further)
        first_stop += further // 2
    mesh = Mesh(scout.ledger, find_breaks(scout.ledger, int(BREAK_SHARE * n)))
    _make_pass(mesh, Limit(first_stop, last_call - SECOND_PASS_ROUNDS - tracing_calls(f.d)), n)
    if mesh.is_exact():  # then only what has not been seen can matter
        scout.look_further(start + int(SEARCH_SHARE * n) - f.evaluations)
        mesh.hear_witnesses()
    _make_pass(mesh, Limit(start + int(PILOT_SHARE * n), last_call), n)
    if f.d <= MAX_DIMENSION:
        mesh.crowd_singularities()
    return scout, mesh


def _make_pass(mesh: Mesh, limit: Limit, n: int) -> None:
    _refine(mesh, limit, n)
    if mesh.d in BISECTIONS:
        _trace_jumps(mesh, limit)
        _fit_kinks(mesh)
        _shatter(mesh)
        mesh.hear_witnesses()


def _refine(mesh: Mesh, limit: Limit, n: int) -> None:
    """Replace boxes round by round, with at most one call of f each, and leave enough to trace the jumps."""
    f = mesh.ledger.f
    slack = max(SLACK * (limit.evaluations - f.evaluations), 0)
    for _ in range(MOST_ROUNDS):
        untraced = len(_untraced(mesh))
        allowance = limit.evaluations - f.evaluations - untraced * tracing_cost(f.d)
        rounds_left = limit.calls - f.calls - bool(untraced) * tracing_calls(f.d)
        if allowance <= slack or rounds_left <= 0:
            return
        moves = most_urgent(propose(mesh, n), allowance, mesh.spent, rounds_left)
        if not len(moves):
            return
        mesh.replace(moves.box, moves.rung, moves.axis, moves.place)


def _untraced(mesh: Mesh) -> Integers:
    leaves = mesh.g.leaves
    return leaves[mesh.verdicts.stepped[leaves] & ~mesh.verdicts.tried[leaves]]


def _trace_jumps(mesh: Mesh, limit: Limit) -> None:
    """Put sheets in the boxes whose values jump, the worst first."""
    f, box = mesh.ledger.f, _untraced(mesh)
    box = box[np.argsort(-mesh.g.boxes.volume[box] * mesh.errors(box), kind="stable")]
    box = box[: max(limit.evaluations - f.evaluations, 0) // tracing_cost(f.d)]
    if not len(box) or f.calls + tracing_calls(f.d) > limit.calls:
        return

    def look_up(rows: Integers, t: Floats, spare: int = 0) -> Floats | None:
        return mesh.values_at(box[rows], t) if 0 < len(t) <= limit.evaluations - spare - f.evaluations else None

    for_bulges = len(box) // 4  # few sheets have one
    jumps, sheets, smooth_part = trace(mesh.values(box), lambda rows, t: look_up(rows, t, for_bulges), f.d)
    mesh.verdicts.stepped[box] = mesh.verdicts.tried[box] = jumps
    good = np.flatnonzero(jumps & (sheets.blur < MAX_BLUR))
    sheet, t = bulges(sheets[good])
    look_up(good[sheet], t)  # to be witnesses in the boxes beyond
    mesh.add_sheets(box[good], sheets[good], *mesh.interpolate(FIRST, smooth_part[good]))


def _fit_kinks(mesh: Mesh) -> None:
    """Put sheets in the other boxes whose coefficients are slow to decay, where that helps."""
    box = mesh.g.leaves
    own, low_degree = mesh.verdicts[box], np.isin(mesh.g.boxes.rung[box], [FIRST, FIRST + 1])
    box = box[low_degree & (own.decay > FAST_DECAY / 2) & (own.error > own.noise) & ~own.stepped & ~own.tried]
    if not len(box):
        return
    mesh.verdicts.tried[box], values, old_error = True, mesh.values(box), mesh.verdicts.error[box]
    sheets, smooth_part, trust = fit_creases(values, mesh.d)
    (_, without), (starts, verdicts) = mesh.interpolate(FIRST, values), mesh.interpolate(FIRST, smooth_part)
    verdicts.error = np.maximum(verdicts.error, old_error / trust)
    good = (verdicts.top < without.top / CREASE_GAIN) & (verdicts.error < old_error)
    mesh.add_sheets(box[good], sheets[good], starts[good], verdicts[good])


def _shatter(mesh: Mesh) -> None:
    """Cut each box whose jump no sheet fits into the 2^d cells between its nodes, many of which the jump misses.

    That takes no evaluations, and such cells are far cheaper to halve than boxes of the first rung.
    """
    box = mesh.g.leaves[mesh.verdicts.stepped[mesh.g.leaves]]
    if len(box):
        mesh.halve_every_axis(box, CORNERS)
