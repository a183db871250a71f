"""Pickling f for a new interpreter, together with the global variables of the user's modules that it refers to.

cloudpickle copies lambdas, closures and whatever is defined in `__main__`, but other modules are imported afresh.
After `model.LEVEL = 2`, a worker would then integrate another function than the caller's, without a warning.
"""

import importlib
import io
import pickle
import site
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

import extgrid
from extgrid.quadrature.calls import Task

_LIBRARY_FOLDERS = [
    sysconfig.get_path("stdlib"),
    *site.getsitepackages(),
    site.getusersitepackages(),
    *extgrid.__path__,
]


def take_snapshot(task: Task, *, with_globals: bool) -> bytes:
    """Return a series of pickles: the task, the name and the globals of each of the user's modules, and None."""
    file = io.BytesIO()
    pickler = _Pickler(file)
    pickler.dump(task)
    for name in pickler.user_modules if with_globals else ():  # The list grows as globals lead to further modules.
        variables = {key: value for key, value in vars(sys.modules[name]).items() if not key.startswith("__")}
        pickler.dump((name, variables))
    pickler.dump(None)
    return file.getvalue()


def restore_snapshot(snapshot: bytes) -> Task:
    """Return the task, and set those globals that differ from what importing their modules has made."""
    unpickler = pickle.Unpickler(io.BytesIO(snapshot))
    task = unpickler.load()
    for name, variables in iter(unpickler.load, None):
        namespace = vars(importlib.import_module(name))
        # An equal object is left in place, because code may test its identity, as it does a sentinel's.
        namespace |= {key: new for key, new in variables.items() if not _holds(namespace, key, new)}
    return task


def _holds(namespace: dict[str, Any], key: str, value: object) -> bool:
    try:
        return cloudpickle.dumps(namespace[key]) == cloudpickle.dumps(value)
    except Exception:
        return False


class _Pickler(cloudpickle.Pickler):
    """It lists the user's modules whose functions and classes it meets."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.user_modules: list[str] = []

    def reducer_override(self, thing: Any) -> Any:
        if type(thing) is ThreadPoolExecutor:  # Threads cannot be copied, so each worker gets a new pool of them.
            return ThreadPoolExecutor, ()
        if isinstance(thing, ModuleType):
            name = thing.__name__
        else:
            name = getattr(thing, "__module__", "") if callable(thing) else ""
        if name not in self.user_modules and _is_users_module(name):
            self.user_modules.append(name)
        return super().reducer_override(thing)


def _is_users_module(name: str) -> bool:
    file = getattr(sys.modules.get(name), "__file__", None)
    return name != "__main__" and file is not None and not any(map(Path(file).is_relative_to, _LIBRARY_FOLDERS))
