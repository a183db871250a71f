"""The numbers of one raw file, and what they cost."""

import contextlib
import hashlib
import json
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from extgrid.arguments import Floats, Words
from extgrid.catalogue.cpu_timer import CPU_TIMER
from extgrid.catalogue.methods.user import SamplerError, UserMethod
from extgrid.catalogue.problems import Problem
from extgrid.catalogue.samplers import SamplerName
from extgrid.errors import StudyError
from extgrid.kernels.streams import repetition_keys
from extgrid.settings.study import Study
from extgrid.store.digests import PACKAGE
from extgrid.store.shards import Shard

MAX_WARNINGS = 20  # kept for one raw file
MAX_WARNING_LENGTH = 500
TIMED_DESIGNS = 16  # of the smallest size, to see what an extensible sampler costs to start


class Measured(NamedTuple):
    values: dict[str, Floats]  # for each of the study's variables (dimension, integrand or output, n, repetition)
    seconds: Floats  # of processor time for one repetition (dimension, integrand, n)
    warnings: list[str]


def measure(study: Study, shard: Shard, integrands: Sequence[str]) -> dict[str, Floats]:
    """Return an array (dimension, integrand, n, repetition) for each of the study's variables."""
    return measure_and_time(study, shard, [study.problems[name] for name in integrands]).values


def measure_and_time(study: Study, shard: Shard, problems: Sequence[Problem]) -> Measured:
    with _collecting_warnings() as said:
        series = [[_series(study, shard, problem, d) for problem in problems] for d in shard.dimensions]
    values = np.stack([np.concatenate([values for values, _ in row], axis=1) for row in series], axis=1)
    seconds = np.array([[seconds for _, seconds in row] for row in series])
    return Measured(dict(zip(study.variables, values, strict=True)), seconds, list(said.values()))


def keys_of(seed: int, sampler: SamplerName, d: int, integrand: str, n: int, repetitions: range) -> Words:
    """A repetition's key comes from the seed and its own coordinates, and from nothing else."""
    coordinates = json.dumps([seed, sampler.label, d, integrand, None if sampler.extensible else n])
    key = int.from_bytes(hashlib.sha256(coordinates.encode()).digest()[:8], "big")
    return repetition_keys(key, repetitions.start, repetitions.stop)


def _series(study: Study, shard: Shard, problem: Problem, d: int) -> tuple[Floats, Floats]:
    """Return the values (variable, column, n, repetition), and the seconds at each n."""
    with _blaming(shard, problem, d, shard.sizes):
        shard.sampler.record.verify(d, shard.sizes)
    # An extensible sampler's sizes are the beginnings of one sequence, as in the paper.
    groups = [shard.sizes] if shard.sampler.extensible else [(n,) for n in shard.sizes]
    values, seconds = zip(*(_group(study, shard, problem, d, sizes) for sizes in groups), strict=True)
    times = np.concatenate(seconds)
    times[0] = times[:2].min()  # a function's start-up cannot be told from a first call on very few points
    return np.concatenate(values, axis=2), times


def _group(study: Study, shard: Shard, problem: Problem, d: int, sizes: Sequence[int]) -> tuple[Floats, Floats]:
    keys = keys_of(study.seed, shard.sampler, d, problem.identity, sizes[0], shard.repetitions)
    with _blaming(shard, problem, d, sizes):
        start, shared_before = CPU_TIMER.now(), CPU_TIMER.shared_seconds
        values = problem.values(shard.sampler, d, sizes, keys)
        shared = max(CPU_TIMER.shared_seconds - shared_before, 0)
        one = shared + max(CPU_TIMER.now() - start - shared, 0) / len(keys)
        if len(sizes) == 1:
            return values, np.array([one])
        if not study.measured.integrates:
            costs = np.array([problem.repetition_seconds(shard.sampler, d, n) for n in sizes])
            return values, one * costs / costs.sum()
        opening = min(_drawing_seconds(shard.sampler, d, sizes[0], keys[:TIMED_DESIGNS]), one)
    return values, opening + (one - opening) * np.array(sizes) / sizes[-1]


def _drawing_seconds(sampler: SamplerName, d: int, n: int, keys: Words) -> float:
    """What it takes to begin a design. Where even the smallest is large, that no longer matters."""
    points = sampler.build(d, n)
    if n * len(keys) > points.block_size:
        return 0
    start = CPU_TIMER.now()
    next(points.blocks(n, keys))
    return (CPU_TIMER.now() - start) / len(keys)


@contextlib.contextmanager
def _blaming(shard: Shard, problem: Problem, d: int, sizes: Sequence[int]) -> Iterator[None]:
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
        if not problem.fallible:
            raise
        raise StudyError(
            f"the {problem.noun} {problem.name} failed in the cell sampler = {shard.sampler.label}, {cell}:\n"
            f"{problem.describe(error)}"
        ) from None


def kind_of(warning: str) -> str:
    """Warnings from one line of code are of one kind if they differ only in their numbers."""
    place, _, text = warning.partition(": ")
    return f"{place}: {re.sub(r'[-+]?[0-9][-+.e0-9]*', '', text)}"


def _place(filename: str, line: int) -> str:
    """A library's warning often names its caller, which means nothing to the user if that is this package."""
    if Path(filename).is_relative_to(PACKAGE):
        return ""
    return f"{Path(filename).name}, line {line}: " if line else f"{filename}: "


@contextlib.contextmanager
def _collecting_warnings() -> Iterator[dict[str, str]]:
    """Keep the first warning of each kind, and log it as usual."""
    said: dict[str, str] = {}
    with warnings.catch_warnings():
        show = warnings.showwarning

        def keep(message: Warning | str, category: type[Warning], filename: str, lineno: int, *_: object) -> None:
            warning = (
                f"{_place(filename, lineno)}{category.__name__}: {' '.join(str(message).split())[:MAX_WARNING_LENGTH]}"
            )
            if kind_of(warning) not in said and len(said) < MAX_WARNINGS:
                said[kind_of(warning)] = warning
                show(message, category, filename, lineno)

        warnings.showwarning = keep  # type: ignore[assignment]
        yield said
