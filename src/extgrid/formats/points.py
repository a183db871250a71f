"""Streaming points to a file, one block in memory at a time."""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TextIO

import numpy as np

from extgrid.arguments import Floats
from extgrid.files import replacing
from extgrid.kernels.streams import key_from
from extgrid.sampling import make_sampler
from extgrid.sampling.sampler import point_count

Blocks = Iterator[Floats]
Attributes = dict[str, str]


def export(n: int, d: int, curve: str, method: str, base: int | None, seed: int | None, output: Path | None) -> None:
    """Write the points of `extgrid.sample`: as CSV to standard output, or in the format of the file's ending."""
    sampler = make_sampler(point_count(n), d, curve, method, base)
    blocks = (block[0] for block in sampler.blocks(n, np.array([key_from(seed)], np.uint64)))
    if output is None:
        _write_rows(sys.stdout, blocks)
        return
    if output.suffix.lower() not in _WRITERS:
        raise ValueError(f"--output must end in {', '.join(_WRITERS)}, which {output} does not")
    settings = {"curve": curve, "method": method, "base": base, "seed": seed}
    with replacing(output) as temporary:
        attributes = {key: str(value) for key, value in settings.items() if value is not None}
        _WRITERS[output.suffix.lower()](temporary, blocks, (n, d), attributes)


def _write_rows(stream: TextIO, blocks: Blocks) -> None:
    for block in blocks:
        row = ",".join(["%r"] * block.shape[1]) + "\n"
        stream.write(row * len(block) % tuple(block.ravel().tolist()))
    stream.flush()


def _csv(path: Path, blocks: Blocks, _shape: tuple[int, int], _attributes: Attributes) -> None:
    with path.open("w", encoding="ascii") as stream:
        _write_rows(stream, blocks)


def _npy(path: Path, blocks: Blocks, shape: tuple[int, int], _attributes: Attributes) -> None:
    with path.open("wb") as stream:
        np.lib.format.write_array_header_1_0(stream, {"descr": "<f8", "fortran_order": False, "shape": shape})
        for block in blocks:
            stream.write(block.data)


def _netcdf(path: Path, blocks: Blocks, shape: tuple[int, int], attributes: Attributes) -> None:
    import netCDF4

    with netCDF4.Dataset(path, "w") as dataset:
        dataset.setncatts(attributes)
        axes = [dataset.createDimension(name, size) for name, size in zip(("point", "axis"), shape, strict=True)]
        points, start = dataset.createVariable("points", "f8", axes, fill_value=False), 0
        for block in blocks:
            points[start : start + len(block)] = block
            start += len(block)


_WRITERS: dict[str, Callable[[Path, Blocks, tuple[int, int], Attributes], None]] = {
    ".csv": _csv,
    ".npy": _npy,
    ".nc": _netcdf,
}
