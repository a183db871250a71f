"""A user's files, read without running them: which there are, and what they say."""

import ast
import contextlib
import functools
import hashlib
import importlib.machinery
import importlib.util
import site
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from extgrid.arguments import unknown
from extgrid.errors import StudyError


class _Module(NamedTuple):
    name: str
    file: Path
    package: str  # that its relative imports start from


@functools.cache
def sources(reference: str, folder: Path) -> list[Path]:
    """Return the file that defines `file.py:name` or `module:name`, and the user's own files that it imports."""
    target, name = split_reference(reference)
    roots = [str(folder.resolve()), str(Path.cwd()), *sys.path]
    if is_python(target):
        file = file_of(target, folder)
        if not file.is_file():
            raise StudyError(f"there is no file {file}; paths start at the study file's folder")
        roots.insert(0, str(file.parent))
        modules = [_Module(target, file, package="")]
    else:
        modules = list(_locate(target, roots))
        if not modules or modules[-1].name != target:
            raise StudyError(f"cannot find the module {target!r}. For a file, write {target}.py:{name}")
    _check_defined(modules[-1].file, name)
    return _with_imports(modules, roots, own_package=target.split(".")[0])


@functools.cache
def meaning(file: Path) -> str:
    """A digest of a file: of Python code, without its comments, docstrings and layout; of data, every byte."""
    if is_python(file.name):
        with contextlib.suppress(StudyError):  # if it is no valid code, it can only be data
            return hashlib.sha256("\n".join(map(_spelling, _nodes(_tree(file)))).encode()).hexdigest()
    return hash_of(file)


@functools.cache
def installed_package(reference: str, folder: Path) -> Path | None:
    """The installed folder or file that `module:name` is in: for scipy.stats.qmc:Halton, that of scipy.stats."""
    target, name = split_reference(reference)
    roots = [str(folder.resolve()), str(Path.cwd()), *sys.path]
    modules = [] if is_python(target) else list(_locate(target, roots))
    if not modules or modules[-1].name != target or not is_installed(modules[-1].file):
        return None
    _check_defined(modules[-1].file, name)
    return modules[-1].file.parent if modules[-1].package else modules[-1].file


@functools.cache
def package_digest(package: Path) -> str:
    """Stands for every byte of an installed package's Python code, but for its tests."""
    files = [file for file in sorted(package.rglob("*.py")) if "tests" not in file.relative_to(package).parts]
    return hashlib.sha256(" ".join(map(hash_of, files or [package])).encode()).hexdigest()


def resolved(folder: Path) -> Path:
    return _resolved(folder.absolute())


_resolved = functools.cache(Path.resolve)


