"""Compiling kernels with Numba, on first use."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from extgrid.kernels.cache import keep_compiled_code

Function = TypeVar("Function", bound=Callable[..., Any])


def inline(function: Function) -> Function:
    """Mark a helper that only kernels call; it is compiled into them."""
    return cast(Function, numba.njit(function, error_model="numpy", forceinline=True, no_cpython_wrapper=True))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, on first use. It releases the GIL and calls only `inline` helpers."""
    dispatcher = numba.njit(function, error_model="numpy", nogil=True)
    if dispatcher is not function:  # NUMBA_DISABLE_JIT=1 leaves the function as it is.
        keep_compiled_code(dispatcher)
    return cast(Function, dispatcher)
