"""How far a run has come, from the files that it and its jobs keep. Any process on any node can ask."""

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

from extgrid.planning.plan_file import Orders, progress_file, progress_folder

PULSE = "pulse"
PULSE_SECONDS = 2
SILENCE = 90  # seconds without a pulse, after which a run is taken to be dead; a network disk may lag by 60
PRIOR_SECONDS, PRIOR_SHARE = 3, 0.2  # the lesser of these, at the planned pace, is added to what has been seen


class Standing(NamedTuple):
    share: float  # of the sampling, by its planned seconds
    jobs_done: int
    jobs_begun: int
    jobs: int
    elapsed: float
    left: float | None  # seconds, if that can be told


class Progress:
    def __init__(self, orders_file: Path) -> None:
        self.orders, self._folder = Orders.read(orders_file), progress_folder(orders_file)
        self._planned = {
            progress_file(orders_file, job.name).name: sum(job.seconds) for job in self.orders.batches.values()
        }
        self._done: dict[str, float] = {}
        self._ended: set[str] = set()

    def standing(self) -> Standing:
        self._read()
        total, done = sum(self._planned.values()), sum(self._done.values())
        elapsed, jobs = time.time() - self.orders.began, len(self._planned)
        at_once = 0 if self.orders.on_cluster else min(self.orders.cores, jobs)
        prior = min(PRIOR_SECONDS, PRIOR_SHARE * total / max(at_once, 1))
        pace = (done + prior * at_once) / (elapsed + prior)
        left = max(total - done, 0) / pace if pace else None
        share = 1 if len(self._ended) == jobs else min(done / total, 0.999)
        return Standing(share, len(self._ended), len(self._done), jobs, elapsed, left)

    def _read(self) -> None:
        """A file that is being written just now is read the next time."""
        for file in self._folder.glob("*"):
            if file.name in self._planned and file.name not in self._ended:
                with contextlib.suppress(OSError, ValueError):
                    self._done[file.name], has_ended = json.loads(file.read_bytes())
                    self._ended |= {file.name} if has_ended else set()


@contextlib.contextmanager
def pulsing(state: Path) -> Iterator[None]:
    """Show that a run is alive, to machines that its lock may not reach."""
    file, stop = (state / PULSE).absolute(), threading.Event()
    file.write_text(json.dumps([socket.gethostname(), os.getpid()]), encoding="utf-8")

    def beat() -> None:
        while not stop.wait(PULSE_SECONDS):
            with contextlib.suppress(OSError):
                os.utime(file)

    threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        stop.set()
        file.unlink(missing_ok=True)


def running_host(state: Path) -> str | None:
    """The machine on which a run is at work, if one is."""
    try:
        host, process = json.loads((state / PULSE).read_bytes())
        beaten = (state / PULSE).stat().st_mtime
        if host != socket.gethostname():
            return str(host) if time.time() - beaten < SILENCE else None
        runner = psutil.Process(process)
        is_the_same = runner.create_time() < beaten + PULSE_SECONDS  # and not a later one with its number
        return str(host) if is_the_same and runner.status() != psutil.STATUS_ZOMBIE else None
    except (OSError, ValueError, TypeError, psutil.Error):
        return None
