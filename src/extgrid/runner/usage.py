"""What a job used, in the columns of Snakemake's benchmarks. Snakemake would measure only a step's stand-in."""

import contextlib
import datetime
import resource
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import psutil

MEGABYTE = 2**20
BLOCK = 512  # bytes, in which the system counts reading and writing


@contextlib.contextmanager
def recording(file: Path) -> Iterator[None]:
    """Seconds and megabytes, for the whole process."""
    start, cpu_before = time.monotonic(), time.process_time()
    yield
    seconds, cpu = time.monotonic() - start, time.process_time() - cpu_before
    used, memory = resource.getrusage(resource.RUSAGE_SELF), psutil.Process().memory_full_info()
    sizes = {
        "max_rss": used.ru_maxrss * (1 if sys.platform == "darwin" else 1024),
        **{f"max_{kind}": getattr(memory, kind, 0) for kind in ("vms", "uss", "pss")},  # these at the end
        "io_in": used.ru_inblock * BLOCK,
        "io_out": used.ru_oublock * BLOCK,
    }
    row = {"s": f"{seconds:.2f}", "h:m:s": str(datetime.timedelta(seconds=int(seconds)))}
    row |= {name: f"{size / MEGABYTE:.2f}" for name, size in sizes.items()}
    row |= {"mean_load": f"{100 * cpu / seconds:.2f}", "cpu_time": f"{cpu:.2f}"}
    with contextlib.suppress(OSError):  # it is no reason to lose the job's work
        file.write_text("\t".join(row) + "\n" + "\t".join(row.values()) + "\n", encoding="utf-8")
