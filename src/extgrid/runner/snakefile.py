"""One run of a study, as the Snakefile sees it: its files, and its jobs' needs.

The plan alone decides what is sampled. Snakemake is shown only the raw files that are still to be made, so none of
its records can repeat finished work.
"""

import contextlib
import functools
import json
import math
import os
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

from extgrid.catalogue.user_integrands import UserIntegrand
from extgrid.errors import StudyError
from extgrid.figures.listing import FigureList
from extgrid.files import PARTIAL, hash_of, write_text
from extgrid.planning import calibration, plan_file
from extgrid.planning.jobs import Batch, batches
from extgrid.planning.planner import Plan, Planner
from extgrid.planning.splitting import LONGEST, SNAKEMAKE_MEMORY
from extgrid.runner import messages
from extgrid.runner.console import Attendant
from extgrid.runner.invocation import Invocation
from extgrid.runner.progress import pulsing
from extgrid.runner.run_lock import claim
from extgrid.settings.loading import load_study
from extgrid.settings.study import Study
from extgrid.store import migration
from extgrid.store.digests import study_digest
from extgrid.store.inventory import SET_ASIDE
from extgrid.store.layout import Layout
from extgrid.store.shards import Shard

START_MINUTES, TIME_MARGIN = 5, 3  # a job asks for these minutes, and this multiple of its estimate
ORPHAN_SECONDS = 60  # a job can outlive its run, and a file this recent may be one that it is still writing


