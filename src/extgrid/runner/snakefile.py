"""What the Snakefile needs from a study: its settings, the inputs of its plan, and its jobs' resources."""

import contextlib
import functools
import json
import math
import os
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from extgrid.errors import StudyError
from extgrid.figures.listing import FigureList
from extgrid.files import write_text
from extgrid.planning.plan_file import START_SECONDS, Job, PlanFile
from extgrid.runner import messages, steps, terminal
from extgrid.runner.configuration import study_of_command_line, study_of_module
from extgrid.runner.outcome import after_failure, all_results, finished_inventory, has_all_results
from extgrid.runner.paths import PRIVATE_FOLDER
from extgrid.runner.plan_step import PlanSettings
from extgrid.runner.run_lock import run_lock
from extgrid.runner.sampling.files import JOBS, JobFolder, numbered_jobs
from extgrid.runner.snakemake_options import SnakemakeOptions
from extgrid.settings.study import Study
from extgrid.store import digests
from extgrid.store.layout import Layout
from extgrid.store.merge_record import loaded_paths

START_MINUTES, TIME_MARGIN = 5, 3  # a job requests these minutes plus this multiple of its estimated time


class StudyWorkflow(Layout):
    def __init__(self, study: Study, options: SnakemakeOptions, *, is_module: bool, on_cluster: bool = False) -> None:
        if options.has("--shared-fs-usage") and "input-output" not in options.values("--shared-fs-usage"):
            raise StudyError(messages.NEEDS_SHARED_DISK)
        super().__init__(study)
        self.figure_list, self.jobs = FigureList(self), self.results / JOBS
        self._options, self._is_module, self._on_cluster = options, is_module, on_cluster or options.on_cluster
        self._lock, self._started = contextlib.ExitStack(), time.time()
        os.environ["EXTGRID_PYTHON"] = sys.executable  # which the rules call

    @classmethod
    def of_module(cls, config: Mapping[str, Any]) -> "StudyWorkflow":
        with _exiting_on_errors():
            return cls(study_of_module(config), SnakemakeOptions(sys.argv[1:]), is_module=True)

    @classmethod
    def of_command_line(cls, config: Mapping[str, Any], config_files: Sequence[Path]) -> "StudyWorkflow":
        """Make the workflow for a study on the command line. A profile may add the key `cluster`, for long jobs."""
        steps.collect_garbage_rarely()
        options, keys = SnakemakeOptions(sys.argv[1:]), dict(config)
        on_cluster = bool(keys.pop("cluster", False))
        with _exiting_on_errors():
            study = study_of_command_line(keys, config_files, options)
            return cls(study, options, is_module=False, on_cluster=on_cluster)

    def all_results(self) -> list[Path]:
        return all_results(self)

    # The checkpoint `plan`

    @functools.cache  # noqa: B019 Snakemake asks several times, and the object lasts as long as the process
    def settings_file(self) -> str:
        """Return the file that gives the plan its settings. It is written anew whenever the results are out of date.

        Snakemake notices a changed input by itself, but not an upgrade, a damaged raw file or an edit that keeps a
        file's time. A new plan costs little, and samples only what is missing.
        """
        force = self._options.forces(f"{self.study.name}_sample" if self._is_module else "sample")
        settings = PlanSettings(self.study.as_run(), force, self._on_cluster, self._options.cores)
        file = PRIVATE_FOLDER / self.study.name / f"{digests.digest(settings.study, force)}.json"
        with _exiting_on_errors():
            is_out_of_date = force or finished_inventory(self) is None
            self._check_options(is_out_of_date)
            if is_out_of_date or not file.exists():
                # Snakemake compares small inputs by their checksums, so a newer file must also differ.
                write_text(file, json.dumps({"settings": settings, "written": time.time()}))
        if self._options.is_dry_run and all(Path(path).exists() for path in self.user_files()):
            subprocess.run([*steps.COMMAND, "preview", file], check=False)
        return str(file)

    def user_files(self) -> list[str]:
        """Return the user's code and data, with paths in the form that an upstream rule's outputs would have."""
        named, imported = [], loaded_paths(self)
        for files in digests.user_files(self.study):
            named += files._replace(folder=Path(self.study.folder)).named_paths()
            with contextlib.suppress(StudyError):  # the plan reports code that is invalid or missing
                imported += [module.file for module in files.modules()]
        return sorted({*map(os.path.normpath, set(named)), *map(os.path.relpath, set(imported))})

    def _check_options(self, is_out_of_date: bool) -> None:
        if self._options.has("--touch") and is_out_of_date:
            if not self._is_module:
                raise StudyError(messages.TOUCH_IS_NOT_ENOUGH)
            terminal.warn(f"note: {self.study.name}: {messages.TOUCH_IS_NOT_ENOUGH}")
        if self._options.only_reports and (is_out_of_date or not has_all_results(self)):
            raise StudyError(f"{self.results} is not up to date with the study; run it without --report first")

    # The rule `sample`

    def markers(self, plan_file: str) -> list[Path]:
        plan = PlanFile.read(Path(plan_file))
        return JobFolder.of(self.results, plan.id).markers(plan)

    def job_megabytes(self, wildcards: Any, attempt: int) -> int:
        """Return the memory to request, which doubles at each retry."""
        return self._job(wildcards).megabytes * 2 ** (attempt - 1)

    def job_minutes(self, wildcards: Any, attempt: int) -> int:
        """Return the time to request, which doubles at each retry."""
        minutes = (START_SECONDS + self._job(wildcards).seconds) / 60
        return math.ceil(START_MINUTES + TIME_MARGIN * minutes) * 2 ** (attempt - 1)

    def _job(self, wildcards: Any) -> Job:
        jobs = _jobs_in(JobFolder.of(self.results, wildcards.plan_id).plan)
        return jobs.get(int(wildcards.job), Job(tasks=[], megabytes=100))

    # The handlers of a plain `snakemake`. `extgrid run` does their work itself.

    def on_start(self) -> None:
        with _exiting_on_errors():
            self._lock.enter_context(run_lock(self.results))

    def on_success(self) -> None:
        with self._lock:
            terminal.say(messages.outcome(self, has_all_results(self)))

    def on_error(self) -> None:
        with self._lock:
            terminal.warn(after_failure(self, self._started, self._options.has("--keep-going")))

    def summary_text(self) -> str:
        return messages.summary_of(self)


@functools.cache
def _jobs_in(plan_file: Path) -> dict[int, Job]:
    return numbered_jobs(PlanFile.read(plan_file)) if plan_file.exists() else {}


@contextlib.contextmanager
def _exiting_on_errors() -> Iterator[None]:
    """Exit with only the message of a user's error. Snakemake would show its traceback."""
    try:
        yield
    except (StudyError, OSError) as error:
        sys.exit(terminal.fitted(f"extgrid: {error}", sys.stderr))
