"""Raw files, each the work of one job. A path says all that its file holds, and what made it:

    raw/v1_seed2014/hilbert~scrambled-vdc/cusp+smooth@5d41402abc4b/d2+3/n2^0..14/r0..999.nc

That is the format version, the seed, the sampler, the integrands with a digest of their code and the
sampler's, the dimensions, the sample sizes and the repetitions.
"""

import functools
import itertools
import math
import re
import struct
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from extgrid.study.samplers import SamplerName

FORMAT_VERSION = 1
PATTERN = r"([\w~-]+)/([\w+-]+)@(\w+)/d([\d+]+)/n([\d+^.]+)/r(\d+)\.\.(\d+)"


class Shard(NamedTuple):
    """Every combination of some integrands, dimensions, sizes and repetitions, for one sampler."""

    sampler: SamplerName
    slugs: tuple[str, ...]  # the integrands, as they are spelled in paths
    digest: str
    dimensions: tuple[int, ...]
    sizes: tuple[int, ...]
    repetitions: range

    @staticmethod
    @functools.cache  # Snakemake asks several times for each job
    def parse(name: str) -> "Shard":
        match = re.fullmatch(PATTERN, name)
        if match is None:
            raise ValueError(f"{name} does not name a raw file")
        sampler, slugs, digest, dimensions, sizes, first, last = match.groups()
        return Shard(
            SamplerName.parse(sampler.replace("~", "/")),
            tuple(slugs.split("+")),
            digest,
            tuple(map(int, dimensions.split("+"))),
            tuple(sorted(n for part in sizes.split("+") for n in _read_sizes(part))),
            range(int(first), int(last) + 1),
        )

    @property
    def name(self) -> str:
        return (
            f"{self.sampler.label.replace('/', '~')}/{'+'.join(self.slugs)}@{self.digest}"
            f"/d{'+'.join(map(str, self.dimensions))}/n{write_sizes(self.sizes)}"
            f"/r{self.repetitions[0]}..{self.repetitions[-1]}"
        )

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.dimensions), len(self.slugs), len(self.sizes), len(self.repetitions)

    def file(self, folder: Path) -> Path:
        return folder / f"{self.name}.nc"


def raw_folder(results: Path, seed: int) -> Path:
    return results / "raw" / f"v{FORMAT_VERSION}_seed{seed}"


def slug(integrand: str) -> str:
    """A name as it is spelled in paths. The digest beside it tells apart names that are spelled alike."""
    return re.sub(r"[^A-Za-z0-9-]", "_", integrand)[:30]


def write_sizes(sizes: Sequence[int]) -> str:
    """List sizes, with runs of powers of two and three shortened."""
    left, parts = set(sizes), []
    for base in (2, 3):
        for present, run in itertools.groupby(range(33), [base**k in left for k in range(33)].__getitem__):
            if present and len(exponents := list(run)) > 2:
                parts.append(f"{base}^{exponents[0]}..{exponents[-1]}")
                left -= {base**k for k in exponents}
    return "+".join([*parts, *map(str, sorted(left))])


def _read_sizes(part: str) -> list[int]:
    if run := re.fullmatch(r"(\d)\^(\d\d?)\.\.(\d\d?)", part):
        return [int(run[1]) ** k for k in range(int(run[2]), int(run[3]) + 1)]
    return [int(part)]


def is_whole(file: Path) -> bool:
    """Whether a NetCDF-4 file is as long as its HDF5 superblock says, which is far quicker than opening it."""
    with file.open("rb") as stream:
        head = stream.read(64)
    if len(head) < 64 or not head.startswith(b"\x89HDF\r\n\x1a\n"):
        return False
    (end,) = struct.unpack_from("<Q", head, {0: 40, 1: 44}.get(head[8], 28))
    return file.stat().st_size >= end


def values_in(shard: Shard) -> int:
    return math.prod(shard.shape)
