"""Interleaved timing, and rows of Markdown."""

import statistics
import time
from collections.abc import Callable
from functools import partial

Timer = Callable[[], float]  # does the work once and returns its seconds


def timer(work: Callable[..., object], *arguments: object, **options: object) -> Timer:
    return _clocked(time.perf_counter, partial(work, *arguments, **options))


def processor_timer(work: Callable[..., object], *arguments: object, **options: object) -> Timer:
    """Count processor time, for work that takes long enough for a busy machine to interrupt it many times."""
    return _clocked(time.process_time, partial(work, *arguments, **options))


def _clocked(clock: Callable[[], float], work: Callable[[], object]) -> Timer:
    def run() -> float:
        start = clock()
        work()
        return clock() - start

    return run


def interleave(*timers: Timer, rounds: int = 15) -> list[float]:
    """Return each timer's median. They take turns, after a round that warms them up, so all meet the same load."""
    seconds = [[run() for run in timers] for _ in range(rounds + 1)][1:]
    return [statistics.median(column) for column in zip(*seconds, strict=True)]


def header(*names: str) -> None:
    row(*names)
    print("|---" * len(names) + "|")


def row(*cells: object) -> None:
    print(
        "| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells) + " |", flush=True
    )
