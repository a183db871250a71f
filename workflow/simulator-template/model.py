"""Runs an external program for one point. To use your own, change the command and the reading of its output."""

import subprocess
import sys
from pathlib import Path

PROGRAM = Path(__file__).with_name("borehole.py")
TIMEOUT_SECONDS = 60  # a program that hangs is stopped, and counts as failed


def flow(**inputs: float) -> float:
    """Take one number for each of the study's `inputs`, and return the output.

    An exception marks the point as failed, and its message goes into failures.csv.
    """
    arguments = [f"{name}={value}" for name, value in inputs.items()]
    command = [sys.executable, "-I", "-S", str(PROGRAM), *arguments]  # -I and -S make Python start quickly
    run = subprocess.run(command, capture_output=True, text=True, timeout=TIMEOUT_SECONDS, check=False)
    if run.returncode != 0:
        last_line = run.stderr.strip().rpartition("\n")[2]
        raise RuntimeError(f"{PROGRAM.name} ended with status {run.returncode}: {last_line or 'it gave no message'}")
    try:
        return float(run.stdout)
    except ValueError:
        raise RuntimeError(f"{PROGRAM.name} printed {run.stdout[:200]!r}, which is not a number") from None
