"""Keeping Numba's compilation out of a job's CPU time."""

import functools
from typing import Any

from numba.core import event

from extgrid.catalogue.cpu_timer import CPU_TIMER

COMPILING = "numba:compiler_lock"  # the event that lasts while Numba compiles, or loads cached code


class _Listener(event.Listener):
    def on_start(self, _event: Any) -> None:
        CPU_TIMER.pause()

    def on_end(self, _event: Any) -> None:
        CPU_TIMER.resume()


@functools.cache
def exclude_compile_time() -> None:
    """From now on, pause the timer whenever Numba compiles."""
    event.register(COMPILING, _Listener())
