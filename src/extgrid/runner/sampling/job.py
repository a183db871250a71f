"""A job of the rule `sample`. It computes in a worker process, so that it survives a crash of the user's code."""

import os
import signal
import subprocess
import sys

from extgrid.runner.sampling.files import EMPTY_JOB, JobFolder
from extgrid.runner.sampling.stopping import STOP_SIGNALS

MAX_CRASHES = 10  # in one job; after so many, the other integrands would probably crash too


def run_job(folder: JobFolder, number: int, worker: list[str]) -> bool:
    """Do those of the job's tasks that no earlier attempt has saved.

    `worker` is the command that does so. Return True unless an integrand crashed or stopped with an error.
    """
    if number == EMPTY_JOB:
        return True
    if "SLURM_JOB_ID" in os.environ:
        folder.slurm_flag.touch()
    status = folder.status(number)
    status.attempts, status.crashed = status.attempts + 1, []
    while len(status.crashed) < MAX_CRASHES:
        folder.save_status(number, status)
        folder.current(number).write_bytes(b"")
        exit_code = _run_worker(worker)
        integrand = folder.current(number).read_bytes().partition(b"\0")[0].decode()
        if not integrand:  # the worker did not crash, and has printed any errors itself
            return exit_code == 0 and not status.crashed
        print(f"extgrid: {_crash_message(integrand, exit_code)}", file=sys.stderr, flush=True)
        status = folder.status(number)
        status.crashed.append(integrand)
    return False


def _run_worker(command: list[str]) -> int:
    """Run the worker and return its exit code. On a stop signal, interrupt it and wait while it saves its work."""
    was_stopped = False
    with subprocess.Popen(command) as process:

        def stop(*_: object) -> None:
            nonlocal was_stopped
            was_stopped = True
            process.send_signal(signal.SIGINT)

        handlers = {number: signal.signal(number, stop) for number in STOP_SIGNALS}
        exit_code = process.wait()
    for number, handler in handlers.items():
        signal.signal(number, handler)
    if was_stopped:
        raise KeyboardInterrupt
    return exit_code


def _crash_message(integrand: str, exit_code: int) -> str:
    how = signal.strsignal(-exit_code) if exit_code < 0 else f"exit status {exit_code}"
    cause = "; it may have been killed, or run out of memory or time" if exit_code == -signal.SIGKILL else ""
    return f"the process that was computing {integrand} died ({how}){cause}"
