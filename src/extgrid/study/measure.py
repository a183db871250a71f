"""The numbers of one raw file."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from extgrid import curves
from extgrid.arguments import Floats, Words
from extgrid.discrepancy import star_discrepancy
from extgrid.kernels.streams import repetition_keys
from extgrid.quadrature import ORACLE
from extgrid.quadrature.adaptive import adaptive_estimates
from extgrid.quadrature.averages import averages
from extgrid.quadrature.evaluation import Evaluator
from extgrid.quadrature.integrands import INTEGRANDS
from extgrid.quadrature.oracle import oracle_averages
from extgrid.study import StudyError, functions
from extgrid.study.samplers import ADAPTIVE, SamplerName
from extgrid.study.settings import IntegrandEntry, Study
from extgrid.study.shards import Shard


def measure(study: Study, shard: Shard, integrands: Sequence[str]) -> dict[str, Floats]:
    """Return arrays (dimension, integrand, n, repetition): `estimate`, and for discrepancy also `upper`."""
    values, sampler = np.empty((len(study.variables), *shard.shape)), shard.sampler
    # An extensible sampler's sizes are the beginnings of one sequence, as in the paper.
    groups = [shard.sizes] if sampler.extensible else [(n,) for n in shard.sizes]
    for k, name in enumerate(integrands):
        f = None
        for j, d in enumerate(shard.dimensions):
            for sizes in groups:
                keys = keys_of(study.seed, sampler, d, name, sizes[0], shard.repetitions)
                out = values[:, j, k, shard.sizes.index(sizes[0]) : shard.sizes.index(sizes[-1]) + 1]
                if study.measure == "discrepancy":
                    out[:] = _discrepancies(sampler, d, sizes, keys, study.discrepancy_work)
                    continue
                try:
                    f = f or _function(study.entries[name], Path(study.folder), sampler)
                    out[0] = _estimates(Evaluator(f, d), sampler, sizes, keys)
                except (Exception, SystemExit) as error:
                    if study.entries[name].function is None:
                        raise
                    raise StudyError(
                        f"the integrand {name} failed in the cell sampler = {sampler.label}, dimension = {d}, "
                        f"n = {', '.join(map(str, sizes))}, repetitions {shard.repetitions[0]} to "
                        f"{shard.repetitions[-1]}:\n{functions.describe(error)}"
                    ) from None
    return dict(zip(study.variables, values, strict=True))


def keys_of(seed: int, sampler: SamplerName, d: int, integrand: str, n: int, repetitions: range) -> Words:
    """A repetition's key comes from the seed and its own coordinates, and from nothing else."""
    coordinates = json.dumps([seed, sampler.label, d, integrand, None if sampler.extensible else n])
    key = int.from_bytes(hashlib.sha256(coordinates.encode()).digest()[:8], "big")
    return repetition_keys(key, repetitions.start, repetitions.stop)


def _estimates(f: Evaluator, sampler: SamplerName, sizes: Sequence[int], keys: Words) -> Floats:
    if sampler.method == ADAPTIVE:
        return adaptive_estimates(f, sizes[0], keys).mean
    if sampler.method == ORACLE:  # it takes up to two evaluations a stratum, and n counts evaluations
        return oracle_averages(f, curves.curve(sampler.curve, f.d), max(sizes[0] // 2, 1), keys)
    return averages(f, sampler.build(f.d), sizes, keys)


def _discrepancies(sampler: SamplerName, d: int, sizes: Sequence[int], keys: Words, work: int) -> Floats:
    bounds, source = np.empty((2, len(sizes), len(keys))), sampler.build(d)
    for r, key in enumerate(keys):
        points = source.sample(sizes[-1], int(key))
        for k, n in enumerate(sizes):
            result = star_discrepancy(points[:n], work=work)
            bounds[:, k, r] = result.lower, result.upper
    return bounds


def _function(entry: IntegrandEntry, folder: Path, sampler: SamplerName) -> Any:
    if entry.function is None:
        return INTEGRANDS[entry.name]
    function = functions.load(entry.function, folder)

    def f(x: Floats) -> Any:
        return function(x)

    if entry.boundary and sampler.method == ORACLE:
        vars(f)["meets_boundary"] = functions.load(entry.boundary, folder)
    return f
