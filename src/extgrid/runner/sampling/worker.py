"""The process in which a sampling job does its tasks. It saves what it has done, also when it is told to stop."""

import contextlib
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path

from extgrid.catalogue.cpu_timer import CPU_TIMER
from extgrid.catalogue.problems import EvaluationCost, Problem
from extgrid.catalogue.user_evaluator import Tally
from extgrid.catalogue.user_integrands import UserIntegrand
from extgrid.errors import StudyError
from extgrid.planning.plan_file import PlanFile, Task
from extgrid.runner.sampling import stopping
from extgrid.runner.sampling.compile_time import exclude_compile_time
from extgrid.runner.sampling.compute import compute, reporting_user_errors
from extgrid.runner.sampling.files import JobFolder, numbered_jobs
from extgrid.runner.sampling.writer import EditedError, Writer
from extgrid.settings.study import Study
from extgrid.store.coverage import intersection
from extgrid.store.inventory import Inventory, series_of
from extgrid.store.layout import Layout
from extgrid.store.raw_files import raw_files_in
from extgrid.store.shards import Cell, Shard, slug
from extgrid.store.validity import Validator
from extgrid.user_code import loading
from extgrid.user_code.warnings import collecting_warnings

STATUS_SECONDS = 0.5  # between reports of progress


def work(folder: JobFolder, number: int) -> bool:
    """Do what earlier attempts have left of a job. Return True unless an integrand stopped with an error."""
    plan = PlanFile.read(folder.plan)
    job, study = numbered_jobs(plan)[number], Study.model_validate(plan.study)
    for name, costs in plan.evaluation_costs.items():
        if isinstance(f := study.problems[name], UserIntegrand):
            f.model.costs.update({d: EvaluationCost(*cost) for d, cost in costs})

    reporter = _Reporter(folder, number)
    worker = Worker(study, Layout(study).raw / plan.id, str(number), reporter.status.crashed)
    CPU_TIMER.on_progress = reporter.advance
    with contextlib.closing(reporter):
        try:
            with stopping.on_signals():
                for task in job.tasks:
                    with reporter.following(task):
                        worker.do(_shard_of(task, study), task.integrands, reporter.announce)
        finally:
            worker.writer.save()
        reporter.status.finished = not (worker.faults or reporter.status.crashed)
    return not worker.faults


class Worker:
    """Computes shards of one study. An integrand that stops with an error does not stop the others."""

    def __init__(self, study: Study, folder: Path, prefix: str, crashed: Collection[str] = ()) -> None:
        exclude_compile_time()
        self.study, self.writer = study, Writer(study, folder, prefix)
        self.crashed = crashed  # the integrands that have crashed an earlier worker, and are left out
        self.faults: dict[tuple[str, str, int], StudyError] = {}  # by sampler, integrand and dimension
        self._tallies: dict[tuple[str, int], Tally] = defaultdict(Tally)  # by integrand and dimension
        self._verified: set[tuple[str, int, tuple[int, ...]]] = set()
        self._earlier = None  # what earlier attempts at the same job have saved
        if files := raw_files_in(folder.parent, f"{folder.name}/{prefix}-*"):
            self._earlier = Inventory(study)
            self._earlier.scan(files, Validator(study, folder.parent))

    def do(self, shard: Shard, integrands: Sequence[str], on_start: Callable[[str], object] = str) -> None:
        """Compute a shard for these integrands. `on_start` is called with the name of each in turn."""
        self.writer.prepare(shard, self.study.problems[integrands[0]])
        with collecting_warnings() as warnings, loading.running_in(self.study.working_path):
            for name in integrands:
                key = shard.sampler.path, name, shard.dimensions[0]
                if name in self.crashed:
                    self.writer.save()  # all work up to here is then safe from a further crash
                elif key not in self.faults:
                    on_start(name)
                    if error := self._error_in_computing(shard, self.study.problems[name], warnings):
                        print(f"extgrid: {error}", file=sys.stderr, flush=True)
                        self.faults[key] = error

    def _error_in_computing(self, shard: Shard, problem: Problem, warnings: dict[str, str]) -> StudyError | None:
        shard, tally = shard._replace(slugs=(slug(problem.identity),)), self._tallies[problem.name, shard.dimensions[0]]
        try:
            self._verify(shard, problem)
            for unfinished in self._unfinished(shard, problem):
                for part in compute(self.study, unfinished, problem, tally):
                    stopping.raise_if_stopped()
                    self.writer.add(part, warnings)
        except EditedError:
            raise
        except StudyError as error:
            self.writer.keep_provisional()
            return error
        return None

    def _verify(self, shard: Shard, problem: Problem) -> None:
        """Test the properties that the study declares for a sampler.

        An extensible sampler's sums continue those of the smaller sample sizes, so these are tested too.
        """
        sampler, (d,) = shard.sampler, shard.dimensions
        smaller = [n for n in self.study.sizes if n < shard.sizes[0]] if sampler.extensible else []
        if (key := (sampler.path, d, (*smaller, *shard.sizes))) not in self._verified:
            with reporting_user_errors(shard, problem):
                sampler.record.verify(d, key[2])
            self._verified.add(key)

    def _unfinished(self, shard: Shard, problem: Problem) -> Iterator[Shard]:
        """Yield the parts of a shard that no earlier attempt has saved. Failed points are left for the next run."""
        if self._earlier is None:
            yield shard
            return
        series = series_of(Cell(shard.sampler, problem.name, shard.dimensions[0], shard.sizes[-1], shard.design))
        for gap in self._earlier.gaps(series, shard.sizes):
            points = intersection(gap.points, shard.points)
            repetitions = intersection(gap.repetitions, shard.repetitions)
            if repetitions and (points or not shard.points) and not gap.failed_before:
                holds_values = shard.holds_values or gap.holds_values
                yield shard._replace(repetitions=repetitions, points=points or shard.points, holds_values=holds_values)


def _shard_of(task: Task, study: Study) -> Shard:
    return Shard.from_json(task.shard, study.samplers_by_path[task.shard["sampler"]], slugs=())


class _Reporter:
    """Keeps a job's status up to date, and tells the job's first process which integrand is being computed."""

    def __init__(self, folder: JobFolder, number: int) -> None:
        self._folder, self._number = JobFolder(folder.path.absolute()), number
        self.status, self._current = folder.status(number), self._folder.current(number).open("wb", buffering=0)
        self._seconds_before = self._task_seconds = self._seconds_each = 0.0
        self._evaluations, self._saved_at = 0, time.monotonic()

    @contextlib.contextmanager
    def following(self, task: Task) -> Iterator[None]:
        self._task_seconds, self._seconds_each = task.seconds, task.seconds / task.evaluations
        yield
        self.announce("")
        self._seconds_before, self._evaluations = self._seconds_before + task.seconds, 0

    def advance(self, evaluations: int) -> None:
        self._evaluations += evaluations
        if time.monotonic() > self._saved_at + STATUS_SECONDS:
            self._save()

    def close(self) -> None:
        self.announce("")
        self._current.close()
        self._save()

    def announce(self, name: str) -> None:
        self._current.seek(0)
        self._current.write(f"{name}\0".encode())

    def _save(self) -> None:
        in_this_task = min(self._evaluations * self._seconds_each, self._task_seconds)
        self.status.seconds_done, self._saved_at = self._seconds_before + in_this_task, time.monotonic()
        self._folder.save_status(self._number, self.status)
