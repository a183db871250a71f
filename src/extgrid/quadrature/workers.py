"""For slow functions: sharing their evaluations among processes, and showing how far these have come."""

import contextlib
import functools
import multiprocessing
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

from extgrid.quadrature.calls import Caller, Piece, Task
from extgrid.sampling.sampler import thread_count

Workers = int | Callable[..., Iterable[Any]]

POINTWISE_PIECES = 8  # for each worker, to even out their loads. A vectorized f gets one large piece each
STEPS = {True: 32, False: 1000}  # of the bar, for an f that is vectorized or not

_task: Task  # in a worker


@contextlib.contextmanager
def sharing(caller: Caller, workers: Workers) -> Iterator[None]:
    """Let `workers` make the caller's evaluations: so many processes, or a function like `map`."""
    count = thread_count(-1 if callable(workers) else workers)
    with contextlib.ExitStack() as stack:
        if callable(workers):
            caller.map, count = functools.partial(workers, caller.task), max(count, 2)
        elif count > 1:
            caller.map = functools.partial(stack.enter_context(_pool(caller.task, count)).map, _work)
        if count > 1:
            caller.pieces = count * (1 if caller.task.vectorized else POINTWISE_PIECES)
        yield


@contextlib.contextmanager
def showing_progress(caller: Caller, progress: bool, total: int) -> Iterator[None]:
    """Draw a bar on standard error. It is plain text, which a notebook shows without any extension."""
    if progress not in (True, False):
        raise TypeError(f"progress must be True or False, not {progress!r}")
    if not progress:
        yield
        return
    from tqdm import tqdm

    with tqdm(total=total, unit=" points", unit_scale=True, miniters=1, file=sys.stderr) as bar:
        caller.on_progress, caller.largest_piece = bar.update, total / STEPS[caller.task.vectorized]
        yield
        bar.total = bar.n  # it may have stopped early


@contextlib.contextmanager
def _pool(task: Task, count: int) -> Iterator[ProcessPoolExecutor]:
    """Each process gets f once. Where processes are forked, that works even for a lambda."""
    context = multiprocessing.get_context()
    if context.get_start_method() != "fork":
        try:
            pickle.dumps(task)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise TypeError(
                f"workers: f cannot be sent to another process ({error}). Define it at the top level of a module, "
                "or pass the `map` of a pool of threads"
            ) from None
    pool = ProcessPoolExecutor(count, context, initializer=_adopt, initargs=(task,))
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def _adopt(task: Task) -> None:
    global _task
    _task = task


def _work(piece: Piece) -> Any:
    return _task(piece)
