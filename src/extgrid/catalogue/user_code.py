"""Running a user's code in a job, from its source as it is now."""

import importlib
import importlib.machinery
import importlib.util
import sys
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from types import CodeType
from typing import Any

from extgrid.catalogue.user_sources import file_of, is_installed, is_python, read_source, split_reference

SHOWN_FRAMES = 5


def load(reference: str, folder: Path) -> Callable[..., Any]:
    """Run the user's code, and return the function."""
    target, name = split_reference(reference)
    if _FROM_SOURCE not in sys.meta_path:
        sys.meta_path.insert(0, _FROM_SOURCE)
    sys.path[:0] = [str(folder.resolve()), str(Path.cwd())]
    found: Any = _run_file(file_of(target, folder)) if is_python(target) else importlib.import_module(target)
    for part in name.split("."):
        found = getattr(found, part)
    return found


def describe(error: BaseException) -> str:
    """Show an exception with the lines of the user's code that led to it, and none of the package's."""
    package = Path(__file__).parents[1]
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not frame.filename.startswith("<")]
    outside = [frame for frame in frames if not Path(frame.filename).is_relative_to(package)]
    own = [frame for frame in outside if not is_installed(Path(frame.filename))] or outside
    lines = [f"  {frame.filename}, line {frame.lineno}, in {frame.name}: {frame.line}" for frame in own[-SHOWN_FRAMES:]]
    return "\n".join([*lines, f"  {type(error).__name__}: {error}"])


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

    def get_code(self, _name: str) -> CodeType:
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
