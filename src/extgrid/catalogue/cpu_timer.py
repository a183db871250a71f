"""What a job's work costs as it goes: processor time free of start-up and compilation, and how far it has come."""

import contextlib
import os
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numba.core import event

from extgrid.arguments import Floats
from extgrid.quadrature.calls import ALIGNMENT, Caller, Function

FEWEST_TO_CUT = 4  # points, so that neither part is a lone one
COMPILING = "numba:compiler_lock"  # which Numba holds while it compiles, and while it loads stored code


class CpuTimer(event.Listener):
    """A clock of processor time that stands still while Numba compiles."""

    def __init__(self) -> None:
        self.on_progress: Callable[[int], object] = lambda _points: None
        self.shared_seconds = 0.0
        self._discount = self._paused_at = 0.0
        self._depth = 0
        event.register(COMPILING, self)

    def now(self) -> float:
        """Programs that a model starts and waits for count too."""
        times = os.times()
        return time.process_time() + times.children_user + times.children_system - self._discount

    def discount(self, seconds: float) -> None:
        self._discount += seconds

    def advance(self, points: int) -> None:
        self.on_progress(points)

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        self.on_start(None)
        try:
            yield
        finally:
            self.on_end(None)

    @contextlib.contextmanager
    def shared(self) -> Iterator[None]:
        """Mark work that a job does once for all its repetitions, but that one repetition alone would need whole."""
        start = self.now()
        yield
        self.shared_seconds += self.now() - start

    def on_start(self, _event: Any) -> None:
        self._depth += 1
        if self._depth == 1:
            self._paused_at = self.now()

    def on_end(self, _event: Any) -> None:
        self._depth -= 1
        if self._depth == 0:
            self.discount(self.now() - self._paused_at)


CPU_TIMER = CpuTimer()


class FirstCaller(Caller):
    """For a function that this process has not called yet, and that may import, load or compile when it first is.

    Its first few points get a call of their own, which is charged at the rate of the next call.
    """

    def __init__(self, f: Function, d: int, vectorized: bool) -> None:
        super().__init__(f, d, vectorized)
        self._opening = (2 * ALIGNMENT if d == ALIGNMENT else ALIGNMENT) if vectorized else 1  # never a square batch
        self._timed: list[tuple[int, float]] = []

    def __call__(self, points: Floats) -> Floats:
        if len(self._timed) > 1:
            return super().__call__(points)
        if self._timed or len(points) < FEWEST_TO_CUT:
            return self._timed_call(points)
        opening = self._opening if len(points) > self._opening else len(points) // 2
        return np.concatenate([self._timed_call(points[:opening]), self._timed_call(points[opening:])])

    def _timed_call(self, points: Floats) -> Floats:
        start = CPU_TIMER.now()
        values = super().__call__(points)
        self._timed.append((len(points), CPU_TIMER.now() - start))
        if len(self._timed) > 1:
            (first_points, first_seconds), (next_points, next_seconds) = self._timed
            CPU_TIMER.discount(max(first_seconds - first_points * next_seconds / next_points, 0))
        return values
