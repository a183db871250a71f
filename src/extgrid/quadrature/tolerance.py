"""Stopping when the error is small enough: the run is resumed in rounds, each of which doubles its budget."""

import math
import numbers
from typing import NamedTuple

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.result import Result, WarningCode
from extgrid.quadrature.stages import AdaptiveRun

FIRST_ROUND = 384  # There is always a second round, so f is evaluated at twice this many points or more.

# Optional stopping favours standard errors that happen to be too small. Doubling the points of a given method divides
# its error by about 3 at most, so a larger decrease is not accepted, unless it is too large to be sampling error: then
# a better method has taken over.
BELIEVED_FALL, CERTAIN_FALL = 3, 16
CONTRADICTION = 2  # Two successive rounds must agree to within this many times their intervals together.


class Tolerance(NamedTuple):
    rtol: float
    atol: float

    @classmethod
    def given(cls, rtol: object, atol: object, log: bool = False) -> "Tolerance | None":
        if rtol is None and atol is None:
            return None
        if log and atol:
            raise ValueError(
                "with log=True, give rtol and not atol: it is the relative error of the integral, and so the absolute "
                "error of its logarithm"
            )
        tolerance = cls(_at_least_zero("rtol", rtol), _at_least_zero("atol", atol))
        if not any(tolerance):
            raise ValueError("rtol or atol must be above 0; to use all n evaluations, leave both out")
        return tolerance

    def shortfall(self, f: Evaluator, result: Result) -> Floats:
        """Return for each output the half-width of its interval, as a multiple of the tolerance."""
        if f.log_scale:
            return result.half_width() / self.rtol
        half_width, size = (f.outputs.magnitudes(part) * abs(f.volume) for part in (result.half_width(), result.mean))
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(half_width == 0, 0, half_width / (self.atol + self.rtol * size))

    def is_met(self, f: Evaluator, result: Result) -> bool:
        """Say whether all outputs meet the tolerance.

        An output with a warning does not, unless f was zero at so many points that they rule out a value above atol.
        """
        codes = f.outputs.warnings(result.warning)
        is_negligible = (codes == WarningCode.NO_HIT) & (3 / result.points.min() * abs(f.volume) <= self.atol)
        return bool(((self.shortfall(f, result) <= 1) & ((codes == WarningCode.NONE) | is_negligible)).all())

    def complaint(self, f: Evaluator, result: Result) -> str:
        """Return a warning if the tolerance is not met, and otherwise nothing."""
        if self.is_met(f, result):
            return ""
        worst = self.shortfall(f, result).max()
        reason = f"the interval is {worst:.3g} times too wide" if worst > 1 else "the error bar cannot be trusted"
        advice = "Raise n, or loosen the tolerance"
        advice += "" if self.atol or f.log_scale else "; if the integral may be 0, give atol"
        return f"the tolerance was not reached in {f.evaluations} evaluations: {reason}. {advice}"


def converge(
    f: Evaluator, run: AdaptiveRun, earlier: Result | None, n: int, tolerance: Tolerance
) -> tuple[AdaptiveRun, Result]:
    """Continue from a run and its `earlier` result, if it has one, until the tolerance is met or n is used up."""
    if earlier and (n <= run.n or (run.n >= 2 * FIRST_ROUND and tolerance.is_met(f, earlier))):
        return run, earlier
    earlier = run.result(f) if earlier else None
    while True:
        doubled = max(2 * run.n, FIRST_ROUND)
        # A round that would leave too little for a useful one after it takes all that is left.
        is_last = n < 1.5 * doubled
        run = run.advance(f, n if is_last else doubled)
        latest = run.result(f)
        result = _allowing_for_stopping(latest, earlier)
        if is_last or (earlier and tolerance.is_met(f, result) and _agree(result, earlier)):
            return run, result
        earlier = latest


def _allowing_for_stopping(result: Result, earlier: Result | None) -> Result:
    """Limit the decrease of the standard error, and widen it by one part in its degrees of freedom."""
    error = result.standard_error
    if earlier:
        before = earlier.standard_error
        error = np.where(error < before / CERTAIN_FALL, error, np.fmax(error, before / BELIEVED_FALL))
    return result._replace(standard_error=error * (1 + 1 / result.degrees_of_freedom))


def _agree(result: Result, earlier: Result) -> bool:
    """Say whether two rounds' estimates are consistent. An earlier estimate that had a warning is ignored."""
    with np.errstate(invalid="ignore"):  # Logarithms may be infinite.
        gaps = np.abs(result.mean - earlier.mean)
    is_near = gaps <= CONTRADICTION * np.hypot(result.half_width(), earlier.half_width())
    return bool((is_near | (earlier.warning != WarningCode.NONE)).all())


def _at_least_zero(name: str, value: object) -> float:
    if value is None:
        return 0.0
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not 0 <= float(value) < math.inf:
        raise ValueError(f"{name} must be finite and at least 0, not {value}")
    return float(value)
