"""A shard is a part of a study's grid that is computed and stored as one array.

Raw files of formats 1 and 2 contain one shard each, and their paths say which:

    raw/v2_seed2014/hilbert~scrambled-vdc/cusp+smooth@5d41402abc4b/d2+3/n2^0..14/r0..999.nc

That is the format version, the seed, the sampler, the integrands, the digest, the dimensions, the sample sizes and the
repetitions. A user's sampler is spelled own~name_hash, and an integrand with parameters name-hash.
"""

import bisect
import contextlib
import functools
import hashlib
import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from extgrid.arguments import MAX_POINTS
from extgrid.catalogue.samplers import SamplerName
from extgrid.store.summation import split_at_blocks

FORMAT_VERSION = 1  # of estimates.nc
RAW_FORMAT = 3
AXES = ("dimension", "integrand", "n", "repetition")
INTEGRAL = "integral"  # the variable of estimates.nc for exact values that a user's function gave
FAILURES = "failures"  # the variable of estimates.nc that counts each combination's replaced values
PATTERN = r"([\w~-]+)/([\w+-]+)@(\w+)/d([\d+]+)/n([\d+^.]+)/r(\d+)\.\.(\d+)"


class Shard(NamedTuple):
    """Every combination of some integrands, dimensions and repetitions, for one sampler.

    For each combination it stores a list of terms, which are one of three things:

    - the finished estimates at its `sizes`, if it has no `points`;
    - the function's value at each of its `points`, if it `holds_values`;
    - or else one sum for each of its `ends`. If its points are the first of their design, that is the total up to
      that end. Otherwise it is the sum within the block that has that end. store/summation.py says why.
    """

    sampler: SamplerName
    slugs: tuple[str, ...]  # the integrands, as they are spelled in paths
    digest: str  # which keeps apart the work of different code
    dimensions: tuple[int, ...]
    sizes: tuple[int, ...]
    repetitions: range
    points: range = range(0)  # of the design of the largest size
    block_size: int = 1
    design: int = 0  # as in store/designs.py
    holds_values: bool = False
    failed_before: bool = False  # it is planned because its points failed in an earlier run
    generation: int = 0  # a forced run starts a later generation, which supersedes all earlier work

    # The terms of a range of points

    @property
    def ends(self) -> Sequence[int]:
        return _ends(self.points, self.sizes, self.block_size)

    @property
    def term_count(self) -> int:
        return len(self.sizes if not self.points else self.points if self.holds_values else self.ends)

    def last_end(self, n: int) -> int:
        """Return the end of its last term that lies within the first n points."""
        if self.holds_values:
            return min(self.points.stop, n)
        count = bisect.bisect_right(self.ends, n)
        return self.ends[count - 1] if count else self.points.start

    def next_start(self, point: int) -> int:
        """Return the first point, from this one on, at which its terms can continue those of another shard."""
        if self.holds_values or point == self.points.start:
            return point
        return MAX_POINTS if self.points.start == 0 else math.ceil(point / self.block_size) * self.block_size

    def terms_for(self, points: range) -> list[int]:
        """Return the indices of the stored sums that add up to the sum over `points`."""
        first, last = bisect.bisect_right(self.ends, points.start), bisect.bisect_left(self.ends, points.stop)
        return [*(k for k in range(first, last) if self.points.start and self.ends[k] % self.block_size == 0), last]

    def as_json(self) -> dict[str, Any]:
        """Return its fields for JSON, except the integrands, which raw files and plans list in different ways."""
        fields = self._asdict() | {"sampler": self.sampler.path}
        del fields["slugs"]
        return {key: [value.start, value.stop] if isinstance(value, range) else value for key, value in fields.items()}

    @staticmethod
    def from_json(fields: Mapping[str, Any], sampler: SamplerName, slugs: tuple[str, ...]) -> "Shard":
        shard = Shard(**{**fields, "sampler": sampler, "slugs": slugs})
        return shard._replace(
            dimensions=tuple(shard.dimensions),
            sizes=tuple(shard.sizes),
            repetitions=range(*shard.repetitions),
            points=range(*shard.points),
        )

    # Its path in formats 1 and 2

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
        """All its pairs of dimension and sample size."""
        return list(itertools.product(self.dimensions, self.sizes))

    def full_name(self, seed: int) -> str:
        """Return the name that the file's checksum includes."""
        return f"{seed}/{self.name}"

    def file(self, folder: Path) -> Path:
        return folder / f"{self.name}.nc"


@functools.lru_cache(256)
def _ends(points: range, sizes: tuple[int, ...], block_size: int) -> list[int]:
    block_ends = [block.stop for block in split_at_blocks(points, block_size)] if points.start else [points.stop]
    return sorted({*block_ends, *(n for n in sizes if points.start < n < points.stop)})


class Cell(NamedTuple):
    """One combination of sampler, integrand, dimension and sample size, in one design."""

    sampler: SamplerName
    integrand: str
    d: int
    n: int
    design: int = 0


def raw_folder(results: Path, seed: int, version: int = RAW_FORMAT) -> Path:
    return results / "raw" / f"v{version}_seed{seed}"


def shards_in(folder: Path, ending: str = ".nc") -> Iterator[tuple[Shard, Path]]:
    """Yield the files under a folder that are named as raw files of formats 1 and 2 are."""
    for file in sorted(folder.glob(f"*/*/d*/n*/r*{ending}")):
        with contextlib.suppress(ValueError):
            yield Shard.parse(file.relative_to(folder).as_posix().removesuffix(ending)), file


@functools.cache
def slug(identity: str) -> str:
    """Return a problem's name for use in paths. The digest and the metadata distinguish names with the same slug."""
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
