"""Reading raw files of format 1 in another process, because on a damaged one HDF5 can crash or loop for ever."""

import enum
import signal
import struct
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from extgrid.catalogue.samplers import SamplerName
from extgrid.child_process import ChildDiedError, results_of
from extgrid.errors import StudyError
from extgrid.store.shards import Shard, slug

CPU_SECONDS = 3  # for one file, of which an intact one needs at most a tenth. Waiting for a disk does not count
CRASHES = (signal.SIGPROF, signal.SIGSEGV, signal.SIGBUS, signal.SIGABRT, signal.SIGFPE)


class Condition(enum.Enum):
    SOUND = "sound"
    DAMAGED = "damaged"
    ZEROS = "zeros"  # the checksum of zeros is zero, so a wiped block passes HDF5's own test


def inspect(files: Sequence[tuple[Path, Shard]], seed: int, variables: Sequence[str]) -> list[Condition]:
    """Return each file's condition. One that crashes the reader is damaged, and a new reader goes on after it."""
    conditions: list[Condition] = []
    while remaining := files[len(conditions) :]:
        try:
            for condition in results_of(_read_each, remaining, seed, variables):
                conditions.append(condition)
        except ChildDiedError as error:
            if -error.exit_code not in CRASHES:
                message = f"could not check the raw files of format 1 ({error}); run the same command again"
                raise StudyError(message) from None
            conditions.append(Condition.DAMAGED)
    return conditions


def _read_each(files: Sequence[tuple[Path, Shard]], seed: int, variables: Sequence[str]) -> Iterator[Condition]:
    import netCDF4

    for path, shard in files:
        data = path.read_bytes()
        signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS)  # which ends the process, even inside a C library
        try:
            with netCDF4.Dataset(path, memory=data) as raw:
                condition = _condition(raw, shard, seed, variables) if _is_whole(data) else Condition.DAMAGED
        except Exception:  # netCDF4 has many exceptions for a bad file
            condition = Condition.DAMAGED
        signal.setitimer(signal.ITIMER_PROF, 0)
        yield condition


def _is_whole(data: bytes) -> bool:
    """Return whether a NetCDF-4 file is as long as its HDF5 superblock says."""
    superblock_version = data[8]
    (end,) = struct.unpack_from("<Q", data, {0: 40, 1: 44}.get(superblock_version, 28))
    return data.startswith(b"\x89HDF\r\n\x1a\n") and len(data) >= end


def _condition(raw: Any, shard: Shard, seed: int, variables: Sequence[str]) -> Condition:
    raw.set_auto_mask(False)
    slugs = tuple(map(slug, raw["integrand"][:]))
    dimensions, sizes, repetitions = (tuple(raw[axis][:].tolist()) for axis in ("dimension", "n", "repetition"))
    stated = Shard(SamplerName.parse(raw.sampler), slugs, raw.digest, dimensions, sizes, shard.repetitions)
    if stated != shard or raw.seed != seed or repetitions != tuple(shard.repetitions):
        return Condition.DAMAGED
    for name in variables:
        values = raw[name][:]
        if values.shape != shard.shape or not np.isfinite(values).all():
            return Condition.DAMAGED
        # Each of HDF5's chunks must contain some value other than zero.
        held = values != 0
        for axis, side in enumerate(raw[name].chunking()):
            held = np.logical_or.reduceat(held, np.arange(0, values.shape[axis], side), axis=axis)
        if not held.all():
            return Condition.ZEROS
    return Condition.SOUND
