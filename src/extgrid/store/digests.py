"""Digests of the package and of a study's files. They name new raw files, and show edits made during a run.

They do not decide whether a stored raw file is valid, since they change with any edit to the package.
"""

import functools
import hashlib
import importlib.metadata
import itertools
import json
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import extgrid
from extgrid.catalogue.methods import Method
from extgrid.catalogue.problems import Problem
from extgrid.catalogue.samplers import SamplerName
from extgrid.files import hash_of
from extgrid.settings.study import Study
from extgrid.user_code import sources
from extgrid.user_code.files import UserFiles

PACKAGE = Path(extgrid.__file__).parent


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:12]


@functools.cache
def code_digest() -> str:
    """Return a digest of every byte of the package, and of the versions of the libraries that compute with it."""
    return digest([hash_of(file) for file in sorted(PACKAGE.rglob("*.py"))], versions())


def series_digest(study: Study, sampler: SamplerName, integrand: str) -> str:
    """Return a digest of the code and inputs of one sampler on one integrand. Built-in integrands have the same."""
    return digest_of_inputs(
        [*study.problems[integrand].inputs(sampler.record.needs_boundary), *sampler.record.inputs()]
    )


def digest_of_inputs(inputs: Iterable[tuple[str, str]]) -> str:
    return digest(code_digest(), [text for _, text in inputs])


def study_digest(study: Study) -> str:
    """Return a digest of everything that estimates.nc, the tables and the figures depend on."""
    with_boundary = any(sampler.record.needs_boundary for sampler in study.samplers)
    parts = [sampler.record.inputs() for sampler in study.samplers]
    for problem in study.distinct_problems:
        parts += [problem.inputs(with_boundary), *(files.inputs() for files in problem.files())]
    return digest(study.as_run(), digest_of_inputs(itertools.chain(*parts)))


def user_files(study: Study) -> list[UserFiles]:
    """Return the code and data of each of the user's samplers and problems."""
    owners: list[Method | Problem] = [*(sampler.record for sampler in study.samplers), *study.distinct_problems]
    return [files for owner in owners for files in owner.files()]


def user_paths(study: Study) -> list[Path]:
    """Return the files that the study names, and the modules that their import statements lead to."""
    return list(dict.fromkeys(path for files in user_files(study) for path in files.paths()))


class ChangeMonitor:
    """Detects from their times whether any of the files in a study's digests may have been edited."""

    def __init__(self, study: Study) -> None:
        self._files = [*PACKAGE.rglob("*.py"), *user_paths(study)]
        self._times = self._change_times()

    def has_changed(self) -> bool:
        """Return whether any file has been touched since the last call."""
        before, self._times = self._times, self._change_times()
        return before != self._times

    def _change_times(self) -> list[int | None]:
        return list(map(_change_time, self._files))


def _change_time(file: Path) -> int | None:
    try:
        return file.stat().st_ctime_ns
    except (FileNotFoundError, NotADirectoryError):
        return None


@functools.cache
def versions() -> dict[str, str]:
    libraries = {name: importlib.metadata.version(name) for name in ("numpy", "scipy", "numba", "xarray", "snakemake")}
    return {"extgrid": extgrid.__version__, "python": sys.version.split()[0], **libraries}


def attributes(study: Study, format_version: int) -> dict[str, int | str]:
    """Return the attributes that every NetCDF file has."""
    return {"format_version": format_version, "seed": study.seed, "versions": json.dumps(versions())}


def forget() -> None:
    """Read the package and the user's files afresh. Within one process they are otherwise read once."""
    code_digest.cache_clear()
    sources.forget()
