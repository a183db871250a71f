"""What the pilot sample alone shows of each of f's columns: its usual value, and how it departs from that."""

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.arrays import Truths
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.pilot_sample import PilotSample

CROWD = 1 / 4  # The usual value is the middle of the shortest interval that holds this share of the values.
NEGLIGIBLE_BACKGROUND = 1e-3  # Below this share of the mean of |f|, a background is only the foot of a peak.
FADED = 1e-9  # A departure below this share of f's size has all but faded away.
NEAR_UNDERFLOW = 1e-100


def usual_values(f: Evaluator, pilot: PilotSample) -> Floats:
    """Return the level on which f's peaks or events stand. It is 0 if the domain weights its points."""
    ranked, span = np.sort(pilot.values, axis=0), int(CROWD * len(pilot))
    if f.domain.place(pilot.points[:1])[1] is not None:
        return np.zeros(ranked.shape[1])
    lengths = ranked[span:] / 2 - ranked[: len(ranked) - span] / 2
    usual = ranked[lengths.argmin(axis=0) + span // 2, np.arange(ranked.shape[1])]
    is_foot = (lengths.min(axis=0) > 0) & (np.abs(usual) < NEGLIGIBLE_BACKGROUND * np.abs(ranked / len(ranked)).sum(0))
    return np.where(is_foot, 0, usual)


def fade_away(log_departures: Floats, usual: Floats) -> Truths:
    """Say which columns have departures that dwindle to next to nothing, as a peak's do and an event's do not."""
    least = np.where(np.isfinite(log_departures), log_departures, np.inf).min(axis=0, initial=np.inf)
    with np.errstate(divide="ignore"):
        size = np.maximum(log_departures.max(axis=0, initial=-np.inf), np.log(np.abs(usual)))
    return (least < size + np.log(FADED)) | (least < np.log(NEAR_UNDERFLOW))