def hash_of(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def asks_for_a_cache(file: Path) -> bool:
    """Whether the code passes `cache=` to anything, as it would to Numba."""
    try:
        return any(isinstance(node, ast.keyword) and node.arg == "cache" for node in ast.walk(_tree(file)))
    except StudyError:
        return False


def forget() -> None:
    """Look at the user's files afresh. Within one process they are otherwise read once."""
    for cached in (sources, meaning, installed_package, package_digest, _resolved):
        cached.cache_clear()
    importlib.invalidate_caches()


def split_reference(reference: str) -> tuple[str, str]:
    target, _, name = (part.strip() for part in reference.rpartition(":"))
    if not target or not all(part.isidentifier() for part in name.split(".")):
        raise StudyError(f"{reference!r} must be written file.py:function or package.module:function")
    return target, name


def is_python(name: str) -> bool:
    return name.lower().endswith(".py")


def file_of(target: str, folder: Path) -> Path:
    return (folder / Path(target.replace("\\", "/")).expanduser()).resolve()


def read_source(file: Path) -> bytes | str:
    """Python reads its own encodings; Windows editors also save UTF-16."""
    data = file.read_bytes()
    return data.decode("utf-16") if data[:2] in (b"\xff\xfe", b"\xfe\xff") else data


def is_installed(file: Path) -> bool:
    file = file.resolve()
    on_the_path = {"site-packages", "dist-packages"} & set(file.parts)  # as a cluster's modules put them there
    return bool(on_the_path) or any(file.is_relative_to(home) for home in _library_folders())


@functools.cache
def _library_folders() -> list[Path]:
    homes = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return [Path(home).resolve() for home in homes] + [Path(__file__).resolve().parents[1]]


def _tree(file: Path) -> ast.Module:
    try:
        return ast.parse(read_source(file) if is_python(file.name) else "")
    except (SyntaxError, ValueError, RecursionError) as error:
        raise StudyError(f"{file}, line {getattr(error, 'lineno', 1)}: {getattr(error, 'msg', error)}") from None


def _nodes(tree: ast.Module) -> Iterator[ast.AST]:
    """Every node, level by level, but for strings that stand alone as docstrings do."""
    nodes: list[ast.AST] = [tree]
    for node in nodes:  # grows as it goes
        yield node
        nodes += [child for child in ast.iter_child_nodes(node) if not _is_remark(child)]


def _is_remark(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant) and isinstance(node.value.value, str)


def _spelling(node: ast.AST) -> str:
    """One node, with a mark for each child. Unlike `ast.dump`, it is the same in every version of Python."""
    fields = {name: _field(value) for name, value in ast.iter_fields(node) if name != "kind"}  # that is u"…"
    return f"{type(node).__name__} {sorted(item for item in fields.items() if item[1] not in ('None', '[]'))}"


def _field(value: Any) -> str:
    if isinstance(value, list):
        return f"[{','.join(_field(item) for item in value if not _is_remark(item))}]"
    return "*" if isinstance(value, ast.AST) else hex(value) if type(value) is int else ascii(value)


def _check_defined(file: Path, name: str) -> None:
    nodes = list(ast.walk(_tree(file)))
    functions = [node.name for node in nodes if isinstance(node, ast.FunctionDef | ast.ClassDef)]
    variables = {node.id for node in nodes if isinstance(node, ast.Name)}
    imported = {node.asname or node.name for node in nodes if isinstance(node, ast.alias)}
    names = {*functions, *variables, *imported}
    may_define_anything = not is_python(file.name) or bool(names & {"*", "__getattr__", "globals"})
    if name.split(".")[0] not in names and not may_define_anything:
        raise StudyError(f"{file}: {unknown('function', name, functions)}")


def _with_imports(modules: list[_Module], roots: list[str], own_package: str) -> list[Path]:
    """Follow imports from file to file. Of installed code, only the integrand's own package is followed."""
    found = {module.file: module for module in modules}
    pending = list(found.values())
    for importer in pending:  # grows as it goes
        for name in _imports(importer):
            for module in _locate(name, roots):
                if module.file not in found and (name.split(".")[0] == own_package or not is_installed(module.file)):
                    found[module.file] = module
                    pending.append(module)
    return list(found)


def _imports(module: _Module) -> Iterator[str]:
    packages = module.package.split(".")
    for node in ast.walk(_tree(module.file)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parents = packages[: len(packages) + 1 - node.level] if node.level else []
            yield from (".".join(filter(None, [*parents, node.module, alias.name])) for alias in node.names)


def _locate(module: str, roots: list[str]) -> Iterator[_Module]:
    """Yield a module's parents and then itself, as far as they exist."""
    parts = module.split(".")
    for k, part in enumerate(parts):
        spec = importlib.machinery.PathFinder.find_spec(part, roots)
        if spec is None and k == 0 and part.isidentifier() and part not in sys.modules:
            spec = importlib.util.find_spec(part)  # such as an editable install
        if spec is None:
            return
        name, roots = ".".join(parts[: k + 1]), list(spec.submodule_search_locations or [])
        if spec.origin and spec.has_location:
            yield _Module(name, Path(spec.origin).resolve(), package=name if roots else ".".join(parts[:k]))
