"""Reading and writing raw files. docs/results.md describes their formats.

A file of format 3 contains any number of shards. Their numbers are concatenated in the NetCDF variable `numbers`, and
the index at the file's end lists the shards. A file of format 2 contains the one shard that its path describes.
"""

import dataclasses
import functools
import math
import re
import secrets
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from extgrid.arguments import Floats
from extgrid.files import replacing
from extgrid.settings.study import Study
from extgrid.store import digests, integrity
from extgrid.store.integrity import DamageError
from extgrid.store.metadata import Metadata
from extgrid.store.shards import RAW_FORMAT, Shard, slug

NUMBERS = "numbers"
SET_ASIDE = ".aside"  # the ending of a damaged file; version 0.2.0 gave it to any invalid one
FILES_IN_MEMORY = 4


class ShardData(NamedTuple):
    shard: Shard
    metadata: Metadata
    numbers: Floats  # (variable, dimension, output of each integrand, term, repetition)


class RawFile(NamedTuple):
    path: Path
    name: str  # which its checksum includes
    checksum: bytes  # as it was when the file's index was read; empty if there is none
    written: int  # nanoseconds

    @classmethod
    def at(cls, path: Path, name: str = "", checksum: bytes = b"") -> "RawFile":
        return cls(path, name, checksum, path.stat().st_mtime_ns)


@dataclasses.dataclass(frozen=True, eq=False)
class StoredShard:
    shard: Shard
    metadata: Metadata
    file: RawFile
    offset: int | None = None  # of its numbers in a file of format 3
    shape: Sequence[int] = ()

    def place_of(self, identity: str) -> int:
        """Return the index of an integrand in the shard."""
        return self._places[identity]

    @functools.cached_property
    def _places(self) -> dict[str, int]:
        return {identity: k for k, identity in enumerate(self.metadata.integrands)}


def raw_files_in(folder: Path, pattern: str = "*/*") -> list[Path]:
    """Return the files of format 3, which are in one folder for each plan."""
    return sorted(filter(is_named_as_raw_file, folder.glob(f"{pattern}.nc")))


def new_path(folder: Path, prefix: str) -> Path:
    """Return a name that no other process, not even another attempt at the same job, will write to."""
    return folder / f"{prefix}-{secrets.token_hex(4)}.nc"


def is_named_as_raw_file(path: Path) -> bool:
    return bool(re.fullmatch(r"\w+-[0-9a-f]{8}", path.stem))


def write_raw_file(path: Path, study: Study, contents: Sequence[ShardData]) -> None:
    import netCDF4  # and not xarray, which takes longer to import than many jobs take to run

    with replacing(path) as temporary:
        with netCDF4.Dataset(temporary, "w") as dataset:
            dataset.setncatts(digests.attributes(study, RAW_FORMAT))
            numbers = np.concatenate([data.numbers.ravel() for data in contents])
            dataset.createDimension("number", len(numbers))
            dataset.createVariable(NUMBERS, "f8", ("number",), fill_value=np.nan, contiguous=True)[:] = numbers
        integrity.append(temporary, _name(path, study.seed), {"shards": [_index_entry(data) for data in contents]})


def read_index(path: Path, study: Study) -> Iterator[StoredShard]:
    """Yield those shards of a file of format 3 whose samplers the study has, or raise `DamageError`."""
    name, offset = _name(path, study.seed), 0
    index, checksum = integrity.read(path, name)
    file = RawFile.at(path, name, checksum)
    for entry in index["shards"]:
        if sampler := study.samplers_by_path.get(entry["shard"]["sampler"]):
            fields = entry["metadata"]
            metadata = Metadata.from_json(fields | {"inputs": dict.fromkeys(fields["integrands"], fields["inputs"])})
            shard = Shard.from_json(entry["shard"], sampler, tuple(map(slug, metadata.integrands)))
            yield StoredShard(shard, metadata, file, offset, entry["shape"])
        offset += math.prod(entry["shape"])


def read_format_2(path: Path, shard: Shard, seed: int) -> StoredShard:
    """Read the metadata of a file of format 2. Raise `DamageError` if the file is not as it was written."""
    fields, checksum = integrity.read(path, shard.full_name(seed))
    return StoredShard(shard, Metadata.from_json(fields), RawFile.at(path, shard.full_name(seed), checksum))


class NumberReader:
    """Reads the numbers of stored shards, and keeps the last few files in memory."""

    def __init__(self, study: Study) -> None:
        self._variables = study.variables
        self._numbers_in = functools.lru_cache(FILES_IN_MEMORY)(self._read)

    def numbers(self, stored: StoredShard) -> Floats:
        """Return a shard's numbers as in `ShardData`. Raise `DamageError` if its file has changed since indexing.

        A variable that was added to the measure since the file was written is NaN.
        """
        numbers = self._numbers_in(stored.file)
        if stored.offset is not None:
            numbers = numbers[stored.offset : stored.offset + math.prod(stored.shape)].reshape(stored.shape)
        if gained := len(self._variables) - len(numbers):
            return np.concatenate([numbers, np.full((gained, *numbers.shape[1:]), np.nan)])
        return numbers

    def _read(self, file: RawFile) -> Floats:
        import netCDF4

        netcdf, checksum = integrity.read_netcdf(file.path, file.name)
        if checksum != file.checksum:
            raise DamageError(file.path)
        with netCDF4.Dataset(file.path.name, memory=netcdf) as raw:
            raw.set_auto_mask(False)
            if NUMBERS in raw.variables:
                return raw[NUMBERS][:]
            return np.stack([raw[name][:] for name in self._variables if name in raw.variables])


def _name(path: Path, seed: int) -> str:
    return f"{seed}/{path.parent.name}/{path.stem}"


def _index_entry(data: ShardData) -> dict[str, Any]:
    """Describe a shard for the index. All its integrands have the same inputs, so those are stored once."""
    metadata = data.metadata._asdict() | {"inputs": data.metadata.inputs[data.metadata.integrands[0]]}
    return {"shard": data.shard.as_json(), "shape": data.numbers.shape, "metadata": metadata}
