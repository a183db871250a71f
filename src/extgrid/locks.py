"""A file lock that the system frees when its holder dies, so that a crash leaves nothing to clean up."""

import contextlib
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO

if sys.platform != "win32":
    import fcntl

POLL_SECONDS = 0.02
LONGEST_WAIT = 10.0  # seconds; a holder may have been stopped with Ctrl-Z, and never let go


@contextlib.contextmanager
def exclusive(path: Path, *, wait: bool) -> Iterator[bool]:
    """Hold the lock on `path`. Raise BlockingIOError if another process keeps it, at once or after a bounded wait.

    Where the file system has no locks this yields False and goes ahead without one. Callers write by renaming, so
    the lock only saves them repeated work, and is not needed to keep their files intact.
    """
    with contextlib.ExitStack() as stack:
        try:
            held = _acquire(stack.enter_context(path.open("a")), LONGEST_WAIT if wait else 0)
        except BlockingIOError:
            raise
        except OSError:
            held = False
        yield held


def _acquire(file: IO[str], patience: float) -> bool:
    if sys.platform == "win32":
        return False
    deadline = time.monotonic() + patience
    while True:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            if time.monotonic() >= deadline:
                raise
            time.sleep(POLL_SECONDS)
        else:
            return True
