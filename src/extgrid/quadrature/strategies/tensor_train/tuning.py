"""The tuned values of the tensor-train strategy. `make bench ONLY=tuning` halves and doubles each of them."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class TensorTrainTuning:
    """Each value was set by trials on Genz's families and on engineering models, in 3 to 50 dimensions."""

    # Whether to fit

    # The pilot sample must have this many effective points. With fewer it has not seen the shape of f, and could
    # not tell that the train had left out a second peak.
    fewest_effective_points: float = 16
    # So many are enough if f is constant at all the other points.
    fewest_nonzero: float = 3
    # An event of a lower probability is left to importance sampling, which can find its distant and minor regions.
    rare_event: float = 0.15
    # The first test takes so many rows and columns of the middle unfolding,
    trial_rank: int = 8
    # and predicts f from them at the entries between at most so many other points.
    test_points: int = 16
    # The fit is given up if their errors are over this fraction of the variation of f.
    most_error: float = 0.01
    # The same for the first test in up to five dimensions. There the piecewise strategy needs the evaluations, and
    # does better on kinks and singularities.
    most_error_beside_piecewise: float = 1e-8
    # There the fit also needs a budget of this many evaluations, so that giving up leaves most of them.
    least_budget_beside_piecewise: int = 4096

    # The axes

    # The search for breakpoints takes at most this fraction of the fit's evaluations,
    breakpoint_fraction: float = 0.7
    # and its first scans this fraction of that,
    scan_fraction: float = 1 / 16
    # but at least this many for each axis.
    scan_per_axis: int = 48
    # Each axis is tried at so many points, to find a line along which it matters.
    anchors_tried: int = 10
    # The subintervals then take at most this fraction of the rest.
    subinterval_fraction: float = 0.3
    # A round halves the subintervals whose errors are within this factor of the worst.
    subinterval_error_range: float = 1000
    # There are at most this many rounds. Origin: the pilot sample can then still check every subinterval.
    most_halvings: int = 7

    # The ranks

    # The pool has this many points for each unit of the rank that the fit can afford.
    pool_per_rank: float = 3
    # That rank is found as if every axis had this many nodes.
    usual_nodes: int = 10
    # A round raises the ranks of the unfoldings whose errors are within this factor of the worst.
    rank_error_range: float = 30

    # Judging the fit

    # The search for the largest residuals takes this fraction of the evaluations.
    extremes_fraction: float = 1 / 32
    # What it finds is multiplied by this. Origin: at 30 singular corners in 6 to 16 dimensions it usually found
    # what the fresh points missed, but at a few only a small part of that.
    extremes_margin: float = 30
    # The predicted variance is multiplied by this. Origin: the variance of plain replicates is overestimated on a
    # smooth f, and they are never much worse.
    margin: float = 8

    def affordable_rank(self, budget: int, d: int) -> int:
        """Return about the highest rank r. An axis costs 2 r evaluations for each point of the pool, and r² a node."""
        return math.isqrt(int(budget / d / (2 * self.pool_per_rank + self.usual_nodes)))
