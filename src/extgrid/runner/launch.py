"""`extgrid run`: running a study through Snakemake, with a progress bar and a summary in place of its messages."""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from extgrid.files import write_text
from extgrid.runner import messages, neighbours, slurm, terminal
from extgrid.runner.console import Console
from extgrid.runner.outcome import after_failure, all_results, finished_inventory, has_all_results
from extgrid.runner.paths import HOME, PRIVATE_FOLDER, REPORT_IN_RESULTS, RUN_PROFILE, SLURM_PROFILE
from extgrid.runner.plan_step import PlanSettings, announce
from extgrid.runner.run_lock import run_lock
from extgrid.runner.snakemake_options import SITE_PROFILE, Option, SnakemakeOptions
from extgrid.runner.snakemake_process import snakemake
from extgrid.settings.loading import load_study
from extgrid.settings.study import Study
from extgrid.settings.writing import as_json
from extgrid.store import digests
from extgrid.store.layout import Layout

REFRESH_SECONDS, CLUSTER_REFRESH_SECONDS = 0.1, 1
SHOWN_LINES = 15  # of Snakemake's messages, if nothing else explains a failure
SNAKEMAKES_REPORT = "report.html"
DEPLOYMENT = ("--sdm", "--software-deployment", "--deployment", "--use-conda", "--use-apptainer", "--use-singularity")


def run(
    study_file: Path, directory: Path, cores: int | None, slurm: bool, extra: Sequence[str], *, hushed: bool = False
) -> bool:
    """Run a study in `directory`, and return whether it succeeded.

    `extra` goes to Snakemake. If `hushed`, Snakemake's messages go only to its log.
    """
    extra = _without_deployment(extra)
    options, started_in = SnakemakeOptions(extra, use_site_profile=False), Path.cwd()
    study = load_study([study_file])
    frozen = _frozen_copy(study, study_file, directory, options.is_dry_run)
    with contextlib.chdir(directory):
        files = [started_in / file for file in options.values("--configfile")]
        if files or options.config or Path.cwd() != started_in:  # these change the study, or the base of its paths
            study = load_study(files or [frozen], options.config)
        launch = _Launch(Layout(study), frozen, started_in, cores, slurm, hushed)
        if options.is_query:
            return launch.show(extra)
        if options.is_dry_run:
            return launch.dry_run(options)
        if not options.only_reports:
            return launch.run(extra)
        others = [option for option in options.given if not option.name.startswith("--report")]
        return launch.run(_words(others)) and launch.report(options)


def _without_deployment(extra: Sequence[str]) -> Sequence[str]:
    """Drop the deployment options. Snakemake would look for conda or containers, although no rule uses them."""
    options = SnakemakeOptions(extra)
    if not options.any_begins_with(*DEPLOYMENT):
        return extra
    terminal.warn(f"note: no software is deployed for jobs; they run in {sys.executable}")
    return _words([option for option in options.given if not option.name.startswith(DEPLOYMENT)])


def _frozen_copy(study: Study, study_file: Path, directory: Path, is_dry_run: bool) -> Path:
    """Write a copy of the study that later edits do not affect, since jobs on a cluster may read it days later."""
    digests.study_digest(study)  # finds errors in the user's files before anything is written
    folder = Path(study.folder) if study.uses_user_files else study_file.parent
    settings = study.as_run() | {"folder": str(folder.resolve())}
    frozen = (directory / PRIVATE_FOLDER / f"{digests.digest(settings)}.json").resolve()
    write_text(frozen, as_json(settings))
    if directory == Path():
        neighbours.link_raw_files(settings, study_file, is_dry_run)
    return frozen


