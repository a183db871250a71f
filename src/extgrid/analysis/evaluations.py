"""Writing the files in evaluations/, a block at a time. store/evaluations.py describes them.

Raw files contain only the outputs. The inputs are determined by the seed, so they are generated again here.
"""

from pathlib import Path

import netCDF4
import numpy as np

from extgrid.analysis.assembly import Assembler, is_complete
from extgrid.files import replacing
from extgrid.quadrature.averages import batches
from extgrid.store import digests
from extgrid.store.designs import Design
from extgrid.store.evaluations import EVALUATION_AXES, FAILED, EvaluationFile, evaluation_files
from extgrid.store.inventory import Covers, Inventory
from extgrid.store.layout import EVALUATIONS
from extgrid.store.raw_files import NumberReader
from extgrid.store.series import Series
from extgrid.store.shards import FORMAT_VERSION
from extgrid.user_code import loading


def write_evaluations(inventory: Inventory, results: Path) -> None:
    """Write each file whose points all have values, and remove those of earlier studies."""
    study, written, reader = inventory.study, set(), NumberReader(inventory.study)
    for file in evaluation_files(study):
        designs = [inventory.covers(series) for series in _series_of(file)]
        if all(is_complete(group.by_size[-1], file.integrand) for groups in designs for group in groups):
            with replacing(file.path(results)) as temporary, netCDF4.Dataset(temporary, "w") as dataset:
                _define(dataset, file, inventory)
                for design, groups in enumerate(designs):
                    _write_outputs(dataset, file, design, groups, reader)
                    with loading.running_in(study.working_path):  # where a user's sampler runs
                        _write_inputs(dataset, file, design, study.seed)
            written.add(file.path(results))
    for stale in set((results / EVALUATIONS).glob("*.nc")) - written:
        stale.unlink()


def _series_of(file: EvaluationFile) -> list[Series]:
    n = None if file.sampler.extensible else file.sizes[-1]
    return [Series(file.sampler, file.integrand.name, file.d, n, k) for k in range(file.integrand.designs(file.d))]


def _define(dataset: netCDF4.Dataset, file: EvaluationFile, inventory: Inventory) -> None:
    study, f = inventory.study, file.integrand
    dataset.setncatts(digests.attributes(study, FORMAT_VERSION) | {"sampler": file.sampler.label, "integrand": f.name})
    lengths = f.designs(file.d), study.repetitions_of(file.sampler), file.sizes[-1]
    for axis, length in zip(EVALUATION_AXES, lengths, strict=True):
        dataset.createDimension(axis, length)
    for name in [*f.input_names(file.d), *f.output_names]:
        dataset.createVariable(name, "f8", EVALUATION_AXES, fill_value=False, contiguous=True)
    # NetCDF has no boolean type. This attribute makes xarray read the bytes as booleans.
    dataset.createVariable(FAILED, "i1", EVALUATION_AXES, fill_value=False, contiguous=True).setncattr("dtype", "bool")


def _write_outputs(
    dataset: netCDF4.Dataset, file: EvaluationFile, design: int, groups: list[Covers], reader: NumberReader
) -> None:
    for group in groups:
        assembler = Assembler(reader, file.integrand, file.d, group.repetitions)
        for segment in group.by_size[-1].segments:
            place, values = (design, _as_slice(group.repetitions), _as_slice(segment.points)), assembler.values(segment)
            for name, output in zip(file.integrand.output_names, values, strict=True):
                dataset[name][place] = output
            dataset[FAILED][place] = np.full(values.shape[1:], segment.failure is not None, np.int8)


def _write_inputs(dataset: netCDF4.Dataset, file: EvaluationFile, number: int, seed: int) -> None:
    f, d, n = file.integrand, file.d, file.sizes[-1]
    design, domain = Design(seed, file.sampler, f.identity, d, n, number), f.domain(d)
    every_repetition = range(len(dataset.dimensions["repetition"]))
    for repetitions in (every_repetition[batch] for batch in batches(len(every_repetition), n, design.block_size)):
        for points, unit in design.blocks(repetitions, range(n)):
            inputs = domain.place(unit.reshape(-1, d))[0].reshape(unit.shape)
            for axis, name in enumerate(f.input_names(d)):
                dataset[name][number, _as_slice(repetitions), _as_slice(points)] = inputs[..., axis]


def _as_slice(indices: range) -> slice:
    return slice(indices.start, indices.stop)
