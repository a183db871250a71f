"""Starting the workflow from the installed package."""

import atexit
import contextlib
import gc
import os
import sys
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from extgrid.files import write_text
from extgrid.runner import neighbours, starter, steps

_PACKAGE = Path(__file__).parents[1]
# A wheel carries the Snakefile, workflow/ and config/ inside it. An editable install finds them in the clone.
HOME = _PACKAGE / "_workflow" if (_PACKAGE / "_workflow").is_dir() else _PACKAGE.parents[1]
PAPER = HOME / "config" / "config.yaml"
SLURM_PROFILE = HOME / "workflow" / "profiles" / "slurm"
SITE_PROFILE = "SNAKEMAKE_PROFILE"  # the variable in which a site names its own


def run(
    study_file: Path, directory: Path, cores: int | None, slurm: bool, extra: Sequence[str], *, hushed: bool = False
) -> bool:
    """Run a study in `directory`, and return whether it succeeded. If `hushed`, Snakemake speaks only in its log."""
    is_fresh = "numpy" not in sys.modules and threading.active_count() == 1
    can_fork = is_fresh and sys.platform == "linux" and not slurm
    if can_fork:
        steps.use_one_thread()
    gc.set_threshold(50_000)
    settings, frozen = _frozen_copy(study_file, directory)
    if directory == Path():
        neighbours.borrow(settings, study_file, is_dry=any(word.startswith(("-n", "--dry")) for word in extra))
    arguments = [
        *("--snakefile", str(HOME / "Snakefile")),
        *("--configfile", str(frozen)),
        *("--directory", str(directory.resolve())),
        *("--workflow-profile", "none"),  # or else any folder called `default` is taken for one
        *(_on_slurm() if slurm else []),
        *(["--cores", str(cores or "all")] if cores or not slurm else []),
        *([] if hushed else ["--quiet", "rules", "host", "reason"]),
        *("--scheduler", "greedy"),
        # The Snakefile takes a lock that a crash frees, and every file is written whole, so nothing needs unlocking.
        *("--nolock", "--rerun-incomplete"),
        *extra,
    ]
    stop_starter = starter.start(steps.main_of_copy) if can_fork else lambda: None
    try:
        with _surroundings():
            return _snakemake(arguments, directory.resolve(), hushed)
    finally:
        stop_starter()


def _frozen_copy(study_file: Path, directory: Path) -> tuple[dict[str, Any], Path]:
    """Jobs on a cluster read the study again, maybe days later, so they get a copy that edits cannot reach."""
    from extgrid.settings.loading import load_study
    from extgrid.settings.writing import as_json
    from extgrid.store import digests

    study = load_study([study_file])
    digests.study_digest(study)  # finds faults in the user's files before anything is written
    settings = study.as_run() | {
        "folder": str((Path(study.folder) if study.uses_user_files else study_file.parent).resolve())
    }
    frozen = (directory / neighbours.FROZEN / f"{digests.digest(settings)}.json").resolve()
    write_text(frozen, as_json(settings))
    return settings, frozen


def _on_slurm() -> list[str]:
    """The site's profile comes after ours and so prevails, but for what would change the study or the executor."""
    site = os.environ.get(SITE_PROFILE, "")
    profiles = [str(SLURM_PROFILE), *([] if site in ("", "none") else [site])]
    return [*(f"--profile={profile}" for profile in profiles), "--executor", "slurm", "--config", "cluster=true"]


@contextlib.contextmanager
def _surroundings() -> Iterator[None]:
    """Snakemake runs in this process, so that killing it ends the run. Hide the site's profile, and tidy up after."""
    here, site = Path.cwd(), os.environ.pop(SITE_PROFILE, None)
    os.environ["PATH"] = os.pathsep.join([os.environ.get("PATH", ""), str(Path(sys.executable).parent)])
    try:
        yield
    finally:
        os.chdir(here)
        os.environ.update({SITE_PROFILE: site} if site else {})
        # Snakemake leaves a timer running and many objects to collect, which together delay the exit by seconds.
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):
                thread.cancel()
        atexit.register(gc.freeze)


def _snakemake(arguments: list[str], directory: Path, hushed: bool) -> bool:
    from snakemake.cli import args_to_api, parse_args
    from snakemake.logging import logger

    from extgrid.runner import reports
    from extgrid.runner.console import Attendant
    from extgrid.runner.snakefile import Run

    parser, options = parse_args(arguments)
    running, reporting = reports.apart(options)
    attendant = Run.attendant = Attendant(hushed)
    succeeded = False
    try:
        with attendant.attending(logger):
            succeeded = args_to_api(running, parser)
        os.chdir(directory)
        if attendant.run:
            attendant.run.release()
        attendant.conclude(succeeded, running.dryrun)
        if succeeded and reporting and attendant.run:
            with attendant.attending(logger):
                succeeded = reports.write(attendant.run, reporting, lambda options: args_to_api(options, parser))
    finally:
        Run.attendant = None
    if attendant.was_interrupted:
        raise KeyboardInterrupt
    return bool(succeeded)
