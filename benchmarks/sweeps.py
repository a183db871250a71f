"""How a run's time, memory and files grow with the number of swept integrands."""

import os
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

from benchmarks.scaling import EXTGRID
from benchmarks.timing import header, row

COUNTS = (2000, 20_000)
MODEL = "def call(x, strike, rate):\n    return (rate + x.sum(axis=1) - strike).clip(0)\n"
STUDY = """\
dimensions: 2
sizes: [16, 64, 256]
repetitions: 8
integrands: {function: model.py:call, parameter_table: cases.csv}
"""


class Usage(NamedTuple):
    seconds: float  # of processor time, in all processes
    megabytes: float  # at the peak of the largest process


def _usage(folder: Path, *options: str) -> Usage:
    command = [*EXTGRID, "run", "study.yaml", "--cores", "2", *options]
    with (folder / "output.txt").open("w") as output:
        process = subprocess.Popen(command, cwd=folder, stdout=output, stderr=output)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise RuntimeError((folder / "output.txt").read_text())
    return Usage(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1.024e-3)  # Linux counts in KiB


def _measured(count: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model.py").write_text(MODEL)
        (folder / "study.yaml").write_text(STUDY)
        cases = "".join(f"{0.5 + k / count:.6f},{k % 7 / 100}\n" for k in range(count))
        (folder / "cases.csv").write_text(f"strike,rate\n{cases}")
        dry_run = min(_usage(folder, "--dry-run") for _ in range(3))
        whole_run, again = _usage(folder), _usage(folder)
        files = [file for file in (folder / "results").rglob("*") if file.is_file()]
        return {
            "A dry run: processor seconds": dry_run.seconds,
            "The whole run: processor seconds": whole_run.seconds,
            "The same again, with nothing to do: processor seconds": again.seconds,
            "The largest process: peak MB": max(dry_run.megabytes, whole_run.megabytes, again.megabytes),
            "Files in results/": len(files),
            "Their MB": sum(file.stat().st_size for file in files) / 1e6,
        }


def growth() -> None:
    small, large = map(_measured, COUNTS)
    header("Measured", *(f"{count:,} integrands" for count in COUNTS), "Ratio")
    for label in small:
        row(label, small[label], large[label], large[label] / small[label])
