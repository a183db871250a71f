"""The run lock, which keeps a second run out of a study's folder and lets `extgrid status` see who is running.

It is a file with the host and process id of its holder, which touches it every few seconds. File system locks are not
used, because on a cluster they often do not work between machines.
"""

import contextlib
import json
import os
import socket
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import psutil

from extgrid.errors import StudyError
from extgrid.runner import terminal

LOCK = Path(".state", "run.lock")
HEARTBEAT_SECONDS = 2
EXPIRY_SECONDS = 90  # without a heartbeat from another machine; a network disk may lag by 60


class Holder(NamedTuple):
    host: str
    process: int

    @property
    def is_here(self) -> bool:
        return self.host == socket.gethostname()


def holder_of(results: Path) -> Holder | None:
    """Return the run that is in progress in a results folder, if any. The lock of a dead run is ignored."""
    try:
        holder, last_beat = Holder(*json.loads((results / LOCK).read_bytes())), (results / LOCK).stat().st_mtime
        if not holder.is_here:
            return holder if time.time() - last_beat < EXPIRY_SECONDS else None
        process = psutil.Process(holder.process)
        is_the_same = process.create_time() < last_beat + HEARTBEAT_SECONDS  # process ids are reused
        return holder if is_the_same and process.status() != psutil.STATUS_ZOMBIE else None
    except (OSError, ValueError, TypeError, psutil.Error):
        return None


@contextlib.contextmanager
def run_lock(results: Path) -> Iterator[None]:
    """Hold the lock, or raise StudyError if another run does."""
    results, released = results.absolute(), threading.Event()
    _acquire(results)

    def beat() -> None:
        while not released.wait(HEARTBEAT_SECONDS):
            with contextlib.suppress(OSError):
                os.utime(results / LOCK)

    threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        released.set()
        (results / LOCK).unlink(missing_ok=True)


def _acquire(results: Path) -> None:
    file = results / LOCK
    file.parent.mkdir(parents=True, exist_ok=True)
    if _try_to_create(file):
        return
    time.sleep(0.1)  # a run that has only just created the file has yet to write its name
    if holder := _live_holder(results):
        raise StudyError(
            f"another run is in progress in {results}, on {holder.host}; wait for it to end, and run this again"
        )
    file.unlink(missing_ok=True)
    if not _try_to_create(file):
        raise StudyError(f"another run is in progress in {results}; wait for it to end, and run this again")


def _try_to_create(file: Path) -> bool:
    try:
        with file.open("x", encoding="utf-8") as stream:
            json.dump(Holder(socket.gethostname(), os.getpid()), stream)
    except FileExistsError:
        return False
    except OSError as error:
        raise OSError(
            f"could not write {file} ({error.strerror}). If the disk is full, free some space and run again"
        ) from None
    return True


def _live_holder(results: Path) -> Holder | None:
    """Return the lock's holder if it is alive. For one on another machine, wait for a heartbeat or for expiry."""
    holder = holder_of(results)
    if holder and not holder.is_here:
        terminal.warn(f"note: waiting up to {EXPIRY_SECONDS} s to see whether the run on {holder.host} is alive")
        with contextlib.suppress(FileNotFoundError):
            first_seen = (results / LOCK).stat().st_mtime
            while holder_of(results) and (results / LOCK).stat().st_mtime == first_seen:
                time.sleep(HEARTBEAT_SECONDS / 4)
        holder = holder_of(results)
    return holder
