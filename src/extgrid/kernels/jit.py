"""Compiling kernels with Numba, and keeping the machine code for the next process.

Numba's own cache serves stale code when a helper in another file changes, needs a writable folder, and can
be garbled by jobs that start together. So the cache lives in a folder named after the sources and the
processor, and a file lock lets one process compile while the others wait and then load its work.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
from numba.core.compiler_lock import global_compiler_lock

from extgrid.locks import exclusive

Function = TypeVar("Function", bound=Callable[..., Any])

_LIBRARY = ("kernels", "curves", "sequences", "sampling", "quadrature", "discrepancy")


def inline(function: Function) -> Function:
    """Mark a helper that only kernels call; it is compiled into them."""
    return cast(Function, numba.njit(function, error_model="numpy", forceinline=True, no_cpython_wrapper=True))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, on first use. It releases the GIL and calls only `inline` helpers."""
    dispatcher = numba.njit(function, error_model="numpy", nogil=True)
    if hasattr(dispatcher, "compile"):  # NUMBA_DISABLE_JIT=1 leaves a plain function
        dispatcher.compile = functools.partial(_load_or_compile, dispatcher, dispatcher.compile)
    return cast(Function, dispatcher)


def _load_or_compile(dispatcher: Any, compile_: Callable[[Any], Any], signature: Any) -> Any:
    folder = cache_folder()
    if folder is None:
        return compile_(signature)
    with global_compiler_lock, exclusive(folder / "lock", wait=True):
        users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher.enable_caching()
            return compile_(signature)
        except (OSError, EOFError, pickle.UnpicklingError):
            # A full disk, or a file cut short: forget what was kept, and go on without the cache.
            with contextlib.suppress(OSError):
                dispatcher._cache.flush()
            dispatcher._cache.disable()
            return compile_(signature)
        finally:
            numba.config.CACHE_DIR = users_choice


@functools.cache
def cache_folder() -> Path | None:
    """Return the first writable place for machine code, or None if there is none."""
    package = Path(__file__).parents[1]
    sources = [*package.glob("*.py"), *(path for part in _LIBRARY for path in (package / part).rglob("*.py"))]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(sources)))
    digest.update(f"{numba.__version__} {llvmlite.binding.get_host_cpu_name()}".encode())
    user = os.getuid() if hasattr(os, "getuid") else 0
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 never raises
    roots = [Path(root, "extgrid") for root in (numba.config.CACHE_DIR, user_cache) if root and root[0] != "~"]
    with contextlib.suppress(OSError):
        roots.append(Path(tempfile.gettempdir(), f"extgrid-{user}"))
    for root in roots:
        with contextlib.suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            if root.stat().st_uid == user:  # cached code is executed, so never trust another user's folder
                folder = root / digest.hexdigest()[:16]
                folder.mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None
