"""The warnings that a standard error is unreliable."""

import numpy as np

from extgrid.quadrature.diagnostics.summary import FEW
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.result import Result, WarningCode

MOST_NAMED = 5  # One message names at most this many outputs.


class IntegrationWarning(UserWarning):
    """The standard error and interval of an integral may be unreliable. The message says why, and what to do."""


def warning_messages(f: Evaluator, result: Result) -> list[str]:
    """Return a message for each warning code in the result of one key. An estimate with no error bar gets none."""
    points, has_error_bar = int(result.points.min()), ~np.isnan(result.standard_error)
    codes = f.outputs.warnings(np.where(has_error_bar, result.warning, WarningCode.NONE))
    messages = [
        _concerning(f, np.flatnonzero(codes == code)) + _message(code, points, f)
        for code in WarningCode
        if code != WarningCode.NONE and code in codes
    ]
    if messages or not has_error_bar.any():
        return messages
    # Whatever f is, an estimate may be biased if more than a few of its points stand in for a tail that is not known.
    misplaced = points * max((truncation.depth for truncation in f.domain.truncations()), default=0)
    if misplaced > FEW:
        return [
            f"about {misplaced:.0f} of {points} points fell in a truncated tail, so the estimate may be biased"
            + _cause(f)
        ]
    return []


def _cause(f: Evaluator) -> str:
    """Return sentences about the truncation that is likeliest to matter, or nothing if there is none."""
    if not (truncations := f.domain.truncations()):
        return ""
    axis, side, depth, _ = max(truncations, key=lambda truncation: (not truncation.is_near_end, truncation.depth))
    label = repr(names[axis]) if (names := f.caller.task.input_names) else f"axis {axis}"
    return (
        f". The {'upper' if side > 0 else 'lower'} tail of {label} is truncated at a probability of {depth:.2g}, "
        "because its quantiles cannot be computed reliably beyond that. If f depends on that part of the tail, a "
        "larger n will not help; write that input as a function of a normal or an exponential variable"
    )


def _concerning(f: Evaluator, outputs: np.ndarray) -> str:
    if not f.outputs.shape:
        return ""
    labels = f.outputs.labels()
    named = ", ".join(labels[output] for output in outputs[:MOST_NAMED])
    return f"for output {named}{' and others' if len(outputs) > MOST_NAMED else ''}, "


def _message(code: WarningCode, points: int, f: Evaluator) -> str:
    if code == WarningCode.NO_HIT:
        # The rule of three: independent points all miss a region of 3 / points of the box with probability e^−3.
        return (
            f"f was 0 at all {points} points of the estimate, so the error bar is meaningless: f could be nonzero on "
            f"{f.domain.size_of(min(3 / points, 1))} and still have been missed. Raise n, or narrow the bounds; for a "
            "rare event, give integrate_adaptive its distributions, so that it can search their tails"
        ) + _cause(f)
    if code == WarningCode.FEW_POINTS:
        return (
            f"at most {FEW} of {points} points account for half of the sum, so the error could be far larger than the "
            "error bar. Raise n, or narrow the bounds or change variables so that more points fall where f is large"
        )
    if code == WarningCode.MORE_PEAKS:
        return (
            "the search was still finding new peaks of f when its budget ran out, so it may have missed others, and "
            "the error could be larger than the error bar. Raise n, or split the domain into parts with fewer peaks"
        )
    if f.domain.truncations():
        return (
            "much of the expectation may come from beyond the sampled points, or it may be infinite, so the error bar "
            "may be too narrow. If f grows fast in a tail, raise n, and use integrate_adaptive, which searches the "
            "tails"
        ) + _cause(f)
    return (
        "the largest values of f grow so fast that much of the integral may come from where no point fell, or it may "
        "be infinite, so the error bar may be too narrow. Raise n if f has a narrow peak; if it has a "
        "singularity, weaken that by a change of variables, such as x = u**4 for one at x = 0"
    )
