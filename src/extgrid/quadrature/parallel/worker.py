"""Running f in another process, with independent random numbers in each process."""

import gc
import os
import platform
import random
import uuid
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from extgrid.quadrature.calls import Piece, Task
from extgrid.quadrature.parallel.exceptions import picklable_exceptions

MOST_KEPT = 8  # A worker of a user's pool remembers the tasks of so many integrals, which it may serve by turns.

_task: Task  # This is the one task of a worker in extgrid's own pool.
_kept: dict[uuid.UUID, Task] = {}


def adopt(task: Task) -> None:
    """Prepare a worker of extgrid's own pool, which is sent its task only once."""
    global _task
    _task = task
    reseed_generators()


def work(piece: Piece) -> Any:
    """Evaluate the adopted task."""
    with picklable_exceptions():
        return _task(piece)


def _this_process() -> tuple[str, int]:
    return platform.node(), os.getpid()


@dataclass(frozen=True)
class PortableTask:
    """A task for a user's pool, which may run it in a thread, or pickle it anew for every piece.

    Every copy brings f's generators in the same state. So a process keeps the first copy, and uses only that one.
    """

    task: Task
    identity: uuid.UUID = field(default_factory=uuid.uuid4)
    origin: tuple[str, int] = field(default_factory=_this_process)

    def __call__(self, piece: Piece) -> Any:
        if _this_process() == self.origin:
            return self.task(piece)
        if self.identity not in _kept:
            for oldest in list(_kept)[: 1 - MOST_KEPT]:
                _kept.pop(oldest, None)
            reseed_generators()
        with picklable_exceptions():
            return _kept.setdefault(self.identity, self.task)(piece)


def reseed_generators() -> None:
    """Give fresh entropy to every generator of NumPy and of `random` in this process, the global ones included.

    Workers begin with copies of the same generators. A noisy f would add the same noise in each of them, so that
    the repetitions would agree, and the error bar would be far too narrow.
    """
    gc.unfreeze()  # The garbage collector does not list frozen objects.
    for thing in gc.get_objects():
        if issubclass(type(thing), np.random.BitGenerator):
            thing.state = type(thing)(np.random.SeedSequence()).state
        elif issubclass(type(thing), random.Random):
            thing.seed()
