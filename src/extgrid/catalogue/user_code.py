"""Running a user's code in a job, from its source as it is now."""

import contextlib
import functools
import importlib
import importlib.machinery
import importlib.util
import inspect
import sys
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from types import CodeType
from typing import Any, ClassVar

from extgrid.catalogue.user_sources import file_of, is_installed, is_python, read_source, resolved, split_reference

SHOWN_FRAMES = 5


@functools.cache
def load(reference: str, folder: Path) -> Callable[..., Any]:
    """Run the user's code, unless this process has, and return the function."""
    target, name = split_reference(reference)
    if _FROM_SOURCE not in sys.meta_path:
        sys.meta_path.insert(0, _FROM_SOURCE)
    sys.path[:0] = [str(resolved(folder)), str(Path.cwd())]
    found: Any = _run_file(file_of(target, folder)) if is_python(target) else importlib.import_module(target)
    for part in name.split("."):
        found = getattr(found, part)
    return found


def forget() -> None:
    """Run the user's files afresh when they are next needed."""
    load.cache_clear()
    _run_file.cache_clear()
    for name in _SourceOnly.loaded:
        sys.modules.pop(name, None)
    _SourceOnly.loaded.clear()


def describe(error: BaseException, reference: str | None = None, folder: Path = Path()) -> str:
    """Show an exception with the lines of the user's code that led to it, and none of the package's.

    If none did, as when a result is refused, show where the function that `reference` names is defined.
    """
    package = Path(__file__).parents[1]
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not frame.filename.startswith("<")]
    outside = [frame for frame in frames if not Path(frame.filename).is_relative_to(package)]
    own = [frame for frame in outside if not is_installed(Path(frame.filename))]
    places = [] if own or reference is None else _definition(reference, folder)
    own = own or ([] if places else outside)
    lines = [f"  {frame.filename}, line {frame.lineno}, in {frame.name}: {frame.line}" for frame in own[-SHOWN_FRAMES:]]
    message = str(error).replace("pass vectorized=False", "give it `vectorized: false`")
    return "\n".join([*places, *lines, f"  {type(error).__name__}: {message}"])


def _definition(reference: str, folder: Path) -> list[str]:
    with contextlib.suppress(Exception, SystemExit):  # it may be the very loading that failed
        found = load(reference, folder)
        found = inspect.unwrap(getattr(found, "py_func", found))
        line = found.__code__.co_firstlineno if inspect.isfunction(found) else inspect.getsourcelines(found)[1]
        return [f"  {inspect.getfile(found)}, line {line}, in {found.__name__}"]
    return []


@functools.cache
def _run_file(file: Path) -> Any:
    sys.path.insert(0, str(file.parent))
    name = file.stem if file.stem not in sys.modules else f"{file.stem}_{len(sys.modules)}"
    loader = _SourceOnly(name, str(file))
    spec: Any = importlib.util.spec_from_file_location(name, file, loader=loader)
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    loader.exec_module(module)
    return module


class _SourceOnly(importlib.machinery.SourceFileLoader):
    """Python trusts bytecode by its file's size and second, so that it can hide an edit. This reads and writes none."""

    loaded: ClassVar[set[str]] = set()

    def get_code(self, name: str) -> CodeType:
        self.loaded.add(name)
        return compile(read_source(Path(self.path)), self.path, "exec", dont_inherit=True)


class _FromSource:
    """An import hook that finds modules as usual, and gives the user's own that loader."""

    def find_spec(self, name: str, path: Sequence[str] | None = None, target: Any = None) -> Any:
        others = (finder for finder in sys.meta_path if finder is not self and hasattr(finder, "find_spec"))
        spec: Any = next(filter(None, (finder.find_spec(name, path, target) for finder in others)), None)
        if spec and type(spec.loader) is importlib.machinery.SourceFileLoader and not is_installed(Path(spec.origin)):
            spec.loader = _SourceOnly(name, spec.origin)
        return spec


_FROM_SOURCE = _FromSource()
