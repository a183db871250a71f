"""The numbers of one raw file."""

import hashlib
import json
from collections.abc import Sequence

import numpy as np

from extgrid.arguments import Floats, Words
from extgrid.catalogue import user_code
from extgrid.catalogue.samplers import SamplerName
from extgrid.catalogue.subjects import Subject
from extgrid.errors import StudyError
from extgrid.kernels.streams import repetition_keys
from extgrid.settings.study import Study
from extgrid.study.shards import Shard


def measure(study: Study, shard: Shard, integrands: Sequence[str]) -> dict[str, Floats]:
    """Return an array (dimension, integrand, n, repetition) for each of the study's variables."""
    values = np.empty((len(study.variables), *shard.shape))
    # An extensible sampler's sizes are the beginnings of one sequence, as in the paper.
    groups = [shard.sizes] if shard.sampler.extensible else [(n,) for n in shard.sizes]
    for k, name in enumerate(integrands):
        for j, d in enumerate(shard.dimensions):
            parts = [_values(study.subjects[name], study.seed, shard, d, sizes) for sizes in groups]
            values[:, j, k] = np.concatenate(parts, axis=1)
    return dict(zip(study.variables, values, strict=True))


def keys_of(seed: int, sampler: SamplerName, d: int, integrand: str, n: int, repetitions: range) -> Words:
    """A repetition's key comes from the seed and its own coordinates, and from nothing else."""
    coordinates = json.dumps([seed, sampler.label, d, integrand, None if sampler.extensible else n])
    key = int.from_bytes(hashlib.sha256(coordinates.encode()).digest()[:8], "big")
    return repetition_keys(key, repetitions.start, repetitions.stop)


def _values(subject: Subject, seed: int, shard: Shard, d: int, sizes: Sequence[int]) -> Floats:
    keys = keys_of(seed, shard.sampler, d, subject.name, sizes[0], shard.repetitions)
    try:
        return subject.values(shard.sampler, d, sizes, keys)
    except (Exception, SystemExit) as error:
        if not subject.own:
            raise
        raise StudyError(
            f"the integrand {subject.name} failed in the cell sampler = {shard.sampler.label}, dimension = {d}, "
            f"n = {', '.join(map(str, sizes))}, repetitions {shard.repetitions[0]} to "
            f"{shard.repetitions[-1]}:\n{user_code.describe(error)}"
        ) from None
