"""Keeping compiled kernels for the next process.

Numba's own cache serves stale code when a helper in another file changes, needs a writable folder, and can
be garbled by jobs that start together. So this one lives in a folder named after the sources and the processor,
and gives each compiled variant files of its own, which processes can write at the same time. A lock only spares
work: it lets one process compile while the others wait a while and then load the result.
"""

import contextlib
import functools
import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
from numba.core import caching
from numba.core.runtime import rtsys

from extgrid.locks import exclusive

_LIBRARY = ("kernels", "curves", "sequences", "sampling", "quadrature", "chains", "discrepancy")


class KernelCache(caching.FunctionCache):
    """The stored code of one kernel, during one attempt to load it or else compile it."""

    _patient = True  # until a wait has run out in this process

    def __init__(self, function: Callable[..., Any], folder: Path, attempt: contextlib.ExitStack) -> None:
        users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            super().__init__(function)
        finally:
            numba.config.CACHE_DIR = users_choice
        self._lock, self._attempt = folder / "lock", attempt

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)  # all that stored code needs of `context.refresh()`, which takes half a second
        variant = hashlib.sha256(repr(self._index_key(signature, context.codegen())).encode()).hexdigest()[:12]
        self._cache_file = caching.IndexDataCacheFile(
            self.cache_path, f"{self._impl.filename_base}.{variant}", self._impl.locator.get_source_stamp()
        )
        if (code := self._stored(signature, context)) is not None:
            return code
        self._wait_for_turn()
        return self._stored(signature, context)

    def save_overload(self, signature: Any, code: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk only costs the next process a compilation
            self.flush()
            self._save_overload(signature, code)

    def _stored(self, signature: Any, context: Any) -> Any:
        try:
            return self._load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            return None

    def _wait_for_turn(self) -> None:
        try:
            self._attempt.enter_context(exclusive(self._lock, wait=KernelCache._patient))
        except BlockingIOError:
            KernelCache._patient = False


def ignore_other_caches() -> None:
    """Make this process compile afresh whatever others mark with `cache=True`.

    Numba looks only at the file that defines such a function, so its stored code outlives edits to its helpers.
    """
    caching.Cache.load_overload = caching.Cache.save_overload = lambda *_: None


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
