"""Compiling kernels with Numba, on first use.

Numba is not even imported until then, because most processes of a study import the samplers but call no kernel.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def inline(function: Function) -> Function:
    """Mark a helper that only kernels call; it is compiled into them."""
    return cast(Function, LazyDispatcher(function, is_inline=True))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, on first use. It releases the GIL and calls only `inline` helpers."""
    return cast(Function, LazyDispatcher(function, is_inline=False))


class LazyDispatcher:
    """A proxy for the dispatcher that `numba.njit` makes of a function."""

    def __init__(self, function: Callable[..., Any], *, is_inline: bool) -> None:
        functools.update_wrapper(self, function)
        self._function, self._is_inline = function, is_inline
        self._dispatcher: Any = None

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.dispatcher(*arguments, **keywords)

    def __reduce__(self) -> str:
        """Pickle it by name, like any function."""
        return self._function.__qualname__

    @property
    def dispatcher(self) -> Any:
        if self._dispatcher is None:
            self._dispatcher = _dispatcher_of(self._function, self._is_inline)
        return self._dispatcher


def _dispatcher_of(function: Callable[..., Any], is_inline: bool) -> Any:
    import numba
    from numba.extending import typeof_impl

    from extgrid.kernels.cache import keep_compiled_code

    # Where compiled code calls a proxy, Numba compiles a call to its dispatcher.
    typeof_impl.register(LazyDispatcher, lambda proxy, _context: numba.typeof(proxy.dispatcher))
    if is_inline:
        return numba.njit(function, error_model="numpy", forceinline=True, no_cpython_wrapper=True)
    dispatcher = numba.njit(function, error_model="numpy", nogil=True)
    if dispatcher is not function:  # NUMBA_DISABLE_JIT=1 leaves the function as it is.
        keep_compiled_code(dispatcher)
    return dispatcher
