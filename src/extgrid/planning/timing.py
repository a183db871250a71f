"""The process that times a user's code. It reports after every call, so that it can be stopped at any time."""

import math
import os
import random
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from extgrid.catalogue.chains.base import Chain
from extgrid.catalogue.integrands import Integrand
from extgrid.catalogue.methods.user import DrawTime, SamplerError, UserMethod
from extgrid.catalogue.problems import Problem
from extgrid.catalogue.user_integrands import EvaluationCost
from extgrid.curves.base import BLOCK
from extgrid.errors import StudyError
from extgrid.settings.study import Study

TOTAL_SECONDS = 2.0  # for further parameters and dimensions, once each function has been timed
LONG_ENOUGH = 0.005  # seconds: a call of this length can be timed
STEADY = 0.05  # a shorter one is timed twice
TOO_LONG = 2.0  # after one of this length, no larger one is tried
FEWEST_POINTS, GROWTH = 2, 4
TIMED_STEPS = 8  # of a chain

Finding = dict[str, Any]


def findings(request: dict[str, Any]) -> Iterator[Finding]:
    study = Study.model_validate(request["study"])
    os.chdir(study.working_path)
    for path, d, sizes in request["samplers"]:
        method = study.samplers_by_path[path].record
        assert isinstance(method, UserMethod)
        try:
            yield from ({"sampler": path, "d": d, "time": found} for found in _draw_times(method, d, sizes))
        except SamplerError as error:
            yield {"failed": method.name, "how": method.describe(error)}
    yield from _of_functions(study, request["functions"])
    for name, d in request["integrals"]:
        try:
            yield {"integral": study.problems[name].integral_from_code(d)}
        except StudyError as error:
            yield {"fatal": str(error)}


def _of_functions(study: Study, wanted: list[tuple[str, int, int]]) -> Iterator[Finding]:
    """In random order, so that those which time allows are a fair sample of a sweep."""
    seen, spent = set(), 0.0
    for name, d, work in random.Random(0).sample(wanted, len(wanted)):
        f, start = study.problems[name], time.perf_counter()
        if f.family in seen and spent > TOTAL_SECONDS:
            continue
        try:
            paces = _chain_paces(f, d, study.sizes[-1]) if isinstance(f, Chain) else _paces(f, d, work)
            yield from ({"function": name, "d": d, "pace": pace} for pace in paces)
        except (Exception, SystemExit) as error:
            yield {"failed": f.family, "how": f.describe(error)}
        spent += time.perf_counter() - start if f.family in seen else 0
        seen.add(f.family)


def _paces(problem: Problem, d: int, work: int) -> Iterator[EvaluationCost]:
    assert isinstance(problem, Integrand)
    f, rng = problem.evaluator(d, with_boundary=False), np.random.default_rng(0)

    def timed(count: int) -> float:
        points, start = rng.random((count, d)), time.perf_counter()
        f.columns(points)
        return time.perf_counter() - start

    yield from _growing(timed, min(BLOCK // d, work / 2))


def _chain_paces(problem: Chain, d: int, largest: int) -> Iterator[EvaluationCost]:
    """From its first few steps, without sorting."""
    chain = problem.chain(d)
    shape = chain.shape()

    def timed(count: int) -> float:
        start = time.perf_counter()
        taken = chain.rehearse(count, TIMED_STEPS)
        return (time.perf_counter() - start) / taken

    for pace in _growing(timed, min(max(largest, GROWTH * FEWEST_POINTS), BLOCK), TOO_LONG / TIMED_STEPS):
        yield pace._replace(steps=chain.steps, width=shape.width, sorted_width=shape.sorted_width)


def _growing(timed: Callable[[int], float], most: float, too_long: float = TOO_LONG) -> Iterator[EvaluationCost]:
    """Call it on more and more points, until they and not the call are what takes the time."""
    yield EvaluationCost(timed(FEWEST_POINTS) / FEWEST_POINTS)  # perhaps mostly start-up
    count, seconds = FEWEST_POINTS, _steadied(timed, FEWEST_POINTS)
    yield EvaluationCost(seconds / count)
    while seconds < too_long and GROWTH * count <= most:
        before, count = seconds, GROWTH * count
        seconds = _steadied(timed, count)
        call = min(max((GROWTH * before - seconds) / (GROWTH - 1), 0), 0.95 * seconds)  # where the line meets no points
        yield EvaluationCost((seconds - call) / count, call)
        if seconds > LONG_ENOUGH and call < seconds / 2:
            return


def _steadied(timed: Callable[[int], float], count: int) -> float:
    """On a busy machine one wait for a core can be most of a short call's time."""
    seconds = timed(count)
    return min(seconds, timed(count)) if seconds < STEADY else seconds


def _draw_times(method: UserMethod, d: int, sizes: Sequence[int]) -> Iterator[DrawTime]:
    """Only at the study's sizes, since it may refuse others."""

    def timed(n: int) -> float:
        start = time.perf_counter()
        method.draw(n, d, key=0)
        return time.perf_counter() - start

    timed(sizes[0])
    last, first_seconds = sizes[0], _steadied(timed, sizes[0])
    seconds = first_seconds
    yield DrawTime(0, seconds / last)
    for n in sizes[1:]:
        if n >= GROWTH * last and seconds < first_seconds + 4 * LONG_ENOUGH < TOO_LONG:
            before, seconds = seconds - first_seconds, _steadied(timed, n)
            growing = max(seconds - first_seconds, seconds / 20)
            power = min(max(math.log(growing / before, n / last), 1), 2) if before > LONG_ENOUGH else 1
            yield DrawTime(first_seconds, growing / n**power, power)
            last = n
