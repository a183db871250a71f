"""A file lock that the system frees when its holder dies, so that a crash leaves nothing to clean up."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path

if sys.platform != "win32":
    import fcntl


@contextlib.contextmanager
def exclusive(path: Path, *, wait: bool) -> Iterator[None]:
    """Hold the lock on `path`. If another process has it, wait, or else raise BlockingIOError.

    Where the file system has no locks this goes ahead without one. Callers write by renaming, so the lock
    spares them repeated work but is not what keeps their files whole.
    """
    with contextlib.ExitStack() as stack:
        try:
            file = stack.enter_context(path.open("a"))
            if sys.platform != "win32":
                fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except BlockingIOError:
            raise
        except OSError:
            pass
        yield
