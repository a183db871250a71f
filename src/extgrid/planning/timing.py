"""Timing a user's code, in a child process. There is a result after every call, so it can be stopped at any time."""

import math
import random
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from extgrid.catalogue.chains.base import Chain
from extgrid.catalogue.methods.user import DrawTime, SamplerError, UserMethod
from extgrid.catalogue.problems import EvaluationCost, Problem
from extgrid.catalogue.user_evaluator import GivingUpError, TolerantEvaluator
from extgrid.catalogue.user_integrands import UserIntegrand
from extgrid.curves.base import BLOCK
from extgrid.errors import StudyError
from extgrid.settings.study import Study
from extgrid.user_code import loading

TOTAL_SECONDS = 2.0  # the time allowed for further parameters and dimensions, once each function has been timed
LONG_ENOUGH = 0.005  # seconds: a call of this length can be timed
TIMED_TWICE_BELOW = 0.05  # seconds
TOO_LONG = 2.0  # seconds: after a call of this length, no larger one is tried
FEWEST_POINTS, GROWTH = 2, 4
TIMED_STEPS = 8  # of a chain


class Request(NamedTuple):
    functions: dict[tuple[str, int], int]  # the evaluations that are planned, by integrand and dimension
    samplers: dict[tuple[str, int], set[int]]  # the sizes that are planned, by the sampler's path and dimension
    integrals: dict[str, tuple[str, int]]  # for each function that gives exact values, an integrand and d to try


class FunctionTime(NamedTuple):
    integrand: str
    d: int
    cost: EvaluationCost


class SamplerTime(NamedTuple):
    path: str
    d: int
    time: DrawTime


class Failure(NamedTuple):
    name: str
    how: str


Result = FunctionTime | SamplerTime | Failure | StudyError


def time_user_code(settings: dict[str, Any], request: Request) -> Iterator[Result]:
    """Time the requested samplers and functions.

    The functions that give exact values are called too, since their errors would otherwise appear only after all the
    sampling.
    """
    from extgrid.kernels.cache import ignore_other_caches  # It imports Numba, which only this child process needs.

    ignore_other_caches()
    loading.forget()
    study = Study.model_validate(settings)
    with loading.running_in(study.working_path):
        yield from _of_samplers(study, request.samplers)
        yield from _of_functions(study, request.functions)
        for name, d in request.integrals.values():
            try:
                study.problems[name].integral_from_code(d)
            except StudyError as error:
                yield error


def _of_samplers(study: Study, wanted: dict[tuple[str, int], set[int]]) -> Iterator[Result]:
    for (path, d), sizes in wanted.items():
        method = study.samplers_by_path[path].record
        assert isinstance(method, UserMethod)
        try:
            yield from (SamplerTime(path, d, time) for time in _draw_times(method, d, sorted(sizes)))
        except SamplerError as error:
            yield Failure(method.name, method.describe(error))


def _of_functions(study: Study, wanted: dict[tuple[str, int], int]) -> Iterator[Result]:
    """Time functions in random order, so that those timed before time runs out are a fair sample of a sweep."""
    seen, spent = set(), 0.0
    for (name, d), evaluations in random.Random(0).sample(list(wanted.items()), len(wanted)):
        f, start = study.problems[name], time.perf_counter()
        if f.family in seen and spent > TOTAL_SECONDS:
            continue
        try:
            costs = _chain_costs(f, d, study.sizes[-1]) if isinstance(f, Chain) else _integrand_costs(f, d, evaluations)
            yield from (FunctionTime(name, d, cost) for cost in costs)
        except GivingUpError as error:
            yield Failure(f.family, str(error))
        except (Exception, SystemExit) as error:
            yield Failure(f.family, f.describe(error))
        spent += time.perf_counter() - start if f.family in seen else 0
        seen.add(f.family)


def _integrand_costs(problem: Problem, d: int, evaluations: int) -> Iterator[EvaluationCost]:
    """Time an integrand. Failures at some points are tolerated."""
    assert isinstance(problem, UserIntegrand)
    f, rng = TolerantEvaluator(problem, d, tally=None, is_ordered=False), np.random.default_rng(0)

    def timed(count: int) -> float:
        points, start = rng.random((count, d)), time.perf_counter()
        _, failures = f(points)
        if len(failures) == count:
            raise GivingUpError(failures[0].error)
        return time.perf_counter() - start

    yield from _growing(timed, min(BLOCK // d, evaluations / 2))


def _chain_costs(problem: Chain, d: int, largest: int) -> Iterator[EvaluationCost]:
    """Time a chain's first few steps, without sorting."""
    chain = problem.chain(d)
    shape = chain.shape()

    def timed(count: int) -> float:
        start = time.perf_counter()
        taken = chain.trial_run(count, TIMED_STEPS)
        return (time.perf_counter() - start) / taken

    for cost in _growing(timed, min(max(largest, GROWTH * FEWEST_POINTS), BLOCK), TOO_LONG / TIMED_STEPS):
        yield cost._replace(steps=chain.steps, width=shape.width, sorted_width=shape.sorted_width)


def _growing(timed: Callable[[int], float], most: float, too_long: float = TOO_LONG) -> Iterator[EvaluationCost]:
    """Time calls on more and more points, until the points cost more than the overhead of a call."""
    yield EvaluationCost(timed(FEWEST_POINTS) / FEWEST_POINTS)  # perhaps mostly start-up
    count, seconds = FEWEST_POINTS, _best_time(timed, FEWEST_POINTS)
    yield EvaluationCost(seconds / count)
    while seconds < too_long and GROWTH * count <= most:
        before, count = seconds, GROWTH * count
        seconds = _best_time(timed, count)
        intercept = (GROWTH * before - seconds) / (GROWTH - 1)  # of the line through the last two times
        call = min(max(intercept, 0), 0.95 * seconds)
        yield EvaluationCost((seconds - call) / count, call)
        if seconds > LONG_ENOUGH and call < seconds / 2:
            return


def _best_time(timed: Callable[[int], float], count: int) -> float:
    """Time a short call twice and take the minimum. On a busy machine, waiting for a core can dominate it."""
    seconds = timed(count)
    return min(seconds, timed(count)) if seconds < TIMED_TWICE_BELOW else seconds


def _draw_times(method: UserMethod, d: int, sizes: Sequence[int]) -> Iterator[DrawTime]:
    """Fit start + scale × n^power to ever larger designs. Only the study's sizes are safe to ask a sampler for."""

    def timed(n: int) -> float:
        start = time.perf_counter()
        method.draw(n, d, key=0)
        return time.perf_counter() - start

    timed(sizes[0])  # which imports and loads
    start = _best_time(timed, sizes[0])
    yield DrawTime(0, start / sizes[0])
    last_n, last_excess = sizes[0], 0.0  # the excess is the time beyond that of the smallest design
    for n in sizes[1:]:
        if start > TOO_LONG or last_excess > 4 * LONG_ENOUGH:
            return
        if n >= GROWTH * last_n:
            seconds = _best_time(timed, n)
            excess = max(seconds - start, seconds / 20)  # noise must not make it zero or negative
            power = math.log(excess / last_excess, n / last_n) if last_excess > LONG_ENOUGH else 1
            power = min(max(power, 1), 2)
            yield DrawTime(start, excess / n**power, power)
            last_n, last_excess = n, seconds - start
