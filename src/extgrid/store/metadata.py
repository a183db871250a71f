"""What a raw file says about its numbers: what they rest on, and what they cost."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from extgrid.files import replacing
from extgrid.store import integrity
from extgrid.store.shards import Shard
from extgrid.user_code.files import LoadedFile

# For each thing that the user gave, its name in a message and a text that changes when it does.
Inputs = Sequence[Sequence[str]]


class Metadata(NamedTuple):
    """The field names are part of the stored format. Earlier files lack some of those that have defaults."""

    code: str  # the digest of the package that gave the fingerprints
    integrands: list[str]  # their identities, in the order of the file's axis; one with several outputs stands alone
    inputs: Mapping[str, Inputs]  # of each integrand
    fingerprints: dict[str, str]  # the package's answer to each probe, by the probe's key
    sampler_inputs: Inputs = ()
    seconds: Sequence[Any] = ()  # of one repetition (dimension, integrand, n); empty if it was not timed
    warnings: Sequence[str] = ()  # from the user's code
    algorithms: Mapping[str, int] | None = None  # their versions; one that is not named was at version 1
    loaded: Sequence[LoadedFile] | None = None  # code that the job loaded beyond its inputs; None if not recorded
    accepted: Sequence[str] = ()  # edits since the sampling that the user declared harmless


def read_raw_file(folder: Path, shard: Shard, seed: int) -> tuple[bytes, Metadata]:
    """Return a raw file's NetCDF data and its metadata, or raise `DamageError`."""
    netcdf, fields = integrity.read(shard.file(folder), shard.full_name(seed))
    if fields.get("loaded"):
        fields["loaded"] = [LoadedFile(*file) for file in fields["loaded"]]
    return netcdf, Metadata(**fields)


@contextlib.contextmanager
def new_raw_file(folder: Path, shard: Shard, seed: int, metadata: Metadata) -> Iterator[Path]:
    """Yield a temporary path for the NetCDF data. It then gets the metadata, and becomes the shard's raw file."""
    with replacing(shard.file(folder)) as temporary:
        yield temporary
        integrity.append(temporary, shard.full_name(seed), metadata._asdict())
