"""Identifying the code that wrote a raw file of format 1, and checking that the current code computes the same.

The digest in such a file's path covers every byte of the package's source and of the user's files. v1_fingerprints.json
contains the package's part of those digests, and that version's results for the current probes in each dimension from 1
to 64.
"""

import functools
import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from extgrid.catalogue.integrands import INTEGRANDS
from extgrid.catalogue.measures.discrepancy import StarDiscrepancy
from extgrid.catalogue.problems import Problem
from extgrid.catalogue.samplers import SamplerName
from extgrid.catalogue.user_integrands import UserIntegrand
from extgrid.files import hash_of
from extgrid.settings.study import Study
from extgrid.store.digests import digest, versions
from extgrid.store.fingerprints import Probe, Prober
from extgrid.store.shards import Shard, slug
from extgrid.user_code import sources

SIZES = (1, 1000, 3**7, 2**12, 2**20, 2**31 - 1)
OTHER_BASE = 7
SAME_STREAMS = ("1.15.", "1.16.", "1.17.")  # releases of SciPy that were seen to give the same points


@functools.cache
def known() -> dict[str, Any]:
    return json.loads(Path(__file__).with_suffix(".json").read_text(encoding="utf-8"))


def problems_of(study: Study, shard: Shard, file: Path) -> list[Problem]:
    """Return a file's integrands if they would have given the digest in its path, and otherwise an empty list."""
    built_in = [INTEGRANDS[name] for name in shard.slugs if name in known()["problems"] and name in INTEGRANDS]
    choices: list[list[Problem]] = [[s] for s in study.problems.values() if _could_be_in(s, shard)]
    if len(built_in) == len(shard.slugs):
        choices.append(list(built_in))
    samplers = _sampler_digests(shard.sampler, file)
    for problems in choices:
        measured = _measured(problems[0], shard.sampler.record.needs_boundary)
        if any(digest(sampler, measured) == shard.digest for sampler in samplers):
            return problems
    return []


def may_be_stale(problems: Sequence[Problem], shard: Shard) -> bool:
    """Return whether the numbers may have come from a stale Numba cache.

    In format 1, the cache of a user's function survived edits to its other files, so old numbers were stored as new.
    """
    with_boundary = shard.sampler.record.needs_boundary
    files = {file for f in problems if isinstance(f, UserIntegrand) for file in f.model.files(with_boundary).paths()}
    return len(files) > 1 and any(map(sources.asks_for_a_cache, files))


def sampler_is_unchanged(prober: Prober, sampler: SamplerName, d: int) -> bool:
    then = known()["samplers"][sampler._replace(base=None).label]["answers"].split()
    return sampler_answer(prober, sampler, d) == then[d - 1]


def problem_is_unchanged(prober: Prober, problem: Problem, d: int) -> bool:
    return (
        problem.is_user_code or problem_answer(prober, problem, d) == known()["problems"][problem.name].split()[d - 1]
    )


def sampler_answer(prober: Prober, sampler: SamplerName, d: int) -> str:
    """Return one short fingerprint for a method on a curve, whatever its base."""

    def ask() -> str:
        samplers = [sampler._replace(base=base) for base in (None, OTHER_BASE)[: 1 + sampler.record.has_base]]
        sizes = [n for n in (*SIZES, 2**d) if _can_make(sampler, d, n)]
        return digest([prober.answer(prober.of_sampler(s, d, n, integrates=True)) for s in samplers for n in sizes])[:6]

    return prober.answer(Probe(f"origin {sampler.curve}/{sampler.method} d{d}", sampler.label, True, ask))


def problem_answer(prober: Prober, problem: Problem, d: int) -> str:
    return prober.answer(prober.of_problem(problem, d, with_boundary=True))[:6]


def _could_be_in(problem: Problem, shard: Shard) -> bool:
    """Return whether a shard could be this problem's. Format 1 had only plain vectorized functions on the cube."""
    return (slug(problem.identity),) == shard.slugs and not (
        isinstance(problem, UserIntegrand) and problem.model.settings()
    )


def _can_make(sampler: SamplerName, d: int, n: int) -> bool:
    try:
        sampler.build(d, n)
    except ValueError:
        return False
    return n <= SIZES[-1]


def _sampler_digests(sampler: SamplerName, file: Path) -> list[str]:
    entry = known()["samplers"].get(sampler._replace(base=None).label)
    if entry is None:
        return []
    if not entry["from_scipy"]:
        return [digest(entry["code"])]
    pairs = [(versions()["scipy"], versions()["numpy"])]
    if stated := re.search(rb'"numpy": "([\w.+]+)", "scipy": "([\w.+]+)"', file.read_bytes()):
        numpy, scipy = (version.decode() for version in stated.groups())
        pairs += [(scipy, numpy)] if scipy.startswith(SAME_STREAMS) else []
    return [digest([*entry["code"], *pair]) for pair in pairs]


def _measured(problem: Problem, with_boundary: bool) -> list[Any]:
    code = known()["code"]
    if isinstance(problem, StarDiscrepancy):
        return [problem.name, problem.work, code["discrepancy"]]
    if isinstance(problem, UserIntegrand):
        files = problem.model.files(with_boundary)
        hashes = digest([_hash_of(file, file.stat().st_ctime_ns) for file in files.paths()])
        return [code["averages"], [problem.identity, files.names(), hashes]]
    return [code["averages"], code["integrands"] if problem.name in known()["problems"] else None]


@functools.cache
def _hash_of(file: Path, _changed: int) -> str:
    return hash_of(file)
