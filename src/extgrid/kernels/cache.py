"""Keeping compiled kernels for the next process.

Numba's own cache serves stale code when a helper in another file changes, and needs a writable folder beside the
source. So this one lives in a folder that is named after the sources and the processor. It depends on Numba's private
interface. If that is not as expected, kernels are compiled without a cache, and a warning says so.
"""

import atexit
import contextlib
import functools
import hashlib
import os
import shutil
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba

_LIBRARY = ("kernels", "curves", "sequences", "sampling", "quadrature", "chains", "discrepancy")

_has_failed = False  # After one failure, this process does not try the cache again.


def keep_compiled_code(dispatcher: Any) -> None:
    """Make a function that Numba compiles use the cache."""
    try:
        dispatcher.compile = functools.partial(_load_or_compile, dispatcher, dispatcher.compile)
    except AttributeError as fault:
        _give_up(fault)


def _load_or_compile(dispatcher: Any, compile_: Callable[[Any], Any], signature: Any) -> Any:
    if _has_failed or not (folder := cache_folder()):
        return compile_(signature)
    try:
        from extgrid.kernels.numba_internals import compile_with_cache

        return compile_with_cache(dispatcher, compile_, signature, folder)
    except Exception as fault:
        compiled = compile_(signature)  # If the kernel itself is at fault, this raises, and the cache is not blamed.
        _give_up(fault)
        return compiled


def _give_up(fault: Exception) -> None:
    global _has_failed
    if not _has_failed:
        _has_failed = True
        warnings.warn(
            f"extgrid's kernel cache does not work with Numba {numba.__version__} ({fault!r}), so every process "
            "compiles its kernels again. Results are the same, but the first call is slow. Upgrade extgrid, or "
            "install an earlier Numba",
            RuntimeWarning,
            stacklevel=1,
        )


def ignore_other_caches() -> None:
    """Make this process recompile every function that other code marks with `cache=True`.

    Numba looks only at the file that defines such a function, so its stored code outlives edits to its helpers.
    """
    try:
        from extgrid.kernels.numba_internals import disable_ordinary_caches

        disable_ordinary_caches()
    except Exception as fault:
        # An empty cache folder has the same effect, though only on functions that are defined from now on.
        empty = tempfile.mkdtemp(prefix="extgrid-numba-")
        atexit.register(shutil.rmtree, empty, ignore_errors=True)
        os.environ["NUMBA_CACHE_DIR"] = numba.config.CACHE_DIR = empty
        _give_up(fault)


@functools.cache
def cache_folder() -> Path | None:
    """Return the first writable place for machine code, or None if there is none."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    for root in _roots(user):
        with contextlib.suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            if root.stat().st_uid == user:  # cached code is executed, so never trust another user's folder
                folder = root / _build_name()
                folder.mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None


def _roots(user: int) -> list[Path]:
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 never raises
    roots = [Path(root, "extgrid") for root in (numba.config.CACHE_DIR, user_cache) if root and root[0] != "~"]
    with contextlib.suppress(OSError):
        roots.append(Path(tempfile.gettempdir(), f"extgrid-{user}"))
    return roots


def _build_name() -> str:
    package = Path(__file__).parents[1]
    sources = [package / "arguments.py", *(path for part in _LIBRARY for path in (package / part).rglob("*.py"))]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(sources)))
    digest.update(f"{numba.__version__} {llvmlite.binding.get_host_cpu_name()}".encode())
    return digest.hexdigest()[:16]
