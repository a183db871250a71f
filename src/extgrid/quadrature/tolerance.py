"""Stopping when the error is small enough: independent rounds, each with twice the budget of the last.

All the rounds together cost less than twice the last, and only the last gives the estimate. A round that nearly
meets the tolerance uses its rule again, which is cheaper than the next round would be.
"""

import itertools
import math
import numbers
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from extgrid.arguments import Floats
from extgrid.kernels.streams import repetition_keys
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.evidence import Doubt
from extgrid.quadrature.findings import Findings
from extgrid.quadrature.strategy import adapt

FIRST_ROUND = 2**8
MOST_REPEATS = 4

# Stopping favours error bars that are small by chance. Doubling the points of a given method divides its error by
# about 3 at most, so a greater fall is not believed, unless it is beyond chance: then a better method has set in.
BELIEVED_FALL, CERTAIN_FALL = 3, 16
LUCK = 1  # over its degrees of freedom, the share by which an error bar is widened besides. It restores the coverage
CONTRADICTION = 2  # two rounds must agree to within this many times their intervals together


class Tolerance(NamedTuple):
    rtol: float
    atol: float

    @classmethod
    def given(cls, rtol: object, atol: object) -> "Tolerance | None":
        if rtol is None and atol is None:
            return None
        tolerance = cls(_at_least_zero("rtol", rtol), _at_least_zero("atol", atol))
        if not any(tolerance):
            raise ValueError("rtol or atol must be above 0; to use all n evaluations, leave both out")
        return tolerance

    def shortfall(self, f: Evaluator, found: Findings) -> Floats:
        """For each output, half its interval as a multiple of what is allowed."""
        reach, size = (f.outputs.magnitudes(part) * abs(f.volume) for part in (found.reach(), found.mean))
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(reach == 0, 0, reach / (self.atol + self.rtol * size))


def converge(f: Evaluator, n: int, key: int, tolerance: Tolerance) -> tuple[Findings, str]:
    """Return the last round's findings, and a message if they are not within the tolerance."""
    keys = (repetition_keys(key, number, number + 1) for number in itertools.count())
    earlier, is_met = None, False
    for budget in _budgets(f, n):
        rule = adapt(f, budget)
        repeats = [rule.estimate(next(keys))]
        found = _allowing_for_luck(repeats[0], earlier)
        while (
            earlier and _is_within_reach(f, found, tolerance, len(repeats)) and f.caller.evaluations + rule.points <= n
        ):
            repeats.append(rule.estimate(next(keys)))
            found = _allowing_for_luck(Findings.averaged(repeats), None)
        is_met = _is_met(f, found, tolerance)
        if is_met and earlier and _agree(found, earlier):
            break
        earlier = repeats[0]
    return found, "" if is_met else _shortfall(f, found, tolerance)


def _shortfall(f: Evaluator, found: Findings, tolerance: Tolerance) -> str:
    worst = tolerance.shortfall(f, found).max()
    reason = f"the interval is {worst:.3g} times too wide" if worst > 1 else "the error bar cannot be trusted"
    advice = "Raise n, or loosen the tolerance" + ("" if tolerance.atol else "; if the integral may be 0, give atol")
    return f"the tolerance was not reached in {f.caller.evaluations} evaluations: {reason}. {advice}"


def _budgets(f: Evaluator, n: int) -> Iterator[int]:
    """Double, until the last round takes all that is left, if that is worth more than the round before."""
    budget = FIRST_ROUND
    while (left := n - f.caller.evaluations) >= 3 * budget:
        yield budget
        budget *= 2
    if left == n or left >= budget // 2:
        yield left


def _allowing_for_luck(found: Findings, earlier: Findings | None) -> Findings:
    error = found.standard_error
    if earlier:
        before = earlier.standard_error
        error = np.where(error < before / CERTAIN_FALL, error, np.maximum(error, before / BELIEVED_FALL))
    return found._replace(standard_error=error * (1 + LUCK / found.degrees_of_freedom))


def _is_within_reach(f: Evaluator, found: Findings, tolerance: Tolerance, repeats: int) -> bool:
    """Whether the tolerance is missed, but would be met with MOST_REPEATS."""
    return bool(1 < tolerance.shortfall(f, found).max() <= math.sqrt(MOST_REPEATS / repeats))


def _is_met(f: Evaluator, found: Findings, tolerance: Tolerance) -> bool:
    """An error bar in doubt settles nothing. But where no point hit, so many misses may rule out a value above atol."""
    doubts = f.outputs.doubts(found.doubt)
    is_negligible = (doubts == Doubt.NO_HIT) & (3 / found.points.min() * abs(f.volume) <= tolerance.atol)
    return bool(((tolerance.shortfall(f, found) <= 1) & ((doubts == Doubt.NONE) | is_negligible)).all())


def _agree(found: Findings, earlier: Findings) -> bool:
    """A round that was in doubt has no say."""
    is_near = np.abs(found.mean - earlier.mean) <= CONTRADICTION * np.hypot(found.reach(), earlier.reach())
    return bool((is_near | (earlier.doubt != Doubt.NONE)).all())


def _at_least_zero(name: str, value: object) -> float:
    if value is None:
        return 0.0
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not 0 <= float(value) < math.inf:
        raise ValueError(f"{name} must be finite and at least 0, not {value}")
    return float(value)
