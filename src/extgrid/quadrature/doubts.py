"""Telling the user that an error bar cannot be trusted."""

import warnings

from extgrid.quadrature.evidence import FEW, Doubt


class IntegrationWarning(UserWarning):
    """The error bar of an integral may not be trusted. The message says why, and what to do."""


def warn_of(doubt: Doubt, points: int, volume: float) -> None:
    """Warn the caller of the public function that calls this. The estimate rests on `points` points of the box."""
    if doubt == Doubt.NO_HIT:
        # The rule of three: independent points all miss a region of 3 / points of the box with probability e^−3.
        share = min(3 / points, 1)
        message = (
            f"f was 0 at all {points} points of the estimate, so the error bar means nothing: f could be nonzero on "
            f"a volume of up to about {share * volume:.2g} ({share:.2g} of the box) and still have been missed. "
            "Raise n, narrow the bounds, or change variables so that the event is less rare"
        )
    elif doubt == Doubt.FEW_POINTS:
        message = (
            f"at most {FEW} of {points} points carry half of the sum, so the error could be far larger than the "
            "error bar. Raise n, or narrow the bounds or change variables so that more points fall where f is large"
        )
    elif doubt == Doubt.HEAVY_TAIL:
        message = (
            "the largest values of f grow so fast that much of the integral may lie beyond every point, or it may "
            "be infinite, so the error bar may be too narrow. Raise n if f has a narrow peak; if it has a "
            "singularity, weaken that by a change of variables, such as x = u**4 for one at x = 0"
        )
    else:
        return
    warnings.warn(message, IntegrationWarning, stacklevel=3)
