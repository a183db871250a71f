"""Starting worker processes.

A forked worker starts at once and has all of the caller's state, so it is the first choice. But it has none of the
caller's other threads, and crashes or hangs if f needs them. So a caller with threads starts new interpreters, by
loky, which never runs the main script again. Neither way fixes the start method of `multiprocessing`.
"""

import contextlib
import functools
import multiprocessing
import sys
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool

import numba
import psutil

from extgrid.quadrature.calls import Mapper, Task
from extgrid.quadrature.parallel import worker
from extgrid.quadrature.parallel.snapshot import restore_snapshot, take_snapshot

CAN_FORK = sys.platform == "linux"  # The system libraries of macOS do not survive a fork.


@contextlib.contextmanager
def process_map(task: Task, count: int) -> Iterator[Mapper]:
    """Yield a function that evaluates the task on pieces, in `count` processes."""
    with contextlib.ExitStack() as stack:
        try:
            yield functools.partial(_start(task, count, stack).map, worker.work)
        except BrokenProcessPool as error:
            raise BrokenProcessPool(
                "a worker process died while it evaluated f. Either f crashed or exited, or the system stopped the "
                "process for lack of memory. Try fewer workers, or workers=1 to see f's own failure"
            ) from error


def _start(task: Task, count: int, stack: contextlib.ExitStack) -> Executor:
    if CAN_FORK and _is_safe_to_fork():
        return stack.enter_context(_forked(task, count))
    with contextlib.suppress(Exception):  # Pickling and unpickling a user's objects can raise anything.
        return stack.enter_context(_spawned(take_snapshot(task, with_globals=True), count))
    if CAN_FORK:  # Only a fork can pass on such things as an open file or a library that ctypes has loaded.
        return stack.enter_context(_forked(task, count))
    try:
        return stack.enter_context(_spawned(take_snapshot(task, with_globals=False), count))
    except Exception as error:
        raise TypeError(
            f"workers: f cannot be sent to another process ({error}). Define it at the top level of a module, "
            "or pass the `map` of a pool of threads"
        ) from error


@contextlib.contextmanager
def _forked(task: Task, count: int) -> Iterator[Executor]:
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("fork"), worker.adopt, (task,))
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


@contextlib.contextmanager
def _spawned(snapshot: bytes, count: int) -> Iterator[Executor]:
    import loky

    pool = loky.ProcessPoolExecutor(count, initializer=_adopt_snapshot, initargs=(snapshot,))
    try:
        pool.submit(_raise_any_failure).result()
        yield pool
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    pool.shutdown()


_failure: Exception | None = None  # In a worker, this is why the snapshot could not be restored.


def _adopt_snapshot(snapshot: bytes) -> None:
    """Keep any failure for the caller, since a pool would only print it and break."""
    global _failure
    try:
        worker.adopt(restore_snapshot(snapshot))
    except Exception as error:
        _failure = error


def _raise_any_failure() -> None:
    if _failure:
        raise RuntimeError(repr(_failure))


def _is_safe_to_fork() -> bool:
    """Whether this process has no threads that a worker could miss, and the user has not asked to avoid forks."""
    if multiprocessing.get_start_method(allow_none=True) not in (None, "fork"):
        return False
    if threading.active_count() > 1 or _numba_has_run_in_parallel():
        return False
    # OpenBLAS always has threads, but stops them before a fork. So native threads are counted after a trial fork.
    with warnings.catch_warnings(action="ignore"):
        trial = multiprocessing.get_context("fork").Process()
        trial.start()
    trial.join()
    return psutil.Process().num_threads() == 1


def _numba_has_run_in_parallel() -> bool:
    """Numba's OpenMP layer then aborts a forked process, even if it used just one thread."""
    try:
        return bool(numba.threading_layer())
    except ValueError:
        return False
