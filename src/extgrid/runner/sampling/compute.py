"""Computing the estimates of one shard, and timing them."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from extgrid.arguments import Floats, Words
from extgrid.catalogue.cpu_timer import CPU_TIMER
from extgrid.catalogue.methods.user import SamplerError, UserMethod
from extgrid.catalogue.problems import Problem
from extgrid.catalogue.samplers import SamplerName
from extgrid.errors import StudyError
from extgrid.settings.study import Study
from extgrid.store.seeds import keys_of
from extgrid.store.shards import Shard
from extgrid.user_code.warnings import collecting_warnings

TIMED_DESIGNS = 16  # of the smallest size, to see what an extensible sampler costs to start


class Computed(NamedTuple):
    values: dict[str, Floats]  # for each of the study's variables (dimension, integrand or output, n, repetition)
    seconds: Floats  # of processor time for one repetition (dimension, integrand, n)
    warnings: list[str]


def compute(study: Study, shard: Shard, problems: Sequence[Problem]) -> Computed:
    with collecting_warnings() as warnings:
        series = [[_series(study, shard, problem, d) for problem in problems] for d in shard.dimensions]
    values = np.stack([np.concatenate([values for values, _ in row], axis=1) for row in series], axis=1)
    seconds = np.array([[seconds for _, seconds in row] for row in series])
    return Computed(dict(zip(study.variables, values, strict=True)), seconds, list(warnings.values()))


def _series(study: Study, shard: Shard, problem: Problem, d: int) -> tuple[Floats, Floats]:
    """Return the values (variable, column, n, repetition), and the seconds at each n."""
    with _naming_the_cell(shard, problem, d, shard.sizes):
        shard.sampler.record.verify(d, shard.sizes)
    # An extensible sampler's sizes are the beginnings of one sequence, as in the paper.
    groups = [shard.sizes] if shard.sampler.extensible else [(n,) for n in shard.sizes]
    values, seconds = zip(*(_group(study, shard, problem, d, sizes) for sizes in groups), strict=True)
    times = np.concatenate(seconds)
    # The first call may include the function's start-up, so the smallest size is charged no more than the next.
    times[0] = times[:2].min()
    return np.concatenate(values, axis=2), times


def _group(study: Study, shard: Shard, problem: Problem, d: int, sizes: Sequence[int]) -> tuple[Floats, Floats]:
    """Compute sizes that share their points. They are timed together, so the time is then divided among them."""
    keys = keys_of(study.seed, shard.sampler, d, problem.identity, sizes[0], shard.repetitions)
    with _naming_the_cell(shard, problem, d, sizes):
        start, shared_before = CPU_TIMER.now(), CPU_TIMER.shared_seconds
        values = problem.values(shard.sampler, d, sizes, keys)
        shared = max(CPU_TIMER.shared_seconds - shared_before, 0)
        repetition = shared + max(CPU_TIMER.now() - start - shared, 0) / len(keys)
        if len(sizes) == 1:
            return values, np.array([repetition])
        if not study.measured.integrates:
            costs = np.array([problem.repetition_seconds(shard.sampler, d, n) for n in sizes])
            return values, repetition * costs / costs.sum()
        set_up = min(_drawing_seconds(shard.sampler, d, sizes[0], keys[:TIMED_DESIGNS]), repetition)
    return values, set_up + (repetition - set_up) * np.array(sizes) / sizes[-1]


def _drawing_seconds(sampler: SamplerName, d: int, n: int, keys: Words) -> float:
    """The time to make the smallest design, which is mostly the sampler's set-up. It is 0 if that design is large."""
    points = sampler.build(d, n)
    if n * len(keys) > points.block_size:
        return 0
    start = CPU_TIMER.now()
    next(points.blocks(n, keys))
    return (CPU_TIMER.now() - start) / len(keys)


@contextlib.contextmanager
def _naming_the_cell(shard: Shard, problem: Problem, d: int, sizes: Sequence[int]) -> Iterator[None]:
    """Show a fault of the user's with its cell. One of the package's keeps its traceback."""
    method, first, last = shard.sampler.record, shard.repetitions[0], shard.repetitions[-1]
    cell = f"dimension = {d}, n = {', '.join(map(str, sizes))}, repetitions {first} to {last}"
    try:
        yield
    except SamplerError as error:
        assert isinstance(method, UserMethod)
        raise StudyError(
            f"the sampler {method.name} failed in the cell integrand = {problem.name}, {cell}:\n"
            f"{method.describe(error)}"
        ) from None
    except (Exception, SystemExit) as error:
        if not problem.may_fail_by_user_error:
            raise
        raise StudyError(
            f"the {problem.noun} {problem.name} failed in the cell sampler = {shard.sampler.label}, {cell}:\n"
            f"{problem.describe(error)}"
        ) from None
