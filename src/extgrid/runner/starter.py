"""Starting a local run's steps quickly, as copies of a process that has already imported what they need.

A step's command connects to the starter, and hands over its arguments, environment and open files. It then stands
in for the copy that does the work: each ends when the other does. Wherever it cannot connect, it works by itself.
"""

import contextlib
import gc
import importlib
import json
import os
import select
import shutil
import signal
import socket
import sys
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path

VARIABLE = "EXTGRID_STARTER"  # holds the session and the socket
FOR_SAMPLING = ("extgrid.runner.sample_job", "extgrid.planning.timing", "scipy.special")
FOR_LATER = (
    "extgrid.analysis.tables",
    "extgrid.figures",
    "extgrid.report.index",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_pdf",
)
STARTED = b"+"


def start(step: Callable[[], None]) -> Callable[[], None]:
    """Fork the starter, in whose copies `step` is run. Return what stops it; it also stops when this process dies."""
    folder, listener = Path(tempfile.mkdtemp(prefix="extgrid-")), socket.socket(socket.AF_UNIX)
    try:
        listener.bind(str(folder / "socket"))
        listener.listen(socket.SOMAXCONN)
        lifeline, held_end = os.pipe()
        sys.stdout.flush()
        child = os.fork()
    except OSError:
        listener.close()
        shutil.rmtree(folder)
        return lambda: None
    if child == 0:
        os.close(held_end)
        _serve(listener, lifeline, folder)
        step()
        sys.exit()
    listener.close()
    os.close(lifeline)
    os.environ[VARIABLE] = f"{os.getsid(0)}:{folder / 'socket'}"

    def stop() -> None:
        del os.environ[VARIABLE]
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
        os.close(held_end)
        shutil.rmtree(folder, ignore_errors=True)

    return stop


def delegate() -> int | None:
    """Have the starter do this process's step, and return its exit status; or None if there is no starter."""
    session, _, address = os.environ.pop(VARIABLE, "").partition(":")
    if session != str(os.getsid(0)):  # a scheduler's job must do its own work, even on the same machine
        return None
    request = json.dumps([sys.argv, str(Path.cwd()), dict(os.environ)]).encode()
    with socket.socket(socket.AF_UNIX) as line:
        try:
            line.connect(address)
            socket.send_fds(line, [STARTED], [1, 2])
            line.sendall(request + b"\n")
            if line.recv(1) != STARTED:
                return None
        except OSError:
            return None
        return (line.recv(1) or b"\1")[0]


def _serve(listener: socket.socket, lifeline: int, folder: Path) -> None:
    """Only a copy that is to run a step ever returns."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    for stream in range(3):  # or whoever reads the run's output would wait for this process too
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    with contextlib.suppress(Exception):  # a step will meet the same fault, and show it
        _prepare_sampling()
    to_import, has_served = list(FOR_LATER), False  # a run with nothing to do needs none of these
    while True:
        ready = select.select([listener.fileno(), lifeline], [], [], 0 if has_served and to_import else None)[0]
        if lifeline in ready:
            shutil.rmtree(folder, ignore_errors=True)
            os._exit(0)
        if ready:
            line, has_served = listener.accept()[0], True
            gc.freeze()  # or each copy's collector would touch, and so duplicate, every page
            if os.fork() == 0:
                listener.close()
                return _supervise(line)
            line.close()
        else:
            with contextlib.suppress(Exception):
                importlib.import_module(to_import.pop(0))


def _prepare_sampling() -> None:
    from extgrid.kernels.streams import repetition_keys

    for module in FOR_SAMPLING:
        importlib.import_module(module)
    repetition_keys(0, 0, 1)  # Numba takes long over the first kernel that it loads


def _supervise(line: socket.socket) -> None:
    """Fork the worker, which returns. Kill it if its command is killed, and pass on how it ended."""
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    streams = socket.recv_fds(line, 1, 2)[1]
    with line.makefile("rb") as file:
        request = file.readline()
    line.sendall(STARTED)
    if (worker := os.fork()) == 0:
        line.close()
        return _become(request, streams)

    def kill_when_abandoned() -> None:
        with contextlib.suppress(OSError):
            line.recv(1)
        os.kill(worker, signal.SIGKILL)

    threading.Thread(target=kill_when_abandoned, daemon=True).start()
    status = os.waitstatus_to_exitcode(os.waitpid(worker, 0)[1])
    with contextlib.suppress(OSError):
        line.sendall(bytes([status if status >= 0 else 128 - status]))
    os._exit(0)


def _become(request: bytes, streams: list[int]) -> None:
    import numpy as np

    sys.argv, folder, environment = json.loads(request)
    for number, stream in enumerate(streams, start=1):
        os.dup2(stream, number)
        os.close(stream)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    np.random.seed()  # noqa: NPY002 copies must not share the numbers of a model that uses the global generator
