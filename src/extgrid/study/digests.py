"""Digests of everything that a number depends on. They go into paths, so a stale file is never asked for."""

import functools
import hashlib
import importlib.metadata
import inspect
import json
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import extgrid
from extgrid.curves import CURVES
from extgrid.quadrature import ORACLE
from extgrid.study import StudyError, functions
from extgrid.study.samplers import ADAPTIVE, SamplerName
from extgrid.study.settings import DISCREPANCY, IntegrandEntry, Study

PACKAGE = Path(extgrid.__file__).parent

# What every sampler rests on, and what only some do. Editing one curve leaves the results of the others standing.
_SAMPLING = ["kernels/*.py", "curves/base.py", "sampling/*.py", "study/measure.py"]
_METHOD_FILES = {ORACLE: ["oracle.py"], ADAPTIVE: ["adaptive.py", "pilot.py"]}


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:12]


def series_digest(study: Study, sampler: SamplerName, integrand: str) -> str:
    """Stands for the code behind one sampler's estimates of one integrand. The built-in integrands share one."""
    if study.measure == "discrepancy":
        measured: Any = [DISCREPANCY, study.discrepancy_work, _code("discrepancy/*.py")]
    else:
        entry = study.entries[integrand]
        measured = [_code("quadrature/averages.py", "quadrature/evaluation.py"), _integrand(entry, study, sampler)]
    return digest(_sampler(sampler), measured)


def study_digest(study: Study) -> str:
    """Stands for everything behind estimates.nc, the tables and the figures."""
    series = [series_digest(study, sampler, name) for sampler in study.samplers for name in study.integrand_names]
    return digest(study.as_run(), series, _code("**/*.py"))


def versions() -> dict[str, str]:
    libraries = {name: importlib.metadata.version(name) for name in ("numpy", "scipy", "numba", "xarray", "snakemake")}
    return {"extgrid": extgrid.__version__, "python": sys.version.split()[0], **libraries}


@functools.cache
def _sampler(sampler: SamplerName) -> str:
    parts = [_code(*_SAMPLING, *(f"quadrature/{name}" for name in _METHOD_FILES.get(sampler.method, [])))]
    if sampler.curve:
        others = {Path(inspect.getfile(kind)) for name, kind in CURVES.items() if name != sampler.curve}
        others.add(PACKAGE / "curves" / "ordering.py")
        parts += [_code("sequences/*.py"), _files(sorted(set(PACKAGE.glob("curves/*.py")) - others))]
    elif sampler.method in ("sobol", "latin-hypercube"):  # these promise no fixed stream
        parts += [importlib.metadata.version("scipy"), importlib.metadata.version("numpy")]
    return digest(parts)


def _integrand(entry: IntegrandEntry, study: Study, sampler: SamplerName) -> Any:
    if entry.function is None:
        return _code("quadrature/integrands.py")
    references = [entry.function, *([entry.boundary] if entry.boundary and sampler.method == ORACLE else [])]
    try:
        files = _user_files(tuple(references), tuple(entry.depends), Path(study.folder).resolve())
    except StudyError as error:
        raise StudyError(f"integrands: {entry.name}: {error}") from None
    except OSError as error:
        raise StudyError(f"integrands: {entry.name}: cannot read {error.filename}: {error.strerror}") from None
    return [entry.name, [reference.rpartition(":")[2] for reference in references], files]


@functools.cache
def _user_files(references: tuple[str, ...], depends: tuple[str, ...], folder: Path) -> str:
    code = [path for reference in references for path in functions.sources(reference, folder)]
    return _files([*code, *(folder / name for name in depends)])


def forget() -> None:
    """Look at the user's files afresh. Within one process they are otherwise read once."""
    _user_files.cache_clear()


@functools.cache
def _code(*patterns: str) -> str:
    return _files(path for pattern in patterns for path in sorted(PACKAGE.glob(pattern)))


def _files(paths: Iterable[Path]) -> str:
    hashes = []
    for path in paths:
        with path.open("rb") as file:
            hashes.append(hashlib.file_digest(file, "sha256").hexdigest())
    return digest(hashes)
