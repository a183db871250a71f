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
from typing import Any

from extgrid.catalogue.user_sources import hash_of
from extgrid.commands.claims import claim
from extgrid.commands.invocation import Invocation
from extgrid.errors import StudyError
from extgrid.files import PARTIAL, write_text
from extgrid.report import terminal
from extgrid.settings.loading import load_study
from extgrid.settings.study import Study
from extgrid.study import migration
from extgrid.study.digests import study_digest
from extgrid.study.jobs import LONGEST
from extgrid.study.layout import Layout
from extgrid.study.plan import Plan, Planner
from extgrid.study.shards import Shard
from extgrid.study.stock import SET_ASIDE

START_MINUTES, TIME_MARGIN = 5, 3  # a job asks for these minutes, and this multiple of its estimate
ORPHAN_SECONDS = 60  # a job can outlive its run, and a file this recent may be one that it is still writing


class Run(Layout):
    def __init__(self, study: Study, cluster: bool = False, invocation: Invocation | None = None) -> None:
        super().__init__(study)
        self.planner, self._cluster, self._invocation = Planner(study, self.raw), cluster, invocation
        # Everything after the raw files depends on this file. A changed study has to make a new one, which
        # redoes them all without any help from Snakemake's own records.
        self.stamp = self.state / f"{study_digest(study)}.json"
        self._held, self._began = contextlib.ExitStack(), time.time()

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
            return cls(study, cluster, invocation)

    # What is to be done

    @functools.cached_property
    def plan(self) -> Plan:
        """Made on demand, since each cluster job reads the Snakefile again and needs none."""
        asked = self._invocation
        job_seconds = LONGEST if self._cluster or (asked and asked.on_cluster) else None
        afresh = bool(asked and asked.forces_sampling)
        with _exiting_on_faults():
            plan = self.planner.plan(job_seconds, earlier=self._earlier_study(), afresh=afresh)
            if not afresh:
                self._make_way(plan)
        print(terminal.plan_summary(self, plan, self.planner), file=sys.stderr)
        return plan

    def raw_files(self) -> list[str]:
        """Those that are still to be made."""
        return sorted(str(job.file(self.raw)) for job in self.plan.jobs)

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

    def _earlier_study(self) -> Study | None:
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

    def _all_made(self) -> bool:
        """Whether the run that wrote the stamp went on to the end."""
        files = [self.errors, *(file for name in self.figure_names for file in self.figure_files(name))]
        return all(file.exists() and file.stat().st_mtime >= self.stamp.stat().st_mtime for file in files)

    # What the rules pass to their jobs

    def settings(self) -> str:
        return json.dumps(self.study.as_run())

    def job_settings(self, wildcards: Any) -> str:
        """What a raw file's path leaves unsaid."""
        names = self.planner.integrands(Shard.parse(wildcards.shard))
        entries = [self.study.entries[name].as_run() for name in names if name in self.study.entries]
        return json.dumps(self._common_settings | {"integrands": entries})

    @functools.cached_property
    def _common_settings(self) -> dict[str, Any]:
        in_path = ("curves", "methods", "dimensions", "sizes", "repetitions")
        return {key: value for key, value in self.study.as_run().items() if key not in in_path}

    def job_megabytes(self, wildcards: Any, attempt: int) -> int:
        """Twice as much at each retry."""
        return self.planner.megabytes(Shard.parse(wildcards.shard)) * 2 ** (attempt - 1)

    def job_minutes(self, wildcards: Any, attempt: int) -> int:
        minutes = self.planner.seconds(Shard.parse(wildcards.shard)) / 60
        return math.ceil(START_MINUTES + TIME_MARGIN * minutes) * 2 ** (attempt - 1)

    # Around the jobs

    def begin(self) -> None:
        """Keep other runs out of this study's folder, clear away what is of no use, and adopt older raw files."""
        with _exiting_on_faults():
            self._held.enter_context(claim(self.results, self.state))
            for file in self.results.rglob(f".*{PARTIAL}"):
                with contextlib.suppress(FileNotFoundError):
                    if file.stat().st_mtime < self._began - ORPHAN_SECONDS:
                        file.unlink()
            for file in self.plan.damaged:
                file.unlink(missing_ok=True)
            migration.keep(self.plan.adopted, self.raw, self.study.seed)

    def outcome(self) -> str:
        self._held.close()
        return terminal.outcome(self)

    def failures(self) -> str:
        self._held.close()
        return terminal.failures(self, self._began)


@contextlib.contextmanager
def _exiting_on_faults() -> Iterator[None]:
    """Snakemake would show an exception with its traceback."""
    try:
        yield
    except (StudyError, OSError) as error:
        sys.exit(f"extgrid: {error}")
