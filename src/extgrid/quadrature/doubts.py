"""Telling the user that an error bar cannot be trusted."""

import numpy as np

from extgrid.quadrature.domains import Domain
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.evidence import FEW, Doubt
from extgrid.quadrature.findings import Findings

MOST_NAMED = 5  # outputs in one message


class IntegrationWarning(UserWarning):
    """The error bar of an integral may not be trusted. The message says why, and what to do."""


def doubts_about(f: Evaluator, found: Findings) -> list[str]:
    """Return a message for each kind of doubt. Without an error bar there is nothing to doubt."""
    points, has_error_bar = int(found.points.min()), ~np.isnan(found.standard_error)
    doubts = f.outputs.doubts(np.where(has_error_bar, found.doubt, Doubt.NONE))
    messages = [
        _concerning(np.flatnonzero(doubts == doubt), f.outputs.shape) + _message(doubt, points, f.domain)
        for doubt in Doubt
        if doubt != Doubt.NONE and doubt in doubts
    ]
    if messages or not has_error_bar.any():
        return messages
    # Whatever f is, an estimate is in doubt if more than a few of its points stand in for a tail that is not known.
    misplaced = points * max((truncation.depth for truncation in f.domain.truncations()), default=0)
    if misplaced > FEW:
        return [
            f"about {misplaced:.0f} of {points} points are misplaced, so the estimate may be biased{_cause(f.domain)}"
        ]
    return []


def _cause(domain: Domain) -> str:
    """Return sentences about the truncation that is likeliest to matter, or nothing if there is none."""
    if not (truncations := domain.truncations()):
        return ""
    axis, side, depth, _ = max(truncations, key=lambda truncation: (not truncation.is_near_end, truncation.depth))
    return (
        f". The {'upper' if side > 0 else 'lower'} tail of axis {axis} is truncated at a probability of {depth:.2g}, "
        "because its quantiles cannot be computed reliably beyond that. If f depends on what lies there, no n will "
        "help; write that input as a function of a normal or an exponential one"
    )


def _concerning(outputs: np.ndarray, shape: tuple[int, ...]) -> str:
    if not shape:
        return ""
    places = [str(list(map(int, np.unravel_index(output, shape)))) for output in outputs[:MOST_NAMED]]
    return f"for output {', '.join(places)}{' and others' if len(outputs) > MOST_NAMED else ''}, "


def _message(doubt: Doubt, points: int, domain: Domain) -> str:
    if doubt == Doubt.NO_HIT:
        # The rule of three: independent points all miss a region of 3 / points of the box with probability e^−3.
        return (
            f"f was 0 at all {points} points of the estimate, so the error bar means nothing: f could be nonzero on "
            f"{domain.size_of(min(3 / points, 1))} and still have been missed. Raise n, or narrow the bounds; for a "
            "rare event, give integrate_adaptive its distributions, so that it can search their tails"
        ) + _cause(domain)
    if doubt == Doubt.FEW_POINTS:
        return (
            f"at most {FEW} of {points} points carry half of the sum, so the error could be far larger than the "
            "error bar. Raise n, or narrow the bounds or change variables so that more points fall where f is large"
        )
    if domain.truncations():
        return (
            "much of the expectation may lie beyond every point, or it may be infinite, so the error bar may be too "
            "narrow. If f grows fast in a tail, raise n, and use integrate_adaptive, which searches the tails"
        ) + _cause(domain)
    return (
        "the largest values of f grow so fast that much of the integral may lie beyond every point, or it may "
        "be infinite, so the error bar may be too narrow. Raise n if f has a narrow peak; if it has a "
        "singularity, weaken that by a change of variables, such as x = u**4 for one at x = 0"
    )
