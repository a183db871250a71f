"""The process in which a sampling job computes its raw files, and writes each of them whole."""

import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from extgrid.catalogue.cpu_timer import CPU_TIMER
from extgrid.catalogue.problems import EvaluationCost
from extgrid.catalogue.user_integrands import UserIntegrand
from extgrid.errors import EDITED, StudyError
from extgrid.planning.plan_file import PlanFile, Task
from extgrid.runner.sampling.compute import compute
from extgrid.runner.sampling.files import JobFolder, numbered_jobs
from extgrid.settings.study import Study
from extgrid.store import digests
from extgrid.store.layout import Layout
from extgrid.store.metadata import new_raw_file
from extgrid.store.shards import AXES, RAW_FORMAT, Shard
from extgrid.store.validity import Validator
from extgrid.user_code import loading

STATUS_SECONDS = 0.5  # between reports of progress


def work(folder: JobFolder, number: int) -> bool:
    """Do a job's pending tasks. One that fails does not stop the others. Return whether none has failed."""
    plan = PlanFile.read(folder.plan)
    job, study = numbered_jobs(plan)[number], Study.model_validate(plan.study)
    for name, costs in plan.evaluation_costs.items():
        if isinstance(f := study.problems[name], UserIntegrand):
            f.model.costs.update({d: EvaluationCost(*cost) for d, cost in costs})

    writer, reporter = Writer(study, Layout(study).raw), _Reporter(folder, number, job.tasks)
    CPU_TIMER.on_progress = reporter.advance
    for place in reporter.status.pending(job):
        reporter.begin(place)
        try:
            writer.write(Shard.parse(job.tasks[place].shard), job.tasks[place].integrands)
            reporter.status.finished.append(place)
        except StudyError as error:
            print(f"extgrid: {error}", file=sys.stderr, flush=True)
            reporter.status.failed.append(place)
        finally:
            reporter.begin(None)
    return not reporter.status.failed


class Writer:
    """Computes and writes raw files of one study."""

    def __init__(self, study: Study, folder: Path) -> None:
        self.study, self.folder = study, folder
        loading.forget()
        digests.forget()
        self._monitor, self._validator = digests.ChangeMonitor(study), Validator(study, folder)

    def write(self, shard: Shard, integrands: Sequence[str]) -> None:
        study, problems = self.study, [self.study.problems[name] for name in integrands]
        shard = shard._replace(sampler=study.samplers_by_path[shard.sampler.path])  # which knows a user's sampler
        self._refuse_edits(shard, integrands)
        metadata = self._validator.metadata(shard, problems)  # its probes also compile what is about to be timed
        with loading.running_in(study.working_path):
            values, seconds, warnings = compute(study, shard, problems)
        self._refuse_edits(shard, integrands)

        user_files = [*shard.sampler.record.files(), *(files for f in problems for files in f.files()[:1])]
        loaded = sorted({file for files in user_files for file in files.loaded()})
        if loaded:  # the file of an earlier version of that code then stays, in case the edit is undone
            shard = shard._replace(digest=digests.digest(shard.digest, [file.digest for file in loaded]))
        names = [f.name for first in problems for f in study.columns_of(first)]
        attributes = {**digests.attributes(study, RAW_FORMAT), "sampler": shard.sampler.label, "digest": shard.digest}
        metadata = metadata._replace(seconds=seconds.tolist(), warnings=warnings, loaded=loaded)
        with new_raw_file(self.folder, shard, study.seed, metadata) as file:
            _write_netcdf(file, [shard.dimensions, names, shard.sizes, shard.repetitions], values, attributes)

    def _refuse_edits(self, shard: Shard, integrands: Sequence[str]) -> None:
        """The code must still be that which the plan saw."""
        if self._monitor.has_changed():
            digests.forget()
        if any(digests.series_digest(self.study, shard.sampler, name) != shard.digest for name in integrands):
            raise StudyError(EDITED)


class _Reporter:
    """Keeps a job's status up to date."""

    def __init__(self, folder: JobFolder, number: int, tasks: Sequence[Task]) -> None:
        self._folder, self._number, self._tasks = JobFolder(folder.path.absolute()), number, tasks
        self.status = folder.status(number)

    def begin(self, place: int | None) -> None:
        self.status.current, self._evaluations = place, 0
        self._seconds_before = sum(self._tasks[k].seconds for k in [*self.status.finished, *self.status.failed])
        self._save()

    def advance(self, evaluations: int) -> None:
        self._evaluations += evaluations
        if time.monotonic() > self._saved_at + STATUS_SECONDS:
            self._save()

    def _save(self) -> None:
        self.status.seconds_done = self._seconds_before
        if self.status.current is not None:
            task = self._tasks[self.status.current]
            self.status.seconds_done += task.seconds * min(self._evaluations / task.evaluations, 1)
        self._folder.save_status(self._number, self.status)
        self._saved_at = time.monotonic()


def _write_netcdf(file: Path, coordinates: list[Any], values: dict[str, Any], attributes: dict[str, Any]) -> None:
    """Use netCDF4 itself, because xarray takes longer to import than many jobs take to run."""
    with netCDF4.Dataset(file, "w") as dataset:
        dataset.setncatts(attributes)
        for axis, labels in zip(AXES, coordinates, strict=True):
            is_text = isinstance(labels[0], str)
            dataset.createDimension(axis, len(labels))
            variable = dataset.createVariable(axis, str if is_text else "i8", (axis,))
            variable[:] = np.array(labels, object if is_text else np.int64)
        for name, array in values.items():
            dataset.createVariable(name, "f8", AXES, fill_value=np.nan, contiguous=True)[:] = array
