"""The driver of `integrate_adaptive`: it draws the pilot sample, divides the budget, and chooses among candidates.

1. If any strategy wants to fit f, the driver draws the pilot sample.
2. It groups f's columns by the strategies that apply to them. The groups have equal shares of n.
3. In each group, the strategies fit f in turn from one allowance, and offer candidates.
4. It takes the candidates with the smallest predicted variance. They get all the evaluations that are left.

Nothing here is random, and the driver has no code for any particular strategy.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from extgrid.arguments import Words
from extgrid.quadrature.arrays import ratios
from extgrid.quadrature.averages import batches
from extgrid.quadrature.diagnostics import truncation
from extgrid.quadrature.diagnostics.truncation import TruncatedPart
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.evaluation_cache import EvaluationCache
from extgrid.quadrature.pilot_sample import PilotSample, pilot_size
from extgrid.quadrature.result import Result
from extgrid.quadrature.strategies import STRATEGIES
from extgrid.quadrature.strategy import Candidate, Problem, Strategy
from extgrid.sampling.baselines import OwenSobol

MOST_FITTED_APART = 8  # If a group has more columns than this, they are not fitted one by one.

Columns = tuple[int, ...] | None  # None stands for all of f's columns, before it is known how many there are.


class Budget(NamedTuple):
    """What a fit is sized for."""

    n: int  # All the evaluations, with those of the pilot sample, the fits and the fresh points.
    fitting_share: float = 1.0  # The pilot sample and the fits may take at most this fraction of them.


class Choice(NamedTuple):
    """The candidate for some columns, which gets one of so many equal `shares` of the fresh points."""

    columns: Columns
    candidate: Candidate
    shares: int

    def view(self, f: Evaluator) -> Evaluator:
        return f if self.columns is None else f.only(self.columns)


class Plan(NamedTuple):
    """All that the driver has decided. Each use of it draws fresh points."""

    choices: Sequence[Choice]
    points: int
    truncated: TruncatedPart

    def estimates(self, f: Evaluator, keys: Words) -> Result:
        """Estimate every column of f once for each key. Small estimates share their calls of f."""
        groups = batches(len(keys), self.points, OwenSobol(f.d).block_size)
        return self.truncated.allow_for(Result.concatenate([self._estimates(f, keys[some]) for some in groups], axis=0))

    def _estimates(self, f: Evaluator, keys: Words) -> Result:
        results = [
            choice.candidate.estimate(choice.view(f), self.points // choice.shares, keys_of_choice(keys, number))
            for number, choice in enumerate(self.choices)
        ]
        columns = [column for choice in self.choices for column in choice.columns or ()]
        result = Result.concatenate(results, axis=1)
        return result.for_columns(np.argsort(columns)) if columns else result


class Group(NamedTuple):
    """The candidates for some columns: for all of them `together`, and for each one `apart`."""

    columns: Columns
    together: list[Candidate]
    apart: list[list[Candidate]]


class Fit(NamedTuple):
    """All the candidates."""

    groups: Sequence[Group]
    truncated: TruncatedPart

    def choose(self, points: int) -> Plan:
        """Return the best way to spend so many fresh points."""
        choices = [choice for group in self.groups for choice in _choose(group, points, len(self.groups))]
        return Plan(choices, points, self.truncated)


def plan(f: Evaluator, n: int, strategies: Sequence[Strategy] = STRATEGIES) -> Plan:
    """Fit f, and decide how to spend what is left of n evaluations."""
    cache = EvaluationCache()
    return fit(f.cached_in(cache), Budget(n), strategies).choose(n - len(cache))


def keys_of_choice(keys: Words, number: int) -> Words:
    """Give each choice of a plan keys of its own, so that no two evaluate f at the same points."""
    return keys + np.uint64(number)


def fit(f: Evaluator, budget: Budget, strategies: Sequence[Strategy] = STRATEGIES) -> Fit:
    """Draw the pilot sample if it is wanted, and gather the candidates of every strategy that applies."""
    whole = Problem(f, budget.n)
    if not any(strategy.fitting_cost(whole) for strategy in strategies):
        candidates = _candidates(whole, PilotSample.empty(f.d), strategies, f.requests)
        return Fit([Group(None, candidates, [])], TruncatedPart())

    pilot = PilotSample.draw(f, budget.n)
    for features, truncated in zip(pilot.features, truncation.by_probing(f, pilot.values), strict=True):
        features.truncated = truncated
    columns_of: dict[tuple[Strategy, ...], list[int]] = {}
    for column in range(len(pilot.features)):
        alone = Problem(f.only([column]), budget.n)
        applicable = _applicable(alone, pilot.only([column]), _taking_several_columns(strategies))
        columns_of.setdefault(applicable, []).append(column)

    groups = []
    for columns in columns_of.values():
        problem = Problem(f.only(columns), budget.n // len(columns_of), len(columns), 1 / len(columns_of))
        together, apart = _fit_group(problem, pilot.only(columns), budget, strategies)
        groups.append(Group(tuple(columns), together, apart))
    return Fit(groups, TruncatedPart.side_by_side([features.truncated for features in pilot.features]))


def _fit_group(
    problem: Problem, pilot: PilotSample, budget: Budget, strategies: Sequence[Strategy]
) -> tuple[list[Candidate], list[list[Candidate]]]:
    """Fit all the columns together, and then each one apart with an equal share of the evaluations that are left."""
    stop = problem.f.requests + _allowance(problem, pilot, budget, strategies)
    if problem.columns == 1:
        return _candidates(problem, pilot, strategies, stop), []
    together = _candidates(problem, pilot, _taking_several_columns(strategies), stop)
    if problem.columns > MOST_FITTED_APART:
        return together, []

    for_one = [strategy for strategy in strategies if not strategy.takes_several_columns]
    each, apart = (stop - problem.f.requests) // problem.columns, []
    for column in range(problem.columns):
        alone = Problem(problem.f.only([column]), problem.n // problem.columns, 1, problem.share / problem.columns)
        apart.append(_candidates(alone, pilot.only([column]), for_one, problem.f.requests + each))
    return together, apart if all(apart) else []


def _allowance(problem: Problem, pilot: PilotSample, budget: Budget, strategies: Sequence[Strategy]) -> int:
    """Return the evaluations for all the fits together.

    That is what the most costly one asks for, so that a further strategy does not take away any more fresh points.
    """
    costs = [strategy.fitting_cost(problem) for strategy in _applicable(problem, pilot, strategies)]
    affordable = int(budget.fitting_share * problem.n) - pilot_size(problem.f.d, problem.n)
    return max(min(max(costs, default=0), affordable), 0)


def _candidates(problem: Problem, pilot: PilotSample, strategies: Sequence[Strategy], stop: int) -> list[Candidate]:
    """Let the strategies fit in turn, until f's count of requests reaches `stop`.

    A strategy is left out if the earlier ones have left it under half of its cost. Nor is there any further fit once
    the pilot sample is known to have missed most of the integral, since that fit would be misleading.
    """
    candidates = []
    for strategy in _applicable(problem, pilot, strategies):
        pilot_misleads = any(features.is_mostly_unsampled for features in pilot.features)
        left = 0 if pilot_misleads else max(stop - problem.f.requests, 0)
        cost = strategy.fitting_cost(problem)
        if left >= cost / 2:
            candidates += strategy.fit(problem, pilot, min(cost, left))
    return candidates


def _applicable(problem: Problem, pilot: PilotSample, strategies: Sequence[Strategy]) -> tuple[Strategy, ...]:
    return tuple(strategy for strategy in strategies if strategy.applies(problem, pilot))


def _taking_several_columns(strategies: Sequence[Strategy]) -> list[Strategy]:
    return [strategy for strategy in strategies if strategy.takes_several_columns]


def _choose(group: Group, points: int, groups: int) -> list[Choice]:
    """Give each column separate points if no column's predicted error increases by that. Otherwise share the points."""
    together = _best(group.together, points // groups)
    if group.columns and group.apart:
        shares = groups * len(group.columns)
        apart = [_best(candidates, points // shares) for candidates in group.apart]
        errors_apart = np.concatenate([candidate.predicted_error(points // shares) for candidate in apart])
        if (errors_apart <= together.predicted_error(points // groups)).all():
            return [Choice((column,), best, shares) for column, best in zip(group.columns, apart, strict=True)]
    return [Choice(group.columns, together, groups)]


def _best(candidates: Sequence[Candidate], points: int) -> Candidate:
    """Return the candidate with the smallest predicted error, or the first of those that tie.

    With several columns, it minimises the largest ratio of a column's error to the best possible for that column.
    """
    if len(candidates) == 1:
        return candidates[0]
    errors = np.array(np.broadcast_arrays(*(candidate.predicted_error(points) for candidate in candidates)))
    return candidates[int(ratios(errors, errors.min(axis=0)).max(axis=1).argmin())]
