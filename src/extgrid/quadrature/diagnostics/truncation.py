"""The error that comes from truncating a distribution's tails where their quantiles cannot be computed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.diagnostics.summary import HEAVY_TAIL
from extgrid.quadrature.domains import NEAREST, Domain, Truncation
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.result import Result, WarningCode

# Beyond a truncation f may continue to grow. If it grows as the steepest power that gets no warning about a heavy tail,
# its mean there is this many times its value at the truncation.
GROWTH = 1 / (1 - HEAVY_TAIL)
NOTICEABLE = 0.01  # If the truncated tails may add over this fraction of E |f − usual|, they may add far more.


class TruncatedPart(NamedTuple):
    """How much the truncated tails add to E |f − usual|, and that whole expectation, for one or more columns."""

    in_tails: Floats | float = 0.0
    whole: Floats | float = 0.0

    @classmethod
    def side_by_side(cls, parts: Sequence["TruncatedPart"]) -> "TruncatedPart":
        """Join the parts of single columns."""
        return cls._make(np.array(field) for field in zip(*parts, strict=True))

    def allow_for(self, result: Result) -> Result:
        """Raise the standard errors to what the truncated tails may add, and warn where that is large."""
        error = GROWTH * self.in_tails
        is_noticeable = (error > NOTICEABLE * self.whole) & (result.warning == WarningCode.NONE)
        return result._replace(
            standard_error=np.maximum(result.standard_error, error),
            bias=np.maximum(result.bias, error),
            warning=np.where(is_noticeable, WarningCode.HEAVY_TAIL, result.warning),
        )


def by_probing(f: Evaluator, pilot_values: Floats) -> list[TruncatedPart]:
    """Evaluate f once at each truncation that plain points can reach, with the other inputs at their medians.

    `pilot_values` are f's values (point, column) at the pilot sample. The result has one entry for each column.
    """
    reached = [truncation for truncation in f.domain.truncations() if truncation.depth > NEAREST]
    if not reached:
        return [TruncatedPart()] * pilot_values.shape[1]
    usual = np.median(pilot_values, axis=0)
    whole = np.abs(pilot_values - usual).mean(axis=0)
    on_faces = np.array([0.5 + truncation.side / 2 * np.eye(f.d)[truncation.axis] for truncation in reached])
    departures = np.nan_to_num(np.abs(f.probe_at(f.domain.place(on_faces)[0]) - usual), nan=0, posinf=0)
    depths = np.array([truncation.depth for truncation in reached])
    return list(map(TruncatedPart, depths @ np.maximum(departures, whole), whole))


def from_weighted_points(distribution: Domain, z: Floats, log_departures: Floats, terms: Floats) -> list[TruncatedPart]:
    """Estimate the parts from a search's points z, in normal coordinates, and their `terms` of E |f − usual|.

    Even where f has its usual value at a truncation, its departure beyond it may be of the typical size. That is
    allowed for, unless the truncation is next to a finite end.
    """
    is_beyond, depth = np.zeros(len(z), bool), 0.0
    for truncation in distribution.truncations():
        is_beyond |= truncation.side * (z[:, truncation.axis] - _in_normal_coordinates(truncation)) > 0
        depth += 0 if truncation.is_near_end else truncation.depth
    whole = terms.sum(axis=0)
    with np.errstate(all="ignore"):
        probability = np.nansum(np.exp(np.log(terms) - log_departures), axis=0)
    typical = np.divide(whole, probability, out=np.zeros_like(whole), where=probability > 0)
    return list(map(TruncatedPart, np.maximum(terms[is_beyond].sum(axis=0), depth * typical), whole))


def _in_normal_coordinates(truncation: Truncation) -> float:
    from scipy.special import ndtri

    return -truncation.side * float(ndtri(truncation.depth))
