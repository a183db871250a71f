"""A shard is the part of a study's grid that one raw file holds. The file's path says which part that is:

    raw/v2_seed2014/hilbert~scrambled-vdc/cusp+smooth@5d41402abc4b/d2+3/n2^0..14/r0..999.nc

That is the format version, the seed, the sampler, the integrands, a digest that keeps apart the work of
different code, the dimensions, the sample sizes and the repetitions. The file's metadata says whether it is valid.
A user's sampler is spelled own~name_hash, and an integrand with parameters name-hash.
"""

import contextlib
import functools
import hashlib
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from extgrid.catalogue.samplers import SamplerName

FORMAT_VERSION = 1  # of estimates.nc
RAW_FORMAT = 2
AXES = ("dimension", "integrand", "n", "repetition")
INTEGRAL = "integral"  # the variable of estimates.nc for exact values that a user's function gave
FAILURES = "failures"  # the variable of estimates.nc that counts each cell's replaced values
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
            f"{self.sampler.path}/{'+'.join(self.slugs)}@{self.digest}"
            f"/d{'+'.join(map(str, self.dimensions))}/n{write_sizes(self.sizes)}"
            f"/r{self.repetitions[0]}..{self.repetitions[-1]}"
        )

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.dimensions), len(self.slugs), len(self.sizes), len(self.repetitions)

    @property
    def size(self) -> int:
        """The number of its estimates, for each output."""
        return math.prod(self.shape)

    @property
    def designs(self) -> list[tuple[int, int]]:
        """Each dimension with each size."""
        return list(itertools.product(self.dimensions, self.sizes))

    def full_name(self, seed: int) -> str:
        """The name that the file's checksum includes."""
        return f"{seed}/{self.name}"

    def file(self, folder: Path) -> Path:
        return folder / f"{self.name}.nc"


class Cell(NamedTuple):
    """The repetitions of one estimate."""

    sampler: SamplerName
    integrand: str
    d: int
    n: int


def raw_folder(results: Path, seed: int, version: int = RAW_FORMAT) -> Path:
    return results / "raw" / f"v{version}_seed{seed}"


def shards_in(folder: Path, ending: str = ".nc") -> Iterator[tuple[Shard, Path]]:
    """The files under a folder that are named as raw files are."""
    for file in sorted(folder.glob(f"*/*/d*/n*/r*{ending}")):
        with contextlib.suppress(ValueError):
            yield Shard.parse(file.relative_to(folder).as_posix().removesuffix(ending)), file


@functools.lru_cache(4096)
def slug(identity: str) -> str:
    """A problem as it is spelled in paths. The digest and the metadata tell apart names that are spelled alike."""
    name, _, parameters = identity.partition(" {")
    spelled = re.sub(r"[^A-Za-z0-9-]", "_", name)[:30]
    return f"{spelled}-{hashlib.sha256(identity.encode()).hexdigest()[:10]}" if parameters else spelled


@functools.lru_cache(4096)
def write_sizes(sizes: tuple[int, ...]) -> str:
    """List sizes, with runs of three or more powers of two, or of three, shortened."""
    left, parts = set(sizes), []
    for base in (2, 3):
        for exponents in _runs([k for k in range(33) if base**k in left]):
            if len(exponents) > 2:
                parts.append(f"{base}^{exponents[0]}..{exponents[-1]}")
                left -= {base**k for k in exponents}
    return "+".join([*parts, *map(str, sorted(left))])


def _runs(numbers: Sequence[int]) -> list[list[int]]:
    runs: list[list[int]] = []
    for number in numbers:
        if runs and runs[-1][-1] == number - 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    return runs


def _read_sizes(part: str) -> list[int]:
    if run := re.fullmatch(r"(\d)\^(\d\d?)\.\.(\d\d?)", part):
        return [int(run[1]) ** k for k in range(int(run[2]), int(run[3]) + 1)]
    return [int(part)]
