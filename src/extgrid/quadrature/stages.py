"""A run of `integrate_adaptive` as a series of stages, so that it can be resumed, or continued to a tolerance.

A stage is an estimate of some columns from fresh points. To continue to a larger n, the driver fits f again. If the
new evaluations pay for a much larger fit, it makes one, and reuses from the cache whatever points it has in common
with the earlier fits. Otherwise it repeats the last fit, which the cache makes free. So a run keeps no fitted model.
The chosen candidates then extend their earlier stages if they can, and otherwise make new ones.

The estimate is a weighted mean of the stages. The weights depend on the numbers of points and on the fits'
predictions, and never on the fresh values. So the mean is unbiased, as each stage is.
"""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from extgrid.arguments import Floats, Words
from extgrid.kernels.streams import repetition_keys
from extgrid.quadrature import driver
from extgrid.quadrature.arrays import norms, ratios
from extgrid.quadrature.diagnostics.truncation import TruncatedPart
from extgrid.quadrature.driver import Budget, Choice, Plan
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.evaluation_cache import CacheFullError, EvaluationCache
from extgrid.quadrature.log_scale import LARGEST_EXPONENT, as_logarithms
from extgrid.quadrature.result import Result, WarningCode

REFIT_SHARE = 3 / 4  # Even if the cache is of no use to it, a larger fit takes at most this fraction of the new points.
LARGEST_FIT = 2  # So it is sized for at most this many times the new evaluations.
LEAST_GROWTH = 1.5  # It is made only if that is this many times the size of the last fit.


class Stage(NamedTuple):
    """An estimate of some columns, for one key."""

    columns: tuple[int, ...]
    candidate: str  # The name of the candidate that made it.
    fit_size: int  # The n that its fit was sized for. Later fits are larger.
    result: Result
    predicted_deviation: Floats  # For each column, the predicted error times the square root of the points.
    progress: Any  # What the candidate needs to extend it, or None.
    shifts: Floats | None = None  # If f returns logarithms, the logarithms of the units of all its numbers.

    def only(self, place: int) -> "Stage":
        """Return the part of this stage that is about one of its columns."""
        return self._replace(
            columns=(self.columns[place],),
            result=self.result.for_columns([place]),
            predicted_deviation=self.predicted_deviation[[place]],
            shifts=None if self.shifts is None else self.shifts[[place]],
        )

    def in_units_of(self, other: "Stage") -> "Stage":
        """Convert its numbers. If the units are too unlike for that, the stage will get no weight in any case."""
        if self.shifts is None or other.shifts is None:
            return self
        factors, result = np.exp(np.clip(self.shifts - other.shifts, -LARGEST_EXPONENT, LARGEST_EXPONENT)), self.result
        result = result._replace(
            mean=factors * result.mean, standard_error=factors * result.standard_error, bias=factors * result.bias
        )
        return self._replace(result=result, predicted_deviation=factors * self.predicted_deviation, shifts=other.shifts)


