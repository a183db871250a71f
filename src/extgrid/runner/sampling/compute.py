"""Computing a shard of one integrand, part by part."""

import contextlib
from collections.abc import Iterator, Sequence

import numpy as np

from extgrid.catalogue.cpu_timer import CPU_TIMER
from extgrid.catalogue.integrands import Integrand
from extgrid.catalogue.methods.user import SamplerError, UserMethod
from extgrid.catalogue.problems import Problem
from extgrid.catalogue.user_evaluator import GivingUpError, Tally
from extgrid.errors import StudyError
from extgrid.runner.sampling.parts import Part
from extgrid.runner.sampling.ranges import evaluate_range
from extgrid.settings.study import Study
from extgrid.store.seeds import keys_of
from extgrid.store.shards import Shard

BATCH_SECONDS = 30  # for the repetitions that are computed together, where a repetition cannot be divided


def compute(study: Study, shard: Shard, problem: Problem, tally: Tally) -> Iterator[Part]:
    with reporting_user_errors(shard, problem):
        if not shard.points:
            yield from _finished_estimates(study, shard, problem)
        else:
            assert isinstance(problem, Integrand)
            yield from evaluate_range(study.seed, shard, problem, tally)


def _finished_estimates(study: Study, shard: Shard, problem: Problem) -> Iterator[Part]:
    """Compute whole repetitions, as an adaptive method, a chain or a discrepancy needs."""
    sampler, (d,), sizes, left = shard.sampler, shard.dimensions, shard.sizes, shard.repetitions
    planned = np.array([problem.repetition_seconds(sampler, d, n) for n in sizes]).clip(1e-9)
    fractions = planned / planned[-1]  # smaller sizes are computed as part of the largest
    each = planned[-1]
    while left:
        count = max(int(BATCH_SECONDS / each), 1)
        repetitions, left = left[:count], left[count:]
        started, cpu_before, shared_before = CPU_TIMER.elapsed(), CPU_TIMER.now(), CPU_TIMER.shared_seconds
        values = problem.values(
            sampler, d, sizes, keys_of(study.seed, sampler, d, problem.identity, sizes[0], repetitions)
        )
        shared = max(CPU_TIMER.shared_seconds - shared_before, 0)
        seconds = shared * len(repetitions) + max(CPU_TIMER.now() - cpu_before - shared, 0)
        each = max((CPU_TIMER.elapsed() - started) / len(repetitions), 1e-9)
        part = shard._replace(repetitions=repetitions)
        yield Part(part, [problem.name], values[:, None], seconds * fractions[None], function_times=np.zeros((1, 2)))


@contextlib.contextmanager
def reporting_user_errors(shard: Shard, problem: Problem) -> Iterator[None]:
    """Turn an exception in the user's code into a StudyError that says what was being computed.

    An exception in the package's code keeps its traceback.
    """
    try:
        yield
    except SamplerError as error:
        method = shard.sampler.record
        assert isinstance(method, UserMethod)
        raise StudyError(
            f"the sampler {method.name} failed for integrand = {problem.name}, {_place(shard)}:\n"
            f"{method.describe(error)}"
        ) from None
    except (Exception, SystemExit) as error:
        if not problem.may_fail_by_user_error:
            raise
        raise StudyError(
            f"the {problem.noun} {problem.name} failed for sampler = {shard.sampler.label}, {_place(shard)}:\n"
            f"{error if isinstance(error, GivingUpError) else problem.describe(error)}"
        ) from None


def _place(shard: Shard) -> str:
    first, last = shard.repetitions[0], shard.repetitions[-1]
    return f"dimension = {_listed(shard.dimensions)}, n = {_listed(shard.sizes)}, repetitions {first} to {last}"


def _listed(numbers: Sequence[int]) -> str:
    return ", ".join(map(str, numbers))
