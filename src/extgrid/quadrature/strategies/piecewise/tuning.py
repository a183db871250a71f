"""The tuned values of the piecewise strategy. `make bench ONLY=tuning` halves and doubles each of them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PiecewiseTuning:
    """Unless a comment gives another origin, a value was set by trials on the families of benchmarks/problems.py."""

    # The budget. Fractions are of the evaluations that the fit is granted.

    # The first of the fit's two passes ends at this fraction, up to d = 3. The second improves on its surfaces.
    first_pass: float = 0.664
    # The same from d = 4, where boxes are so large that many surfaces fail, and it is best to learn that early.
    early_first_pass: float = 0.296
    # If the first pass leaves no error, the pilot sample goes on up to this fraction, in search of small features.
    exploration: float = 0.6
    # The search for breakpoints takes at most this fraction. Origin: it is enough for twenty at n = 2^16.
    breakpoint_fraction: float = 0.48
    # Its first scans along the axes take this fraction of that.
    scan_fraction: float = 1 / 14
    # If so few points of the pilot sample account for nine tenths of f's variation, it may have missed features.
    few_points: int = 16
    # A pass ends when no more than this fraction of its evaluations is left, which saves time and calls.
    slack: float = 0.1

    # Refinement

    # A box's degree is raised if its coefficients decay within this fraction of the rate at a kink.
    fraction_of_kink_decay: float = 0.75
    # A smooth f that is not yet resolved can decay as slowly as this. So the degree of such a box is also raised,
    slow_decay: float = 0.8
    # if that costs under this fraction of the points that would fall in the box,
    cheap_fraction: float = 1 / 20
    # and if the box has this volume. Otherwise every box along a kink would waste rounds on trying.
    large_volume: float = 0.4
    # The halves of a box take the lowest level whose error in the box was within this factor of the best.
    level_tolerance: float = 2
    # A cut through a validation point is at most this fraction of a side from the middle.
    central_cut: float = 0.4
    # A round takes only moves whose priority is within this factor of the highest,
    priority_range: float = 12
    # and spends about this fraction of what has been spent so far.
    round_growth: float = 1
    # But it may always spend an equal part of what is left, counting at most this many rounds.
    slowest_pace: int = 24

    # Error indicators and validation

    # Coefficients that shrink by this factor over two degrees decay fast. Origin: the decay across a kink.
    fast_decay: float = 0.3
    # A multilinear box across a jump has an error of this fraction of the jump's height.
    step_error: float = 0.2
    # Validation points contradict a box if their misfit is this many times its own error.
    contradiction: float = 8
    # A validation point is an outlier if it has this fraction of its box's squared misfits.
    outlier_fraction: float = 0.2
    # A point within this many location errors of a surface may be on its wrong side without contradicting it.
    location_errors: float = 3
    # A box next to one with a jump is given an error of this fraction of the jump's height.
    neighbour_error: float = 0.07

    # Surfaces

    # A jump's surface is kept if its location error is below this fraction of a side. A vaguer one does worse than
    # cutting the box into multilinear ones.
    most_location_error: float = 0.055
    # The bisections find this many crossings for each unknown of a quadric, so that its fit can be checked.
    spare_crossings: float = 1.4
    # A kink's surface is kept if it divides the terms of the highest degree by this. It cannot for a smooth f.
    kink_reduction: float = 3
    # A kink's surface is assumed to divide a box's error by at most this,
    most_kink_trust: float = 10
    # and not at all if its smaller side has under this fraction of the d + 1 nodes that fix a plane.
    kink_nodes: float = 2 / 3

    # Fresh points

    # No place gets a density of points below this times n. Origin: a feature that the fit missed then has at most
    # three times the variance that n even points would give it, and one of volume 10/n is hit three or four times.
    even_fraction: float = 0.35
    # A sliver that all of a rough box's points can miss is this many standard deviations high.
    sliver_height: float = 3

    # Predictions. Origin: they were compared with measured variances. Plain replicates are never much worse than the
    # best, but a wrongly chosen piecewise fit can be, so the margins favour plain replicates.

    # Stratifying a box with a jump is predicted to divide its variance by at most this.
    most_strata_reduction: float = 2
    # The predicted variance of strata is multiplied by this in boxes with a jump,
    jump_margin: float = 1.5
    # and by this in other boxes, since the variance of plain replicates is overestimated on a smooth f.
    smooth_margin: float = 5
    # The margin for replicates of f − g. The edges between boxes can undo what makes Sobol' points good on f.
    replicates_margin: float = 8
    # Plain replicates beat their prediction by this factor on a sum over the axes, each of which they stratify.
    additive_reduction: float = 50
    # If this fraction of the error is in terms of several axes, as for a slanted jump, f counts as no sum at all.
    slanted_mixing: float = 0.15
