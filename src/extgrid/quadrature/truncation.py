"""The error that comes from truncating a distribution's tails where their quantiles stop being known."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from extgrid.arguments import Floats
from extgrid.quadrature.distributions import Distribution
from extgrid.quadrature.domains import NEAREST, Truncation
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.evidence import HEAVY_TAIL, Doubt
from extgrid.quadrature.findings import Findings

# Beyond a truncation f may go on growing. If it grows as the steepest power that gets no warning of its own, its
# mean there is this many times its value at the truncation.
GROWTH = 1 / (1 - HEAVY_TAIL)
NOTICEABLE = 0.01  # of E |f − usual|: if the truncated tails may hold more, they may hold far more


class TruncatedPart(NamedTuple):
    """For each column, how much the truncated tails add to E |f − usual|, and that whole expectation."""

    in_tails: Floats
    whole: Floats

    def joined(self, columns: list[int], searched: "TruncatedPart") -> "TruncatedPart":
        """Take in what a search found for some of the columns. It knows their whole expectation better."""
        in_tails, whole = self.in_tails.copy(), self.whole.copy()
        in_tails[columns], whole[columns] = np.maximum(in_tails[columns], searched.in_tails), searched.whole
        return TruncatedPart(in_tails, whole)

    def allowed_for(self, found: Findings) -> Findings:
        """Raise the standard errors to this error, and cast doubt on those for which it is large."""
        error = GROWTH * self.in_tails
        is_doubtful = (error > NOTICEABLE * self.whole) & (found.doubt == Doubt.NONE)
        return found._replace(
            standard_error=np.maximum(found.standard_error, error),
            doubt=np.where(is_doubtful, Doubt.HEAVY_TAIL, found.doubt),
        )


def by_probing(f: Evaluator, distribution: Distribution, opening: Floats) -> TruncatedPart:
    """Evaluate f once at each truncation that plain points can reach, with the other inputs at their medians.

    `opening` holds f's values (point, column) at plain points.
    """
    usual = np.median(opening, axis=0)
    whole = np.abs(opening - usual).mean(axis=0)
    reached = [truncation for truncation in distribution.truncations() if truncation.depth > NEAREST]
    if not reached:
        return TruncatedPart(np.zeros_like(whole), whole)
    z = np.array([_in_normal_coordinates(truncation) * np.eye(f.d)[truncation.axis] for truncation in reached])
    departures = np.nan_to_num(np.abs(f.probe_at(distribution.from_normal(z)) - usual), nan=0, posinf=0)
    depths = np.array([truncation.depth for truncation in reached])
    return TruncatedPart(depths @ np.maximum(departures, whole), whole)


def from_hits(distribution: Distribution, hits: Floats, log_departures: Floats, terms: Floats) -> TruncatedPart:
    """Judge by a search's hits, in normal coordinates, and what each adds to E |f − usual| (hit, column).

    Even where f has its usual value at a truncation, it may depart beyond it by as much as it does at a typical hit.
    That is not feared where the truncation is next to a finite end.
    """
    is_beyond, depth = np.zeros(len(hits), bool), 0.0
    for truncation in distribution.truncations():
        is_beyond |= truncation.side * (hits[:, truncation.axis] - _in_normal_coordinates(truncation)) > 0
        depth += 0 if truncation.is_near_end else truncation.depth
    whole = terms.sum(axis=0)
    with np.errstate(all="ignore"):
        probability = np.nansum(np.exp(np.log(terms) - log_departures), axis=0)
    typical = np.divide(whole, probability, out=np.zeros_like(whole), where=probability > 0)
    return TruncatedPart(np.maximum(terms[is_beyond].sum(axis=0), depth * typical), whole)


def _in_normal_coordinates(truncation: Truncation) -> float:
    return -truncation.side * float(ndtri(truncation.depth))