class Run(Layout):
    attendant: ClassVar[Attendant | None] = None  # under `extgrid run`, which then does the talking

    def __init__(self, study: Study, cluster: bool = False, invocation: Invocation | None = None) -> None:
        super().__init__(study)
        self.planner, self._cluster, self._invocation = Planner(study, self.raw), cluster, invocation
        # Everything after the raw files depends on this file. A changed study has to make a new one, which
        # redoes them all without any help from Snakemake's own records.
        self.stamp = self.state / f"{study_digest(study)}.json"
        self.orders = self.stamp.with_suffix(plan_file.ENDING)
        self._held, self.began_at = contextlib.ExitStack(), time.time()
        self.has_begun = False
        self.figure_list = FigureList(self)

    @classmethod
    def configured(
        cls, files: Sequence[Path], overrides: Mapping[str, Any], default: Path, workflow: Any = None
    ) -> "Run":
        """Start from Snakemake's --configfile and --config. A profile may add the key `cluster`, for long jobs."""
        os.environ["EXTGRID_PYTHON"] = sys.executable  # which the rules call
        overrides = dict(overrides)
        cluster = bool(overrides.pop("cluster", False))
        invocation = None if workflow is None else Invocation(workflow)
        if invocation:
            invocation.decline_deployment()
        with _exiting_on_faults():
            study = load_study([Path(file) for file in files] or [default], overrides)
            run = cls(study, cluster, invocation)
        if cls.attendant:
            cls.attendant.run = run
        return run

    # What is to be done

    @functools.cached_property
    def plan(self) -> Plan:
        """Made on demand, since each cluster job reads the Snakefile again and needs none."""
        afresh = bool(self._invocation and self._invocation.forces_sampling)
        with _exiting_on_faults():
            earlier = self.earlier_study()
            plan = self.planner.plan(self._job_seconds, earlier=earlier, afresh=afresh, calibrate=self._calibrate)
            if not afresh:
                self._make_way(plan)
        return plan

    @functools.cached_property
    def batches(self) -> dict[str, Batch]:
        """The sampling jobs, by name."""
        jobs = batches(self.planner, self.plan.jobs, self._job_seconds, self._cores)
        if not (self._invocation and self._invocation.only_reports):
            print(messages.plan_summary(self, self.plan, jobs, self.planner, self._cores), file=sys.stderr)
        return {job.name: job for job in jobs}

    def raw_files(self) -> list[str]:
        """The last of each job."""
        files = sorted(str(Shard.parse(name).file(self.raw)) for name in self.batches)
        if self._invocation and self._invocation.skips_hooks and not self.has_begun:
            self.begin()
        return files

    def alarm(self) -> str:
        """Return a file that is new if anything is to be redone, and otherwise as old as can be.

        To Snakemake a missing stamp or raw file is no reason to remake results that exist. A newer input is.
        """
        stale = bool(self.plan.jobs or self.plan.adopted) or not (self.stamp.exists() and self._estimates_are_whole())
        if self._invocation:
            self._invocation.ignore_records()
            if self._invocation.only_reports and (stale or not self._all_made()):
                sys.exit(f"extgrid: {self.results} is not up to date with the study; run it without --report first")
        file = Path(".snakemake", "extgrid", f"{self.study.name}.alarm")
        if stale or not file.exists():
            write_text(file, str(time.time_ns()))
        if not stale:
            os.utime(file, (1, 1))
        return str(file)

    @property
    def on_cluster(self) -> bool:
        return self._cluster or bool(self._invocation and self._invocation.on_cluster)

    @property
    def _job_seconds(self) -> float | None:
        return LONGEST if self.on_cluster else None

    @property
    def _cores(self) -> int:
        return 1 if self.on_cluster or self._invocation is None else self._invocation.cores

    def _calibrate(self, series: Sequence[Shard]) -> None:
        for note in calibration.calibrate(self.planner, series):
            print(f"note: {note}", file=sys.stderr)

    def earlier_study(self) -> Study | None:
        with contextlib.suppress(StudyError):
            return load_study([self.study_as_run])
        return None

    def _make_way(self, plan: Plan) -> None:
        """Snakemake would take a useless file for its job's work. Set aside, it still says why the job is needed."""
        for file in (job.file(self.raw) for job in plan.jobs):
            with contextlib.suppress(FileNotFoundError):
                plan.damaged.append(file.replace(file.with_suffix(SET_ASIDE)))

    def _estimates_are_whole(self) -> bool:
        try:
            return hash_of(self.estimates).encode() == self.estimates_checksum.read_bytes()
        except OSError:
            return False

    def is_finished(self) -> bool:
        """Whether the tables and figures are those of this study."""
        return self._all_made() and self._estimates_are_whole()

    def _all_made(self) -> bool:
        """Whether the run that wrote the stamp went on to the end."""
        files = [
            self.errors,
            self.timings,
            self.index,
            *(file for name in self.figure_list.names for file in self.figure_list.files(name)),
        ]
        return self.stamp.exists() and all(
            file.exists() and file.stat().st_mtime >= self.stamp.stat().st_mtime for file in files
        )

    # What the rules pass to their jobs

    def settings(self) -> str:
        return json.dumps(self.study.as_run())

    def for_report(self) -> dict[str, Any]:
        """The settings, and the summary that Snakemake's report opens on."""
        return self.study.as_run() | {"summary": messages.summary_of(self)}

    def job_megabytes(self, wildcards: Any, attempt: int) -> int:
        """Twice as much at each retry."""
        return self._batch(wildcards.shard).megabytes * 2 ** (attempt - 1)

    def job_minutes(self, wildcards: Any, attempt: int) -> int:
        minutes = self._batch(wildcards.shard).duration / 60
        return math.ceil(START_MINUTES + TIME_MARGIN * minutes) * 2 ** (attempt - 1)

    def _batch(self, name: str) -> Batch:
        """A cluster's job has no plan, and by then what it asks for no longer matters."""
        is_planned = "plan" in vars(self) and name in self.batches
        return self.batches[name] if is_planned else Batch([name], [0], SNAKEMAKE_MEMORY)

    # Around the jobs

    def begin(self) -> None:
        """Keep other runs out of this study's folder, clear away what is of no use, and write the jobs' orders."""
        with _exiting_on_faults():
            self._held.enter_context(claim(self.results, self.state))
            self._held.enter_context(pulsing(self.state))
            for file in self.results.rglob(f".*{PARTIAL}"):
                with contextlib.suppress(FileNotFoundError):
                    if file.stat().st_mtime < self.began_at - ORPHAN_SECONDS:
                        file.unlink()
            for file in self.plan.damaged:
                file.unlink(missing_ok=True)
            migration.keep(self.plan.adopted, self.raw, self.study.seed)
            own = [f for f in self.study.problems.values() if isinstance(f, UserIntegrand) and f.model.costs]
            paces = {f.name: list(f.model.costs.items()) for f in own}
            given = plan_file.Orders(
                self.study.as_run(), self.batches, paces, time.time(), self.on_cluster, self._cores
            )
            given.write(self.orders)
        self.has_begun = True
        if self.attendant:
            self.attendant.began()

    def end(self, succeeded: bool) -> None:
        """Let other runs in, and say how it went."""
        self.release()
        if self.attendant is None:
            print(self.outcome() if succeeded else self.failures(), file=sys.stdout if succeeded else sys.stderr)

    def release(self) -> None:
        self._held.close()

    def outcome(self) -> str:
        """Snakemake may have been asked for only some of the files."""
        return messages.outcome(self) if self._all_made() else f"\nWhat was asked for is in {self.results.resolve()}"

    def failures(self) -> str:
        return messages.failures(self, self.began_at)


@contextlib.contextmanager
def _exiting_on_faults() -> Iterator[None]:
    """Snakemake would show an exception with its traceback."""
    try:
        yield
    except (StudyError, OSError) as error:
        sys.exit(f"extgrid: {error}")
