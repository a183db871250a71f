"""Reading raw files of format 1 in another process, because on a damaged one HDF5 can crash or loop for ever."""

import enum
import json
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from extgrid.catalogue.samplers import SamplerName
from extgrid.errors import StudyError
from extgrid.store.shards import Shard, is_whole, slug

CPU_SECONDS = 3  # for one file, where a sound one takes a tenth at most. Waiting for a slow disk does not count


class Verdict(enum.Enum):
    SOUND = "sound"
    DAMAGED = "damaged"
    ZEROS = "zeros"  # the checksum of zeros is zero, so a wiped block passes HDF5's own test


def inspect(files: Sequence[tuple[Path, Shard]], seed: int, variables: Sequence[str]) -> list[Verdict]:
    """Return a verdict for each file. A file that the reader dies on is damaged, and a new reader goes on from it."""
    verdicts: list[Verdict] = []
    while len(verdicts) < len(files):
        left = [(str(path), shard.name) for path, shard in files[len(verdicts) :]]
        command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
        reader = subprocess.run(command, input=json.dumps([left, seed, variables]), text=True, capture_output=True)
        verdicts += map(Verdict, reader.stdout.split())
        if -reader.returncode in (signal.SIGPROF, signal.SIGSEGV, signal.SIGBUS, signal.SIGABRT, signal.SIGFPE):
            verdicts.append(Verdict.DAMAGED)
        elif reader.returncode:
            last_words = reader.stderr.strip().rpartition("\n")[2] or f"exit status {reader.returncode}"
            raise StudyError(f"could not check the raw files of format 1 ({last_words}); run the same command again")
    return verdicts[: len(files)]


def serve() -> None:
    """The reader's side."""
    import netCDF4

    files, seed, variables = json.load(sys.stdin)
    for path, name in files:
        data = Path(path).read_bytes()
        signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS)  # which ends the process, even inside a C library
        try:
            with netCDF4.Dataset(path, memory=data) as raw:
                whole = is_whole(Path(path))
                verdict = _verdict(raw, Shard.parse(name), seed, variables) if whole else Verdict.DAMAGED
        except Exception:  # netCDF4 has many ways to refuse a file
            verdict = Verdict.DAMAGED
        signal.setitimer(signal.ITIMER_PROF, 0)
        print(verdict.value, flush=True)


def _verdict(raw: Any, shard: Shard, seed: int, variables: Sequence[str]) -> Verdict:
    raw.set_auto_mask(False)
    slugs = tuple(map(slug, raw["integrand"][:]))
    dimensions, sizes, repetitions = (tuple(raw[axis][:].tolist()) for axis in ("dimension", "n", "repetition"))
    stated = Shard(SamplerName.parse(raw.sampler), slugs, raw.digest, dimensions, sizes, shard.repetitions)
    if stated != shard or raw.seed != seed or repetitions != tuple(shard.repetitions):
        return Verdict.DAMAGED
    for name in variables:
        values = raw[name][:]
        if values.shape != shard.shape or not np.isfinite(values).all():
            return Verdict.DAMAGED
        held = values != 0
        for axis, side in enumerate(raw[name].chunking()):
            held = np.logical_or.reduceat(held, np.arange(0, values.shape[axis], side), axis=axis)
        if not held.all():
            return Verdict.ZEROS
    return Verdict.SOUND