@dataclass(frozen=True)
class AdaptiveRun:
    """The state of a run, as plain data. Continuing makes a new state, and never changes this one."""

    key: int
    n: int = 0  # The budget so far.
    keys_used: int = 0
    cache: EvaluationCache = field(default_factory=EvaluationCache)
    fit_budget: Budget = field(default_factory=lambda: Budget(0))
    stages: tuple[Stage, ...] = ()
    truncated: TruncatedPart = field(default_factory=TruncatedPart)

    def advance(self, f: Evaluator, n: int) -> "AdaptiveRun":
        """Continue until f, whose count includes the earlier evaluations, has been evaluated at most n times."""
        available = n - f.evaluations
        if n <= self.n or available <= 0:
            return self
        fit_budget, cache = self._next_fit(n, available), copy.copy(self.cache)
        cache.capacity = len(cache) + available
        if f.log_scale:
            f.log_scale.forget_units()  # The fit must not depend on any earlier one.
        try:
            fit = driver.fit(f.cached_in(cache), fit_budget)
        except CacheFullError:
            if not self.stages:
                raise
            # Another processor or release may repeat a fit with other points, which few evaluations cannot pay for.
            return replace(self, n=n, cache=cache)

        # The choice is the one that a single run of n would make, so that it does not change with every small step.
        plan = fit.choose(n - len(cache))._replace(points=n - f.evaluations)
        run = replace(self, n=n, keys_used=self.keys_used + 1, cache=cache, fit_budget=fit_budget)
        return replace(run, stages=run._stages_after(f, plan, self.keys_used), truncated=plan.truncated)

    def _next_fit(self, n: int, available: int) -> Budget:
        if not self.stages:
            return Budget(n)
        size = min(n, LARGEST_FIT * available)
        if size < LEAST_GROWTH * self.fit_budget.n:
            return self.fit_budget
        return Budget(size, REFIT_SHARE * available / size)

    def _stages_after(self, f: Evaluator, plan: Plan, key_number: int) -> tuple[Stage, ...]:
        stages, keys = list(self.stages), repetition_keys(self.key, key_number, key_number + 1)
        for number, choice in enumerate(plan.choices):
            candidate, points = choice.candidate, plan.points // choice.shares
            earlier = next((stage for stage in stages if self._can_extend(stage, choice, f)), None)
            if earlier is None and points < candidate.least_points:
                continue  # The next resumption can use these evaluations.
            stages = [stage for stage in stages if stage is not earlier]
            stages.append(self._stage(f, choice, points, driver.keys_of_choice(keys, number), earlier))
        return tuple(stages)

    def _stage(self, f: Evaluator, choice: Choice, points: int, keys: Words, earlier: Stage | None) -> Stage:
        """Make an estimate from so many fresh points, or add them to an earlier one."""
        candidate, view = choice.candidate, choice.view(f)
        if f.log_scale:
            f.log_scale.start_estimate()
            if earlier and earlier.shifts is not None:
                view.shifts = earlier.shifts
        result, progress = candidate.extend(view, points, keys, earlier.progress if earlier else None)
        columns, total = _columns_of(choice, f), int(result.points.max())
        deviation = np.broadcast_to(candidate.predicted_error(total) * np.sqrt(total), len(columns)).copy()
        stage = Stage(columns, candidate.name, self.fit_budget.n, result.for_key(0), deviation, progress)
        if not f.log_scale:
            return stage
        result, shifts = f.log_scale.finish_estimate(stage.result, list(columns))
        return stage._replace(
            result=result, shifts=shifts, progress=progress if (shifts == view.shifts).all() else None
        )

    def _can_extend(self, stage: Stage, choice: Choice, f: Evaluator) -> bool:
        is_same_fit = stage.fit_size == self.fit_budget.n or not choice.candidate.depends_on_fit
        is_same_candidate = (stage.candidate, stage.columns) == (choice.candidate.name, _columns_of(choice, f))
        return stage.progress is not None and is_same_fit and is_same_candidate

    def result(self, f: Evaluator) -> Result:
        """Return the estimate of each column from all the stages, or its logarithm if f returns logarithms."""
        stages_of: dict[int, list[Stage]] = {}
        for stage in self.stages:
            for place, column in enumerate(stage.columns):
                stages_of.setdefault(column, []).append(stage.only(place))
        latest = [stages[_latest(stages)] for _, stages in sorted(stages_of.items())]
        columns = [_weighted_mean([stage.in_units_of(last) for stage in stages_of[last.columns[0]]]) for last in latest]
        result = self.truncated.allow_for(Result.concatenate(columns, axis=0))
        shifts = [stage.shifts for stage in latest if stage.shifts is not None]
        return as_logarithms(result, np.concatenate(shifts), f.precisions) if shifts else result


def _latest(stages: Sequence[Stage]) -> int:
    """Return the place of the stage with the largest fit, and among those, with the most points."""
    return max(range(len(stages)), key=lambda k: (stages[k].fit_size, stages[k].result.points[0]))


def _columns_of(choice: Choice, f: Evaluator) -> tuple[int, ...]:
    return choice.columns or tuple(range(f.outputs.columns))


def _weights(stages: Sequence[Stage]) -> Floats:
    """Return the weights of the stages of one column, which add up to 1.

    A weight is proportional to the square of the number of points, which suits any likely rate of convergence, divided
    by the predicted variance of one point. But if an earlier fit predicted a smaller variance than the latest, it has
    missed something. Then it is taken to be worse than the latest, by the same factor.
    """
    points = np.array([float(stage.result.points[0]) for stage in stages])
    deviations = np.concatenate([stage.predicted_deviation for stage in stages])
    latest = _latest(stages)
    relative = ratios(deviations, deviations[latest])
    is_older = np.array([stage.fit_size < stages[latest].fit_size for stage in stages])
    relative = np.where(is_older, np.maximum(relative, ratios(deviations[latest], deviations)), relative)
    has_error_bar = (points > 1) | (points.max() == 1)
    weights = np.square(points * ratios(relative[has_error_bar].min(), relative), where=has_error_bar, out=0 * points)
    return weights / weights.sum()


def _weighted_mean(stages: Sequence[Stage]) -> Result:
    """Combine the independent stages of one column."""
    if len(stages) == 1:
        return stages[0].result
    weights = _weights(stages)
    counted = Result.concatenate([stage.result for stage in stages], axis=0).for_columns(np.flatnonzero(weights))
    weights = weights[weights > 0]

    # The stages share their bias, so averaging does not reduce that part of the error.
    errors, bias = weights * counted.standard_error, weights @ counted.bias
    shares_of_variance = np.square(ratios(errors, norms(errors)))
    satterthwaite = 1 / (np.square(shares_of_variance) / counted.degrees_of_freedom).sum()

    codes = counted.warning[weights >= weights.max() / 2]
    # If f was zero at all the points of only some stages, it is rarely nonzero.
    if (counted.warning != WarningCode.NO_HIT).any():
        codes = np.where(codes == WarningCode.NO_HIT, WarningCode.FEW_POINTS, codes)
    mean = counted.mean[0] + weights @ (counted.mean - counted.mean[0])
    fields = mean, np.maximum(norms(errors), bias), bias, satterthwaite, codes.max(), counted.points.sum()
    return Result._make(np.array([field]) for field in fields)
