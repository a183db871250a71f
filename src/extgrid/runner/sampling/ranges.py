"""Evaluating an integrand at a range of points, in short chunks, so that an interruption loses little work."""

import functools
from collections.abc import Iterator

import numpy as np

from extgrid.arguments import MAX_POINTS, Floats
from extgrid.catalogue.cpu_timer import CPU_TIMER
from extgrid.catalogue.integrands import Integrand
from extgrid.catalogue.samplers import SamplerName
from extgrid.catalogue.user_evaluator import Failure, Tally, TolerantEvaluator
from extgrid.catalogue.user_integrands import UserIntegrand
from extgrid.kernels.streams import repetition_keys
from extgrid.quadrature.averages import MAX_BATCH
from extgrid.runner.sampling.parts import Part
from extgrid.store.designs import Design
from extgrid.store.metadata import FailedPoint
from extgrid.store.shards import Shard

TIMED_DESIGNS = 16  # how many of the smallest designs are timed to find an extensible sampler's set-up cost


class _PlainEvaluator:
    """An integrand that is not a user's function. It is cheap, and any failure is a bug."""

    chunk_size = MAX_POINTS

    def __init__(self, integrand: Integrand, d: int) -> None:
        self._f = integrand.evaluator(d, with_boundary=False)
        self._f.caller.on_progress = CPU_TIMER.advance

    def __call__(self, unit: Floats) -> tuple[Floats, dict[int, Failure]]:
        return self._f.single(self._f.columns(unit))[:, None], {}


def evaluate_range(seed: int, shard: Shard, integrand: Integrand, tally: Tally) -> Iterator[Part]:
    """Compute a shard of one integrand and one dimension."""
    sampler, (d,) = shard.sampler, shard.dimensions
    f: TolerantEvaluator | _PlainEvaluator
    if isinstance(integrand, UserIntegrand):
        # Points that have failed before say nothing about the function as a whole, so they are not counted.
        f = TolerantEvaluator(integrand, d, None if shard.failed_before else tally, is_ordered=not sampler.extensible)
    else:
        f = _PlainEvaluator(integrand, d)
    set_up = _set_up_seconds(sampler, d, shard.sizes[0]) if len(shard.sizes) > 1 else 0
    design = Design(seed, sampler, integrand.identity, d, shard.sizes[-1], shard.design)

    left = shard.repetitions
    while left:
        count = min(max(min(f.chunk_size, shard.block_size) // len(shard.points), 1), MAX_BATCH)
        repetitions, left = left[:count], left[count:]  # short repetitions are evaluated in one call
        cpu_before = CPU_TIMER.now()
        for points, unit in design.blocks(repetitions, shard.points):
            block = _Block(shard._replace(repetitions=repetitions, points=points), integrand, unit)
            block.seconds += CPU_TIMER.now() - cpu_before
            while not block.is_finished:
                block.evaluate_chunk(f)
                yield block.as_part(set_up)
            cpu_before = CPU_TIMER.now()


class _Block:
    """One block of points in a few repetitions, as it is evaluated chunk by chunk."""

    def __init__(self, shard: Shard, integrand: Integrand, unit: Floats) -> None:
        self._shard, self._integrand, self._unit = shard, integrand, unit
        self._values = np.empty((len(shard.repetitions), integrand.columns, len(shard.points)))
        self._failures: list[FailedPoint] = []
        self._done = self._calls = 0
        self.seconds = self._function_seconds = 0.0

    @property
    def is_finished(self) -> bool:
        return self._done == len(self._shard.points)

    def evaluate_chunk(self, f: TolerantEvaluator | _PlainEvaluator) -> None:
        chunk, cpu_before, before = slice(self._done, self._done + f.chunk_size), CPU_TIMER.now(), CPU_TIMER.elapsed()
        repetitions, points = self._shard.repetitions, self._shard.points[chunk]
        values, failures = f(self._unit[:, chunk].reshape(len(repetitions) * len(points), -1))
        self._values[..., chunk] = values.reshape(len(repetitions), len(points), -1).swapaxes(1, 2)
        for row, failure in failures.items():
            repetition, point = repetitions[row // len(points)], points[row % len(points)]
            self._failures.append(FailedPoint(self._integrand.identity, repetition, point, *failure))
        self._done, self._calls = self._done + len(points), self._calls + 1
        self._function_seconds += CPU_TIMER.elapsed() - before
        self.seconds += CPU_TIMER.now() - cpu_before

    def as_part(self, set_up_seconds: float) -> Part:
        """Return the work done so far. Once the whole block is evaluated, sums replace the single values."""
        holds_values = self._shard.holds_values or not self.is_finished or bool(self._failures)
        shard = self._shard._replace(points=self._shard.points[: self._done], holds_values=holds_values)
        if holds_values:
            terms = self._values[..., : self._done].transpose(1, 2, 0)
        else:
            sums = [self._values[..., : end - shard.points.start].sum(axis=2) for end in shard.ends]
            terms = np.array(sums).transpose(2, 0, 1)
        return Part(
            shard=shard,
            integrands=[self._integrand.name],
            numbers=terms[None, None],
            seconds=np.array([[max(self.seconds, 0)]]),
            function_times=np.array([[self._function_seconds, self._calls]]),
            set_up_seconds=set_up_seconds,
            failures=self._failures.copy(),
            is_provisional=not self.is_finished,
        )


@functools.cache
def _set_up_seconds(sampler: SamplerName, d: int, n: int) -> float:
    """Return the time to make the smallest design, which is mostly set-up, or 0 if that design is large."""
    points = sampler.build(d, n)
    if n * TIMED_DESIGNS > points.block_size:
        return 0
    start = CPU_TIMER.now()
    next(points.blocks(n, repetition_keys(0, 0, TIMED_DESIGNS)))
    return (CPU_TIMER.now() - start) / TIMED_DESIGNS
