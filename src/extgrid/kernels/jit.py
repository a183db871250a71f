"""Compiling kernels with Numba, on first use."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock

from extgrid.kernels.cache import KernelCache, cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])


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
    with global_compiler_lock, contextlib.ExitStack() as attempt:
        if folder := cache_folder():
            with contextlib.suppress(OSError, RuntimeError):  # as when the folder has since become unwritable
                dispatcher._cache = KernelCache(dispatcher.py_func, folder, attempt)
        return compile_(signature)
