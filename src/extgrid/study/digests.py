"""Digests of the code and files as they are spelled. They name new work, and show edits made during a run.

They do not decide whether stored work still holds: labels do that.
"""

import functools
import hashlib
import importlib.metadata
import json
import sys
from pathlib import Path
from typing import Any

import extgrid
from extgrid.catalogue import user_sources
from extgrid.catalogue.samplers import SamplerName
from extgrid.settings.study import Study

PACKAGE = Path(extgrid.__file__).parent


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:12]


@functools.cache
def code_digest() -> str:
    """Stands for every byte of the package, and for the versions of the libraries that compute with it."""
    return digest([user_sources.hash_of(file) for file in sorted(PACKAGE.rglob("*.py"))], versions())


def series_digest(study: Study, sampler: SamplerName, integrand: str) -> str:
    """Stands for what is behind one sampler's estimates of one integrand. The built-in integrands share one."""
    inputs = study.subjects[integrand].inputs(sampler.record.needs_boundary)
    return digest(code_digest(), [text for _, text in inputs])


def study_digest(study: Study) -> str:
    """Stands for everything behind estimates.nc, the tables and the figures."""
    series = [series_digest(study, sampler, name) for sampler in study.samplers for name in study.subjects]
    return digest(study.as_run(), series)


@functools.cache
def versions() -> dict[str, str]:
    libraries = {name: importlib.metadata.version(name) for name in ("numpy", "scipy", "numba", "xarray", "snakemake")}
    return {"extgrid": extgrid.__version__, "python": sys.version.split()[0], **libraries}


def forget() -> None:
    """Read the package and the user's files afresh. Within one process they are otherwise read once."""
    code_digest.cache_clear()
    user_sources.forget()