@dataclass
class _Launch:
    """One `extgrid run`, from within the folder that contains results/."""

    layout: Layout
    frozen: Path  # the copy of the study that Snakemake reads
    started_in: Path  # the paths in the user's options are relative to this
    cores: int | None
    on_slurm: bool
    hushed: bool

    @property
    def arguments(self) -> list[str]:
        return [
            *("--snakefile", str(HOME / "Snakefile")),
            *("--configfile", str(self.frozen)),
            *("--directory", str(Path.cwd())),
            *("--workflow-profile", str(RUN_PROFILE)),
            *(_slurm_arguments() if self.on_slurm else []),
            *(["--cores", str(self.cores or "all")] if self.cores or not self.on_slurm else []),
        ]

    def show(self, extra: Sequence[str]) -> bool:
        """Run Snakemake with its output visible, for a query such as --dag."""
        with snakemake([*self.arguments, *extra], self.started_in) as process:
            return process.wait() == 0

    def dry_run(self, options: SnakemakeOptions) -> bool:
        if not self.hushed:  # then the Snakefile prints the plan
            return self.show(_words(options.given))
        study, on_cluster = self.layout.study, self.on_slurm or options.on_cluster
        announce(study, PlanSettings(study.as_run(), options.forces("sample"), on_cluster, self.cores or options.cores))
        return True

    def run(self, extra: Sequence[str]) -> bool:
        layout = self.layout
        with run_lock(layout.results):
            finished = finished_inventory(layout)
            if finished and has_all_results(layout) and not extra:
                terminal.warn(messages.nothing_to_sample(layout.study.name, len(finished.used_files())))
                terminal.warn("Nothing to be done: all results are up to date.")
            elif not self._run_jobs(extra):
                return False
            elif finished and not layout.plan_log.exists():  # no new plan was needed, so none has been announced
                terminal.warn(messages.nothing_to_sample(layout.study.name, len(finished.used_files())))
        terminal.say(messages.outcome(layout, has_all_results(layout)))
        return True

    def report(self, options: SnakemakeOptions) -> bool:
        """Write Snakemake's report. It opens on the summary, and goes with the results unless the user names a file."""
        asked = next(iter(options.values("--report")), SNAKEMAKES_REPORT)
        is_named = asked not in (REPORT_IN_RESULTS, SNAKEMAKES_REPORT)
        file = Path(asked if is_named else self.layout.results / "report.html").absolute()
        landing_page = (self.layout.state / "landing.yaml").absolute()
        write_text(landing_page, f"Seed: {self.layout.study.seed}")  # any entry here replaces the graph of rules
        ours = [f"--report-metadata={landing_page}", *([f"--report={file}"] if options.has("--report") else [])]
        theirs = [option for option in options.given if option.name not in ("--report", "--forceall", "--forcerun")]
        if not self.show([*ours, *_words(theirs), *(["--quiet", "all"] if self.hushed else [])]):
            return False
        if options.has("--report"):
            if asked == SNAKEMAKES_REPORT:
                shutil.copyfile(file, asked)
            terminal.warn(f"The report is {file}")
        return True

    def _run_jobs(self, extra: Sequence[str]) -> bool:
        console, started = Console(self.layout, self.hushed), time.time()
        without_sacct = ["--slurm-status-command=squeue"] if self.on_slurm and not slurm.has_accounting() else []
        # Snakemake waits a second after starting its last job. Naming the targets avoids that wait for the rule `all`.
        targets = [] if extra else list(map(str, all_results(self.layout)))
        arguments = [*targets, *self.arguments, *without_sacct, *extra]
        with tempfile.TemporaryFile() as said:
            stderr = said if self.hushed else None
            try:
                with contextlib.closing(console), snakemake(arguments, self.started_in, stderr) as process:
                    self._follow(process, console)
            except KeyboardInterrupt:
                slurm.cancel(slurm.queued_jobs(self.layout.results) if console.progress else [])
                terminal.warn(console.interruption())
                raise
            if process.returncode:
                said.seek(0)
                last_lines = "\n".join(said.read().decode(errors="replace").strip().splitlines()[-SHOWN_LINES:])
                keep_going = SnakemakeOptions(arguments, use_site_profile=False).has("--keep-going")
                terminal.warn(after_failure(self.layout, started, keep_going, last_lines))
        return process.returncode == 0

    def _follow(self, process: subprocess.Popen, console: Console) -> None:
        while process.poll() is None:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(CLUSTER_REFRESH_SECONDS if self.on_slurm else REFRESH_SECONDS)
            console.update()


def _slurm_arguments() -> list[str]:
    """Return Snakemake's arguments for Slurm.

    The site's profile comes after ours and so takes precedence, except for the executor and the study's config.
    """
    site = os.environ.get(SITE_PROFILE, "")
    profiles = [str(SLURM_PROFILE), *([] if site in ("", "none") else [site])]
    return [*(f"--profile={profile}" for profile in profiles), "--executor", "slurm", "--config", "cluster=true"]


def _words(options: Sequence[Option]) -> list[str]:
    return [word for option in options for word in (option.name, *option.values) if word]
