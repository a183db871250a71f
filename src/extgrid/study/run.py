"""One run of a study, as the Snakefile sees it: its files, its jobs' needs, and what to tell the user."""

import contextlib
import functools
import json
import math
import os
import re
import shutil
import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from extgrid.files import PARTIAL, write_text
from extgrid.locks import exclusive
from extgrid.quadrature import ORACLE
from extgrid.study import StudyError
from extgrid.study.digests import study_digest
from extgrid.study.layout import Layout
from extgrid.study.plan import LONGEST, Plan, Planner
from extgrid.study.settings import Study, load_study
from extgrid.study.shards import Shard


class Run(Layout):
    def __init__(self, study: Study, cluster: bool = False) -> None:
        super().__init__(study)
        self.planner, self._cluster = Planner(study, self.raw), cluster
        # Everything after the raw files depends on this file. A changed study has to make a new one, which
        # redoes them all without any help from Snakemake's own records.
        self.stamp = self.state / f"{study_digest(study)}.json"
        self._held, self._began = contextlib.ExitStack(), time.time()

    @classmethod
    def configured(cls, files: Sequence[Path], overrides: Mapping[str, Any], default: Path) -> "Run":
        """Start from Snakemake's --configfile and --config. The Slurm profile adds the key `cluster`."""
        # The rules call this Python. It is not one of their parameters, so moving the environment reruns nothing.
        os.environ["EXTGRID_PYTHON"] = sys.executable
        overrides = dict(overrides)
        cluster = bool(overrides.pop("cluster", False))
        try:
            return cls(load_study([Path(file) for file in files] or [default], overrides), cluster)
        except StudyError as error:
            sys.exit(f"extgrid: {error}")

    @functools.cached_property
    def plan(self) -> Plan:
        """Made on demand, since each cluster job reads the Snakefile again and needs none."""
        try:
            plan = self.planner.plan(LONGEST if self._cluster else None)
        except StudyError as error:
            sys.exit(f"extgrid: {error}")
        for file in plan.damaged:
            print(f"{file} was cut short, and will be made again", file=sys.stderr)
            file.unlink(missing_ok=True)
        print(self._summary(plan), file=sys.stderr)
        return plan

    def raw_files(self) -> list[str]:
        return sorted(str(shard.file(self.raw)) for shard in self.plan.finished + self.plan.jobs)

    def alarm(self) -> str:
        """Return a file that is new if anything is to be redone, and otherwise as old as can be.

        To Snakemake a missing stamp or raw file is no reason to remake results that exist. A newer input is.
        """
        file = Path(".snakemake", "extgrid", f"{self.study.name}.alarm")
        stale = bool(self.plan.jobs) or not self.stamp.exists()
        if stale or not file.exists():
            write_text(file, str(time.time_ns()))
        if not stale:
            os.utime(file, (1, 1))
        return str(file)

    def settings(self) -> str:
        return json.dumps(self.study.as_run())

    def job_settings(self, wildcards: Any) -> str:
        """What a raw file's path leaves unsaid: where its own integrand is. So other edits cannot rerun the job."""
        shard = Shard.parse(wildcards.shard)
        settings = {key: getattr(self.study, key) for key in ("name", "seed", "measure")}
        entry = self.study.entries.get(self.planner.integrands(shard)[0] or "")
        if self.study.measure == "discrepancy":
            settings["discrepancy_work"] = self.study.discrepancy_work
        elif entry and entry.function:
            keys = {"name", "function", "depends", *(["boundary"] if shard.sampler.method == ORACLE else [])}
            settings |= {"integrands": entry.model_dump(include=keys), "folder": self.study.folder}
        return json.dumps(settings, sort_keys=True)

    def job_megabytes(self, wildcards: Any, attempt: int) -> int:
        return self.planner.megabytes(Shard.parse(wildcards.shard)) * 2 ** (attempt - 1)

    def job_minutes(self, wildcards: Any, attempt: int) -> int:
        """Three times the estimate, and twice as much again at each retry."""
        shard = Shard.parse(wildcards.shard)
        seconds = self.planner.seconds(shard) if all(self.planner.integrands(shard)) else 0
        return math.ceil(5 + 3 * seconds / 60) * 2 ** (attempt - 1)

    def begin(self) -> None:
        """Keep other runs out of this study's folder, and clear away what a killed one left."""
        self.state.mkdir(parents=True, exist_ok=True)
        try:
            self._held.enter_context(exclusive(self.state / "lock", wait=False))
        except BlockingIOError:
            sys.exit(f"extgrid: another run is at work in {self.results}; wait for it to end, and run this again")
        for file in self.results.rglob(f".*{PARTIAL}"):
            with contextlib.suppress(FileNotFoundError):
                if file.stat().st_mtime < self._began - 60:  # a job can outlive its run, and still be writing
                    file.unlink()

    def outcome(self) -> str:
        """The rate table, and where the results are."""
        table = self.rates_page.read_text(encoding="utf-8") if self.rates_page.exists() else ""
        return f"\n{table}\nResults are in {self.results.resolve()}"

    def failures(self) -> str:
        """What this run's failed jobs said, each message once."""
        logs = (log for log in self.logs.rglob("*.log") if log.stat().st_mtime >= self._began - 1)
        texts = {log: log.read_text(encoding="utf-8", errors="replace") for log in logs}
        faults = {log: re.search(r"(?ms)^(extgrid: |Traceback).*", text) for log, text in texts.items()}
        messages = list({fault[0].strip(): log for log, fault in faults.items() if fault}.items())
        shown = [f"{message}\n  (in {log})" for message, log in messages[:3]]
        if shutil.disk_usage(self.results).free < 10**7:  # then a job may not even have written its log
            shown.append(f"extgrid: the disk that holds {self.results} is full or nearly so; make room")
        return "\n".join(["", *shown, "Finished work is kept: the same command goes on from there."])

    def _summary(self, plan: Plan) -> str:
        evaluations = sum(map(self.planner.evaluations, plan.jobs))
        seconds = sum(map(self.planner.seconds, plan.jobs))
        duration = f"{seconds:.0f} s" if seconds < 7200 else f"{seconds / 3600:,.0f} hours"
        size = self.planner.disk_bytes(plan)
        disk = f"{size / 1e6:.1f} MB" if size < 1e9 else f"{size / 1e9:.1f} GB"
        kept = f"; {len(plan.finished):,} raw files are reused" if plan.finished else ""
        if not plan.jobs:
            return f"{self.study.name}: nothing to sample: 0 jobs, 0 evaluations, no more disk{kept} in {self.results}."
        return (
            f"{self.study.name}: {len(plan.jobs):,} sampling jobs, {evaluations:,} evaluations, about {duration} "
            f"of one core and {disk} of disk{kept}."
        )
