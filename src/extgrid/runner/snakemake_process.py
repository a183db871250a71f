"""Snakemake as a child process of `extgrid run`: starting it, and stopping it with all its jobs."""

import contextlib
import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO

import psutil

from extgrid.runner import steps
from extgrid.runner.snakemake_options import SITE_PROFILE

STOP_SECONDS = 30  # for Snakemake to cancel its jobs, after which it is killed
PR_SET_PDEATHSIG = 1  # from Linux's prctl.h


@contextlib.contextmanager
def snakemake(arguments: Sequence[str], cwd: Path, stderr: IO[bytes] | None = None) -> Iterator[subprocess.Popen]:
    """Start Snakemake. If it is still running when the block ends, as after Ctrl-C, stop it."""
    environment = {name: value for name, value in os.environ.items() if name != SITE_PROFILE}
    environment["PATH"] = os.pathsep.join([environment.get("PATH", ""), str(Path(sys.executable).parent)])
    prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None

    def prepare() -> None:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a shell makes its background commands ignore it
        if prctl:  # Snakemake must not keep running if `extgrid run` is killed
            prctl(PR_SET_PDEATHSIG, signal.SIGKILL)

    command = [sys.executable, "-P", "-m", "extgrid.runner.snakemake_main", *arguments]
    with subprocess.Popen(command, cwd=cwd, env=environment, stderr=stderr, preexec_fn=prepare) as process:
        try:
            yield process
        finally:
            _stop(process)


def _stop(process: subprocess.Popen) -> None:
    """Interrupt Snakemake and its local jobs, and kill it if it does not end in time.

    Snakemake itself would wait for those jobs. Ctrl-C in a terminal reaches them too, but `kill` and a notebook's
    interrupt do not.
    """
    process.send_signal(signal.SIGINT)
    deadline, interrupted = time.monotonic() + STOP_SECONDS, set[psutil.Process]()
    try:
        while process.poll() is None and time.monotonic() < deadline:
            for step in _steps_under(process.pid) - interrupted:
                interrupted.add(step)
                with contextlib.suppress(psutil.Error):
                    step.send_signal(signal.SIGINT)
            time.sleep(0.1)
    finally:
        process.kill()


def _steps_under(pid: int) -> set[psutil.Process]:
    """Return the study's steps among a process's descendants, with any programs that those have started."""
    found = set()
    for child in psutil.Process(pid).children(recursive=True):
        with contextlib.suppress(psutil.Error):  # it has ended meanwhile
            if steps.COMMAND[-1] in child.cmdline():
                found |= {child, *child.children(recursive=True)}
    return found
