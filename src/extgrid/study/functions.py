"""A user's own integrands: finding their source without running it, and loading them in a job."""

import ast
import importlib
import importlib.machinery
import importlib.util
import site
import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from extgrid.arguments import unknown
from extgrid.study import StudyError


def sources(reference: str, folder: Path) -> list[Path]:
    """Return the file that defines `file.py:name` or `module:name`, and the user's own files that it imports."""
    target, name = _split(reference)
    roots = [str(folder.resolve()), str(Path.cwd()), *sys.path]
    if target.endswith(".py"):
        file, package = _file(target, folder), ""
        if not file.is_file():
            raise StudyError(f"there is no file {file}; paths start at the study file's folder")
        roots.insert(0, str(file.parent))
        found = {file: package}
    else:
        chain = list(_locate(target, roots))
        if not chain or chain[-1][0] != target:
            raise StudyError(f"cannot find the module {target!r}. For a file, write {target}.py:{name}")
        file, found = chain[-1][1], {path: package for _, path, package in chain}
    _check_defined(file, name)

    # Of installed code, only the integrand's own package is followed.
    own_package, pending = target.split(".")[0], list(found)
    while pending:
        path = pending.pop(0)
        for module in _imports(path, found[path]):
            for _, imported, package in _locate(module, roots):
                if imported not in found and (module.split(".")[0] == own_package or not _installed(imported)):
                    found[imported] = package
                    pending.append(imported)
    return list(found)


def load(reference: str, folder: Path) -> Callable[..., Any]:
    """Run the user's code, and return the function."""
    target, name = _split(reference)
    sys.dont_write_bytecode = True  # bytecode goes by the second, so it can hide a quick edit
    sys.path[:0] = [str(folder.resolve()), str(Path.cwd())]
    if target.endswith(".py"):
        file = _file(target, folder)
        sys.path.insert(0, str(file.parent))
        module_name = file.stem if file.stem not in sys.modules else f"{file.stem}_{len(sys.modules)}"
        spec = importlib.util.spec_from_file_location(module_name, file)
        module = sys.modules[module_name] = importlib.util.module_from_spec(spec)  # type: ignore[arg-type]
        exec(compile(_source(file), file, "exec"), vars(module))
    else:
        module = importlib.import_module(target)
    function: Any = module
    for part in name.split("."):
        function = getattr(function, part)
    return function


def describe(error: BaseException) -> str:
    """Show an exception with the lines of the user's code that led to it, and none of the package's."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not frame.filename.startswith("<")]
    outside = [frame for frame in frames if not Path(frame.filename).is_relative_to(Path(__file__).parents[1])]
    own = [frame for frame in outside if not _installed(Path(frame.filename))] or outside
    lines = [f"  {frame.filename}, line {frame.lineno}, in {frame.name}: {frame.line}" for frame in own[-5:]]
    return "\n".join([*lines, f"  {type(error).__name__}: {error}"])


def _split(reference: str) -> tuple[str, str]:
    target, _, name = (part.strip() for part in reference.rpartition(":"))
    if not target or not all(part.isidentifier() for part in name.split(".")):
        raise StudyError(f"{reference!r} must be written file.py:function or package.module:function")
    return target, name


def _file(target: str, folder: Path) -> Path:
    return (folder / Path(target.replace("\\", "/")).expanduser()).resolve()


def _source(file: Path) -> bytes | str:
    """Python reads its own encodings; Windows editors also save UTF-16."""
    data = file.read_bytes()
    return data.decode("utf-16") if data[:2] in (b"\xff\xfe", b"\xfe\xff") else data


def _tree(file: Path) -> ast.Module:
    try:
        return ast.parse(_source(file) if file.suffix == ".py" else "")
    except (SyntaxError, ValueError) as error:
        raise StudyError(f"{file}, line {getattr(error, 'lineno', 1)}: {getattr(error, 'msg', error)}") from None


def _check_defined(file: Path, name: str) -> None:
    nodes = list(ast.walk(_tree(file)))
    functions = [node.name for node in nodes if isinstance(node, ast.FunctionDef | ast.ClassDef)]
    names = {node.id for node in nodes if isinstance(node, ast.Name)}
    names |= {node.asname or node.name for node in nodes if isinstance(node, ast.alias)}
    if nodes[1:] and not {name.split(".")[0], "*", "__getattr__", "globals"} & {*functions, *names}:
        raise StudyError(f"{file}: {unknown('function', name, functions)}")


def _imports(file: Path, package: str) -> Iterator[str]:
    for node in ast.walk(_tree(file)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parents = package.split(".")[: len(package.split(".")) + 1 - node.level] if node.level else []
            yield from (".".join(filter(None, [*parents, node.module, alias.name])) for alias in node.names)


def _locate(module: str, roots: list[str]) -> Iterator[tuple[str, Path, str]]:
    """Yield the name, file and package of a module's parents and of itself, as far as they exist."""
    parts = module.split(".")
    for k, part in enumerate(parts):
        spec = importlib.machinery.PathFinder.find_spec(part, roots)
        if spec is None and k == 0 and part.isidentifier() and part not in sys.modules:
            spec = importlib.util.find_spec(part)  # such as an editable install
        if spec is None:
            return
        name, roots = ".".join(parts[: k + 1]), list(spec.submodule_search_locations or [])
        if spec.origin and spec.has_location:
            yield name, Path(spec.origin).resolve(), name if roots else ".".join(parts[:k])


def _installed(file: Path) -> bool:
    homes: list[str | Path] = [
        sysconfig.get_path("stdlib"),
        *site.getsitepackages(),
        site.getusersitepackages(),
        Path(__file__).parents[1],
    ]
    return any(file.resolve().is_relative_to(Path(home).resolve()) for home in homes)
