"""Running code that may hang or crash in a process of its own, and receiving its results one by one."""

import multiprocessing
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from multiprocessing.connection import Connection
from typing import Any, TypeVar

T = TypeVar("T")


class ChildDiedError(Exception):
    """The process ended before its last result. A negative exit code is the signal that ended it."""

    def __init__(self, exit_code: int) -> None:
        super().__init__(f"exit status {exit_code}")
        self.exit_code = exit_code


def results_of(generator: Callable[..., Iterable[T]], *arguments: Any, timeout: float | None = None) -> Iterator[T]:
    """Yield what `generator(*arguments)` yields in a child process, whose output is discarded.

    Raise TimeoutError if it yields nothing for `timeout` seconds, and `ChildDiedError` if it crashes or raises.
    """
    # Forking saves the child a second of imports, but is safe only on Linux.
    context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_send_all, args=(sender, generator, arguments))
    child.start()
    sender.close()
    try:
        while receiver.poll(timeout):
            is_last, result = receiver.recv()
            if is_last:
                return
            yield result
        raise TimeoutError
    except EOFError:
        child.join()
        raise ChildDiedError(child.exitcode) from None
    finally:
        child.kill()
        child.join()
        receiver.close()


def _send_all(sender: Connection, generator: Callable[..., Iterable[Any]], arguments: tuple[Any, ...]) -> None:
    for stream in range(3):
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    for result in generator(*arguments):
        sender.send((False, result))
    sender.send((True, None))
