"""Stopping a worker on a signal, in such a way that it can still save its work."""

import contextlib
import os
import signal
import threading
from collections.abc import Iterator

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)  # from Ctrl-C, and from a scheduler at a job's time limit

_stopped = threading.Event()


@contextlib.contextmanager
def on_signals() -> Iterator[None]:
    """Let the first signal end the block with KeyboardInterrupt. Later ones are ignored, so saving can finish."""
    for number in STOP_SIGNALS:
        signal.signal(number, _stop)
    # Restore SIGTERM in forked children, since a process pool in the user's code stops its workers with it.
    os.register_at_fork(after_in_child=lambda: signal.signal(signal.SIGTERM, signal.SIG_DFL))
    try:
        yield
    finally:
        _ignore_signals()


def raise_if_stopped() -> None:
    """Raise KeyboardInterrupt if a stop signal has arrived.

    User code with a bare `except:` swallows the first interruption, and what it then returns must not be stored.
    """
    if _stopped.is_set():
        raise KeyboardInterrupt


def _stop(*_: object) -> None:
    _ignore_signals()
    _stopped.set()
    raise KeyboardInterrupt


def _ignore_signals() -> None:
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
