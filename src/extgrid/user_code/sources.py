"""Finding a user's source files by reading their import statements, without running any of them."""

import ast
import contextlib
import functools
import hashlib
import importlib
import sys
from collections.abc import Iterator
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import NamedTuple

from extgrid.arguments import unknown
from extgrid.errors import StudyError
from extgrid.files import hash_of
from extgrid.user_code.references import file_of, is_installed, is_python, search_path, split_reference
from extgrid.user_code.syntax import content_digest, parse

# Functions that load code without an import statement.
_LOADERS = {
    "import_module",
    "__import__",
    "spec_from_file_location",
    "SourceFileLoader",
    "run_path",
    "run_module",
    "exec",
}


class Module(NamedTuple):
    name: str
    file: Path
    package: str  # where its relative imports start


@functools.cache
def modules(reference: str, folder: Path) -> list[Module]:
    """Return the module that defines `file.py:name` or `module:name`, and the user's modules that it imports."""
    target, name = split_reference(reference)
    roots = search_path(target, folder)
    if is_python(target):
        file = file_of(target, folder)
        if not file.is_file():
            raise StudyError(f"there is no file {file}; paths are relative to the study file's folder")
        found = [Module(target, file, package="")]
    else:
        found = list(_locate(target, roots))
        if not found or found[-1].name != target:
            raise StudyError(f"cannot find the module {target!r}. For a file, write {target}.py:{name}")
    _check_defined(found[-1].file, name)
    return _with_imports(found, roots, top_package=target.split(".")[0])


def sources(reference: str, folder: Path) -> list[Path]:
    return [module.file for module in modules(reference, folder)]


@functools.cache
def digest_of(file: Path) -> str:
    """Return the digest that a file had when this process first asked."""
    return content_digest(file)


@functools.cache
def installed_package(reference: str, folder: Path) -> Path | None:
    """Return the installed folder or file that `module:name` is in: for scipy.stats.qmc:Halton, that of scipy.stats."""
    target, name = split_reference(reference)
    found = [] if is_python(target) else list(_locate(target, search_path(target, folder)))
    if not found or found[-1].name != target or not is_installed(found[-1].file):
        return None
    _check_defined(found[-1].file, name)
    return found[-1].file.parent if found[-1].package else found[-1].file


@functools.cache
def package_digest(package: Path) -> str:
    """Return a digest of every byte of an installed package's Python code, except for its tests."""
    files = [file for file in sorted(package.rglob("*.py")) if "tests" not in file.relative_to(package).parts]
    return hashlib.sha256(" ".join(map(hash_of, files or [package])).encode()).hexdigest()


def resolved(folder: Path) -> Path:
    """Call `Path.resolve` with a cache, since a sweep asks for the same folder thousands of times."""
    return _resolved(folder.absolute())


_resolved = functools.cache(Path.resolve)


def asks_for_a_cache(file: Path) -> bool:
    """Return whether the code passes `cache=` to anything, as it would to Numba."""
    with contextlib.suppress(StudyError):
        return any(isinstance(node, ast.keyword) and node.arg == "cache" for node in ast.walk(parse(file)))
    return False


@functools.cache
def may_load_more(reference: str, folder: Path) -> bool:
    """Return whether the code could load files that its import statements do not lead to."""
    found, roots = modules(reference, folder), search_path(split_reference(reference)[0], folder)
    nodes = [node for module in found for node in ast.walk(parse(module.file))]
    names = {node.id for node in nodes if isinstance(node, ast.Name)}
    attributes = {ast.unparse(node) for node in nodes if isinstance(node, ast.Attribute)}
    if _LOADERS & (names | {attribute.rpartition(".")[2] for attribute in attributes}):
        return True
    changes_path = bool(attributes & {"sys.path", "site.addsitedir"})
    imported = {name.split(".")[0] for module in found for name in _imports(module)}
    return changes_path and any(_find_top_level(name, roots) is None for name in imported)


def forget() -> None:
    """Look at the user's files afresh. Within one process they are otherwise read once."""
    for cached in (modules, digest_of, installed_package, package_digest, may_load_more, _resolved):
        cached.cache_clear()
    importlib.invalidate_caches()


def _check_defined(file: Path, name: str) -> None:
    nodes = list(ast.walk(parse(file)))
    functions = [node.name for node in nodes if isinstance(node, ast.FunctionDef | ast.ClassDef)]
    variables = {node.id for node in nodes if isinstance(node, ast.Name)}
    imported = {node.asname or node.name for node in nodes if isinstance(node, ast.alias)}
    names = {*functions, *variables, *imported}
    may_define_anything = not is_python(file.name) or bool(names & {"*", "__getattr__", "globals"})
    if name.split(".")[0] not in names and not may_define_anything:
        raise StudyError(f"{file}: {unknown('function', name, functions)}")


def _with_imports(first: list[Module], roots: list[str], top_package: str) -> list[Module]:
    """Follow imports from file to file. Of installed code, only the package that the study names is followed."""
    found = {module.file: module for module in first}
    pending = list(found.values())
    for importer in pending:  # the list grows as the loop goes
        for name in _imports(importer):
            for module in _locate(name, roots):
                if module.file not in found and (name.split(".")[0] == top_package or not is_installed(module.file)):
                    found[module.file] = module
                    pending.append(module)
    return list(found.values())


def _imports(module: Module) -> Iterator[str]:
    packages = module.package.split(".")
    for node in ast.walk(parse(module.file)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parents = packages[: len(packages) + 1 - node.level] if node.level else []
            yield from (".".join(filter(None, [*parents, node.module, alias.name])) for alias in node.names)


def _locate(module: str, roots: list[str]) -> Iterator[Module]:
    """Yield a module's parent packages and then the module, as far as they exist."""
    parts = module.split(".")
    for depth, part in enumerate(parts):
        spec = PathFinder.find_spec(part, roots) if depth else _find_top_level(part, roots)
        if spec is None:
            return
        name, roots = ".".join(parts[: depth + 1]), list(spec.submodule_search_locations or [])
        if spec.origin and spec.has_location:
            yield Module(name, Path(spec.origin).resolve(), package=name if roots else ".".join(parts[:depth]))


def _find_top_level(name: str, roots: list[str]) -> ModuleSpec | None:
    """Search the path, and then ask Python's other finders, one of which may handle an editable install."""
    others = (finder for finder in sys.meta_path if finder is not PathFinder and hasattr(finder, "find_spec"))
    specs = (finder.find_spec(name, None) for finder in others if name.isidentifier())
    return PathFinder.find_spec(name, roots) or next(filter(None, specs), None)
