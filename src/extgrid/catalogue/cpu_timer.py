"""Measuring the CPU time of a job's work, without start-up and compilation, and reporting its progress."""

import contextlib
import os
import time
from collections.abc import Callable, Iterator

import numpy as np

from extgrid.arguments import Floats
from extgrid.quadrature.calls import ALIGNMENT, Caller, Function

FEWEST_TO_CUT = 4  # a smaller batch is not cut in two, since one part would be a single point


class CpuTimer:
    """A clock of processor time that can be paused, as a job does while Numba compiles."""

    def __init__(self) -> None:
        self.on_progress: Callable[[int], object] = lambda _points: None
        self.shared_seconds = 0.0
        self._discount = self._paused_at = 0.0
        self._depth = 0

    def now(self) -> float:
        """Return the CPU seconds so far, including those of programs that a model has started and waited for."""
        times = os.times()
        return time.process_time() + times.children_user + times.children_system - self._discount

    def elapsed(self) -> float:
        """Return the wall-clock time, with the same deductions. It includes any waiting that a model does."""
        return time.monotonic() - self._discount

    def discount(self, seconds: float) -> None:
        self._discount += seconds

    def advance(self, points: int) -> None:
        self.on_progress(points)

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        self.pause()
        try:
            yield
        finally:
            self.resume()

    @contextlib.contextmanager
    def shared(self) -> Iterator[None]:
        """Time work that a job's repetitions share, such as a pilot sample. Each is charged for all of it."""
        start = self.now()
        yield
        self.shared_seconds += self.now() - start

    def pause(self) -> None:
        self._depth += 1
        if self._depth == 1:
            self._paused_at = self.now()

    def resume(self) -> None:
        self._depth -= 1
        if self._depth == 0:
            self.discount(self.now() - self._paused_at)


CPU_TIMER = CpuTimer()


class WarmUpCaller(Caller):
    """Calls a function for the first time in this process, and keeps its start-up out of the CPU time.

    A first call may import, load or compile. So the first few points get a call of their own, and whatever that takes
    beyond the next call's time per point is discounted.
    """

    def __init__(self, f: Function, d: int, vectorized: bool) -> None:
        super().__init__(f, d, vectorized)
        # A batch must not be square, or a function that confuses rows with columns would go unnoticed.
        self._opening = (2 * ALIGNMENT if d == ALIGNMENT else ALIGNMENT) if vectorized else 1
        self._timed: list[tuple[int, float]] = []  # the points and seconds of the first two calls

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
