"""The usual value of each of f's columns, and how f departs from it, as estimated from the pilot sample."""

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.arrays import Truths
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.pilot_sample import PilotSample

# The usual value is the middle of the shortest interval that contains this fraction of the values.
USUAL_FRACTION = 1 / 4
NEGLIGIBLE_BACKGROUND = 1e-3  # Below this fraction of the mean of |f|, a background is only the tail of a peak.
DECAYED = 1e-9  # A departure below this fraction of f's size has in effect decayed to zero.
NEAR_UNDERFLOW = 1e-100


def usual_values(f: Evaluator, pilot: PilotSample) -> Floats:
    """Return the constant background of each column of f. It is 0 if the domain weights its points."""
    ranked, span = np.sort(pilot.values, axis=0), int(USUAL_FRACTION * len(pilot))
    if f.domain.place(pilot.points[:1])[1] is not None:
        return np.zeros(ranked.shape[1])
    lengths = ranked[span:] / 2 - ranked[: len(ranked) - span] / 2
    usual = ranked[lengths.argmin(axis=0) + span // 2, np.arange(ranked.shape[1])]
    is_tail = (lengths.min(axis=0) > 0) & (np.abs(usual) < NEGLIGIBLE_BACKGROUND * np.abs(ranked / len(ranked)).sum(0))
    return np.where(is_tail, 0, usual)


def decay_to_zero(log_departures: Floats, usual: Floats) -> Truths:
    """Say which columns have departures that decay almost to zero, as a peak's do and an event's do not."""
    least = np.where(np.isfinite(log_departures), log_departures, np.inf).min(axis=0, initial=np.inf)
    with np.errstate(divide="ignore"):
        size = np.maximum(log_departures.max(axis=0, initial=-np.inf), np.log(np.abs(usual)))
    return (least < size + np.log(DECAYED)) | (least < np.log(NEAR_UNDERFLOW))
