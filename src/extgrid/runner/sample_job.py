"""What a sampling job does: it computes raw files, and writes each whole."""

import contextlib
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from extgrid.catalogue.cpu_timer import CPU_TIMER
from extgrid.catalogue.user_integrands import EvaluationCost, UserIntegrand
from extgrid.errors import StudyError
from extgrid.files import replacing
from extgrid.planning.plan_file import EDITED, Orders, Reporter, progress_file
from extgrid.planning.splitting import JobMaker
from extgrid.runner.compute import measure_and_time
from extgrid.settings.study import Study
from extgrid.store import digests, integrity
from extgrid.store.layout import Layout
from extgrid.store.metadata import Labeller
from extgrid.store.shards import AXES, RAW_FORMAT, Shard
from extgrid.user_code import loading


def carry_out(orders_file: Path, batch_name: str) -> None:
    """Do one job of a run. If it is being tried again, it goes on after the files that it finished."""
    orders = Orders.read(orders_file)
    if batch_name not in orders.batches:
        raise StudyError(EDITED)
    batch, study = orders.batches[batch_name], Study.model_validate(orders.study)
    for name, paces in orders.paces.items():
        if isinstance(f := study.problems[name], UserIntegrand):
            f.model.costs.update({d: EvaluationCost(*pace) for d, pace in paces})

    writer, reporter = Writer(study, Layout(study).raw), Reporter(progress_file(orders_file.absolute(), batch_name))
    CPU_TIMER.on_progress = reporter.advance
    for name, seconds in zip(batch.names, batch.seconds, strict=True):
        shard = writer.resolved(Shard.parse(name))
        reporter.begin(seconds, writer.costs.evaluations(shard))
        if name == batch_name or not _written_since(shard.file(writer.folder), orders.began):
            writer.write(shard)
    reporter.write(ended=True)


def write_shard(study: Study, folder: Path, shard: Shard) -> None:
    """Compute one raw file."""
    writer = Writer(study, folder)
    writer.write(writer.resolved(shard))


class Writer:
    def __init__(self, study: Study, folder: Path) -> None:
        self.study, self.folder, self._watch = study, folder, digests.Watch(study)
        loading.forget()
        self._read_afresh()

    def resolved(self, shard: Shard) -> Shard:
        """The same with the study's record of its sampler, unless the code is no longer what was planned."""
        found = shard.within(self.study.samplers_by_path)
        if found is None or not self.costs.integrands(found):
            raise StudyError(EDITED)
        return found

    def write(self, shard: Shard) -> None:
        problems = self.costs.problems(shard)
        label = self._labeller.label(shard, problems)  # whose probes also load and compile what is about to be timed
        with loading.running_in(self.study.working_path):
            values, seconds, warnings = measure_and_time(self.study, shard, problems)
        if self._watch.is_stirred():
            self._read_afresh()
            self.resolved(shard)
        label = label._replace(seconds=seconds.tolist(), warnings=warnings)
        names = [f.name for first in problems for f in self.study.columns_of(first)]
        coordinates = [shard.dimensions, names, shard.sizes, shard.repetitions]
        attributes = {
            **digests.attributes(self.study, RAW_FORMAT),
            "sampler": shard.sampler.label,
            "digest": shard.digest,
        }
        with replacing(shard.file(self.folder)) as temporary:
            _write_netcdf(temporary, coordinates, values, attributes)
            integrity.seal(temporary, shard.sealed_name(self.study.seed), label._asdict())

    def _read_afresh(self) -> None:
        digests.forget()
        self.costs, self._labeller = JobMaker(self.study), Labeller(self.study, self.folder)


def _written_since(file: Path, moment: float) -> bool:
    with contextlib.suppress(FileNotFoundError):
        return file.stat().st_mtime > moment
    return False


def _write_netcdf(file: Path, coordinates: list[Any], values: dict[str, Any], attributes: dict[str, Any]) -> None:
    """As xarray would, which takes longer to import than most jobs take to run."""
    with netCDF4.Dataset(file, "w") as dataset:
        dataset.setncatts(attributes)
        for axis, labels in zip(AXES, coordinates, strict=True):
            is_text = isinstance(labels[0], str)
            dataset.createDimension(axis, len(labels))
            variable = dataset.createVariable(axis, str if is_text else "i8", (axis,))
            variable[:] = np.array(labels, object if is_text else np.int64)
        for name, array in values.items():
            dataset.createVariable(name, "f8", AXES, fill_value=np.nan, contiguous=True)[:] = array
