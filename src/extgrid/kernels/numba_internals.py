"""All that the kernel cache needs of Numba's private interface, which any release of Numba may change.

Numba's documented `cache=True` cannot do this job. It gives all variants of a function one index file, which jobs
that start together can garble, and it makes every process spend half a second on loading the compiler. Here each
variant has files of its own. A lock only spares work: one process compiles, while the others wait and then load.

Only `cache` imports this module, and it is prepared for anything here to fail, the import included.
"""

import contextlib
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from extgrid.locks import exclusive


def compile_with_cache(dispatcher: Any, compile_: Callable[[Any], Any], signature: Any, folder: Path) -> Any:
    """Call a dispatcher's own `compile_`, so that it loads its code from `folder` or else saves it there."""
    with global_compiler_lock, contextlib.ExitStack() as attempt:
        try:
            cache = KernelCache(dispatcher.py_func, folder, attempt)
        except (OSError, RuntimeError):  # The folder has become unwritable since it was chosen.
            return compile_(signature)
        variants, original = len(dispatcher.signatures), dispatcher._cache
        attempt.callback(setattr, dispatcher, "_cache", original)
        dispatcher._cache = cache
        compiled = compile_(signature)
        if len(dispatcher.signatures) > variants and not cache.was_consulted:
            raise NotImplementedError("Numba did not consult the cache")
        return compiled


def disable_ordinary_caches() -> None:
    """Make every function that is marked with `cache=True` neither load nor save its code."""
    for method in ("load_overload", "save_overload"):
        if method not in vars(caching.Cache):
            raise NotImplementedError(f"Numba's caches have no {method}")
        setattr(caching.Cache, method, lambda *_: None)


class KernelCache(caching.FunctionCache):
    """The stored code of one kernel, during one attempt to load it or else compile it."""

    _patient = True  # It becomes false once a wait for the lock has run out in this process.

    def __init__(self, function: Callable[..., Any], folder: Path, attempt: contextlib.ExitStack) -> None:
        users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            super().__init__(function)
        finally:
            numba.config.CACHE_DIR = users_choice
        self._lock, self._attempt, self.was_consulted = folder / "lock", attempt, False

    def load_overload(self, signature: Any, context: Any) -> Any:
        self.was_consulted = True
        rtsys.initialize(context)  # Stored code needs only this part of `context.refresh()`, which takes half a second.
        variant = hashlib.sha256(repr(self._index_key(signature, context.codegen())).encode()).hexdigest()[:12]
        self._cache_file = caching.IndexDataCacheFile(
            self.cache_path, f"{self._impl.filename_base}.{variant}", self._impl.locator.get_source_stamp()
        )
        with contextlib.suppress(Exception):  # Unpickling a damaged file can raise anything.
            if (code := self._load_overload(signature, context)) is not None:
                return code
        self._wait_for_turn()
        return self._load_or_discard(signature, context)

    def save_overload(self, signature: Any, code: Any) -> None:
        with contextlib.suppress(OSError):  # A full disk only costs the next process a compilation.
            self.flush()
            self._save_overload(signature, code)

    def _load_or_discard(self, signature: Any, context: Any) -> Any:
        """Return the stored code or None. A failure that outlasts the damaged files is Numba's, and is raised."""
        with contextlib.suppress(Exception):
            return self._load_overload(signature, context)
        with contextlib.suppress(OSError):
            self.flush()
            return self._load_overload(signature, context)
        return None

    def _wait_for_turn(self) -> None:
        try:
            self._attempt.enter_context(exclusive(self._lock, wait=KernelCache._patient))
        except BlockingIOError:
            KernelCache._patient = False
