"""Released names that the package itself no longer needs, kept for the programs that use them."""

import functools
import itertools
import json
import secrets
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from extgrid.arguments import Floats, Words
from extgrid.catalogue.integrands import INTEGRANDS
from extgrid.catalogue.methods import METHODS
from extgrid.catalogue.samplers import SamplerName
from extgrid.errors import EDITED, StudyError
from extgrid.planning.costs import CostModel
from extgrid.planning.plan_file import PlanFile
from extgrid.planning.planner import make_plan
from extgrid.quadrature import driver
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.pilot_sample import PilotSample
from extgrid.quadrature.result import Result
from extgrid.quadrature.strategies import Piecewise
from extgrid.quadrature.strategies.piecewise.fitting import fit_mesh
from extgrid.quadrature.strategies.piecewise.mesh import Mesh
from extgrid.quadrature.strategy import Problem
from extgrid.runner.sampling.files import JobFolder
from extgrid.runner.sampling.worker import Worker
from extgrid.settings.study import Study
from extgrid.store.digests import study_digest
from extgrid.store.invalidation import Reason
from extgrid.store.layout import Layout
from extgrid.store.seeds import keys_of
from extgrid.store.shards import Shard

ADAPTIVE = "adaptive"
MAX_NAME = 240  # characters in the path of a raw file of format 2
DISCREPANCY = "star-discrepancy"
ESTIMATORS = tuple(name for name, method in METHODS.items() if method.needs_integrand)
STRATIFIED = ("stratified", "scrambled-vdc")
STUDY_METHODS = list(METHODS)


def method_base(sampler: SamplerName) -> int:
    return sampler.radix


def error_exponent(sampler: SamplerName, d: int, jumps: bool | None, sizes: Sequence[int]) -> float | None:
    return sampler.record.error_exponent(sampler, d, jumps, sizes)


def discrepancy_exponent(sampler: SamplerName, d: int, sizes: Sequence[int]) -> float | None:
    return sampler.record.discrepancy_exponent(sampler, d, sizes)


def discrepancy_bound(sampler: SamplerName, d: int, n: int) -> float | None:
    bound = sampler.record.discrepancy_bound(sampler, d, n)
    return bound.value if bound else None


def exact_mse(sampler: SamplerName, d: int, integrand: str, n: int) -> float | None:
    return sampler.record.exact_mse(sampler, INTEGRANDS[integrand], d, n)


# The adaptive method, on an evaluator with one real output


def adaptive_estimates(f: Evaluator, n: int, keys: Words) -> Result:
    return Result._make(map(f.single, driver.plan(f, n).estimates(f, keys)))  # type: ignore[arg-type]


def survey(f: Evaluator, n: int) -> tuple[PilotSample, Mesh]:
    pilot, strategy = PilotSample.draw(f, n), Piecewise()
    return pilot, fit_mesh(f, pilot, n, strategy.fitting_cost(Problem(f, n)), strategy.tuning)


# Running a study piece by piece, without Snakemake


class _Plan(NamedTuple):
    jobs: list[Shard]
    finished: list[Shard]
    causes: list[Reason]


class Planner(CostModel):
    def __init__(self, study: Study, folder: Path) -> None:
        super().__init__(study)
        self.folder = folder

    def plan(self, job_seconds: float | None = None, *, afresh: bool = False) -> _Plan:
        plan = make_plan(self.study, self.folder, job_seconds=job_seconds, force=afresh)
        return _Plan(plan.shards, [stored.shard for stored in plan.inventory.used_shards()], plan.reasons)


class Run(Layout):
    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.planner = Planner(study, self.raw)

    def settings(self) -> str:
        return json.dumps(self.study.as_run())


def write_shard(study: Study, folder: Path, shard: Shard) -> None:
    shard, worker = (
        shard._replace(sampler=study.samplers_by_path[shard.sampler.path]),
        Worker(study, folder / "shards", secrets.token_hex(4)),
    )
    problems = CostModel(study).problems(shard)
    if len(problems) != len(shard.slugs):
        raise StudyError(EDITED)
    for d, sizes in itertools.product(shard.dimensions, _sizes_that_share_points(shard)):
        worker.do(shard._replace(dimensions=(d,), sizes=sizes), [problem.name for problem in problems])
    worker.writer.save()
    for error in worker.faults.values():
        raise error


def measure(study: Study, shard: Shard, integrands: Sequence[str]) -> dict[str, Floats]:
    """Return each variable (dimension, integrand, n, repetition)."""

    def series(name: str, d: int) -> Floats:
        problem = study.problems[name]
        keys = functools.partial(keys_of, study.seed, shard.sampler, d, problem.identity)
        groups = _sizes_that_share_points(shard)
        return np.concatenate(
            [problem.values(shard.sampler, d, some, keys(some[0], shard.repetitions)) for some in groups], 2
        )

    values = np.stack([np.concatenate([series(f, d) for f in integrands], axis=1) for d in shard.dimensions], axis=1)
    return dict(zip(study.variables, values, strict=True))


def _sizes_that_share_points(shard: Shard) -> list[tuple[int, ...]]:
    return [shard.sizes] if shard.sampler.extensible else [(n,) for n in shard.sizes]


def stamp(path: str, settings: str) -> None:
    """Write a plan without jobs, which the steps after the sampling take as their argument."""
    study = Study.model_validate(json.loads(settings))
    plan = PlanFile("stamp", study.as_run(), study_digest(study), [], 0, {}, time.time(), on_cluster=False, cores=1)
    plan.write(JobFolder.of(Layout(study).results, plan.id).plan)
    plan.write(Path(path))
