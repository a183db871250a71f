"""Loading a user's functions from their source as it is now.

One job may run several of the user's files, and each may import its own `params.py`, or change `sys.path`. So each
file or module that a study names has an `Environment`, and runs as if it had Python to itself.
"""

import contextlib
import functools
import importlib
import importlib.util
import inspect
import os
import sys
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, ClassVar

from extgrid.user_code import sources
from extgrid.user_code.references import file_of, is_installed, is_python, search_path, split_reference
from extgrid.user_code.syntax import read_source
from extgrid.user_code.tracking import LoadedFiles


class Environment:
    """The modules, import path and working directory of one file or module. Installed libraries are shared."""

    active: ClassVar["Environment | None"] = None

    def __init__(self, reference: str, folder: Path) -> None:
        Environment.deactivate()
        self.target, self.folder = split_reference(reference)[0], folder
        self.loaded_files = LoadedFiles()
        self._path, self._directory = search_path(self.target, folder), Path.cwd()
        self._modules: dict[str, ModuleType] = {}
        # Following the imports of an installed package, such as SciPy, would take seconds.
        found = [] if sources.installed_package(reference, folder) else sources.modules(reference, folder)
        imported = [module for module in found if not is_installed(module.file)]
        self._top_level_names = {module.name.split(".")[0] for module in imported if not is_python(module.name)}
        self._files = {module.file for module in imported}

    def activate(self) -> None:
        """Make imports see this environment, until another is activated."""
        if Environment.active is self:
            return
        Environment.deactivate()
        if _FINDER not in sys.meta_path:
            sys.meta_path.insert(0, _FINDER)
        self._outer_path, self._outer_directory = sys.path[:], Path.cwd()
        self._shadowed = {name: sys.modules.pop(name) for name in self._shadowed_names()}
        self._outer_names = set(sys.modules)
        sys.modules.update(self._modules)
        sys.path[:] = self._path
        os.chdir(self._directory)
        self.loaded_files.start()
        Environment.active = self

    @classmethod
    def deactivate(cls) -> None:
        if cls.active:
            cls.active._put_away()
            cls.active = None

    @functools.cached_property
    def module(self) -> ModuleType:
        """The file or module itself, which is run when it is first asked for."""
        self.activate()
        return (
            _run_file(file_of(self.target, self.folder))
            if is_python(self.target)
            else importlib.import_module(self.target)
        )

    def _put_away(self) -> None:
        self.loaded_files.stop()
        users = [name for name in sys.modules.keys() - self._outer_names if _is_users(sys.modules[name])]
        self._modules = {name: sys.modules.pop(name) for name in users}
        sys.modules.update(self._shadowed)
        self._path, self._directory = sys.path[:], Path.cwd()
        sys.path[:] = self._outer_path
        os.chdir(self._outer_directory)

    def _shadowed_names(self) -> list[str]:
        """Return the modules that are already imported and have the same name as one of the user's files."""
        clashes = [name for name in self._top_level_names & sys.modules.keys() if self._is_other(sys.modules[name])]
        return [name for clash in clashes for name in sys.modules if name.split(".")[0] == clash]

    def _is_other(self, module: ModuleType) -> bool:
        """Return whether a loaded module must make way for the user's file of the same name.

        Python takes a built-in module before any file, and the user's file may itself be loaded already, as a plug-in.
        """
        origin = getattr(module.__spec__, "origin", None) or ""
        return origin not in ("built-in", "frozen") and Path(origin).resolve() not in self._files


class UserFunction:
    """A user's function or class, which is called in its own environment."""

    def __init__(self, reference: str, folder: Path) -> None:
        self._environment = _environment_of(reference, folder)
        self._environment.activate()
        name = split_reference(reference)[1]
        self.__wrapped__: Any = functools.reduce(getattr, name.split("."), self._environment.module)

    def __call__(self, /, *arguments: Any, **keywords: Any) -> Any:
        self._environment.activate()
        return self.__wrapped__(*arguments, **keywords)

    def with_keywords(self, keywords: Mapping[str, Any]) -> Callable[..., Any]:
        return functools.partial(self, **{self.as_declared(name): value for name, value in keywords.items()})

    def as_declared(self, name: str) -> str:
        """Return an argument's name as the function has it. Python normalises some letters, such as µ to Greek mu."""
        normalised = unicodedata.normalize("NFKC", name)
        return normalised if normalised != name and normalised in inspect.signature(self).parameters else name


_environments: dict[tuple[Path | str, Path], Environment] = {}


@functools.cache
def load(reference: str, folder: Path) -> UserFunction:
    """Run the user's file, unless this process has, and return the function."""
    return UserFunction(reference, folder)


def loaded_files(reference: str, folder: Path) -> dict[Path, str]:
    """Return the user's files that this code has loaded so far in this process, each with its digest at the time."""
    environment = _environments.get(_key(reference, folder))
    return environment.loaded_files.digests if environment else {}


@contextlib.contextmanager
def running_in(directory: Path) -> Iterator[None]:
    """Let the user's code run in a directory, and afterwards remove its modules from `sys.modules`."""
    Environment.deactivate()
    with contextlib.chdir(directory):
        try:
            yield
        finally:
            Environment.deactivate()


def forget() -> None:
    """Run the user's files afresh when they are next needed."""
    Environment.deactivate()
    _environments.clear()
    load.cache_clear()


def _key(reference: str, folder: Path) -> tuple[Path | str, Path]:
    target = split_reference(reference)[0]
    return file_of(target, folder) if is_python(target) else target, folder


def _environment_of(reference: str, folder: Path) -> Environment:
    key = _key(reference, folder)
    if key not in _environments:
        _environments[key] = Environment(reference, folder)
    return _environments[key]


def _run_file(file: Path) -> ModuleType:
    name = file.stem if file.stem not in sys.modules else f"{file.stem}_{len(sys.modules)}"
    loader = _SourceLoader(name, str(file))
    spec: Any = importlib.util.spec_from_file_location(name, file, loader=loader)
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    loader.exec_module(module)
    return module


def _is_users(module: Any) -> bool:
    """Return whether a module is the user's. A namespace package has no file, so its folders are checked."""
    attributes = getattr(module, "__dict__", {})
    places = [attributes["__file__"]] if attributes.get("__file__") else attributes.get("__path__") or []
    paths = (Path(place) for place in places if isinstance(place, str))
    # Some libraries make up modules, with a file name that leads nowhere. A module in a zip archive has a full path.
    return any((path.is_absolute() or path.exists()) and not is_installed(path) for path in paths)


class _SourceLoader(SourceFileLoader):
    """A loader that uses no bytecode cache. Python checks that only by size and time, so it can miss an edit."""

    def get_code(self, _name: str) -> CodeType:
        return compile(read_source(Path(self.path)), self.path, "exec", dont_inherit=True)


class _SourceFinder:
    """An import hook that finds modules as usual, and gives the user's modules a `_SourceLoader`."""

    def find_spec(self, name: str, path: Sequence[str] | None = None, target: Any = None) -> ModuleSpec | None:
        if Environment.active is None:
            return None
        others = (finder for finder in sys.meta_path if finder is not self and hasattr(finder, "find_spec"))
        spec: Any = next(filter(None, (finder.find_spec(name, path, target) for finder in others)), None)
        if spec and type(spec.loader) is SourceFileLoader and not is_installed(Path(spec.origin)):
            spec.loader = _SourceLoader(name, spec.origin)
        return spec


_FINDER = _SourceFinder()
