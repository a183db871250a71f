"""Starting the workflow from the installed package."""

import atexit
import contextlib
import copy
import gc
import os
import sys
import threading
from argparse import Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path

from extgrid.files import write_text

_PACKAGE = Path(__file__).parents[1]
# A wheel carries the Snakefile, workflow/ and config/ inside it. An editable install finds them in the clone.
HOME = _PACKAGE / "_workflow" if (_PACKAGE / "_workflow").is_dir() else _PACKAGE.parents[1]
PAPER = HOME / "config" / "config.yaml"
SLURM_PROFILE = HOME / "workflow" / "profiles" / "slurm"
SITE_PROFILE = "SNAKEMAKE_PROFILE"  # the variable in which a site names its own

_CHATTER = (
    "Select jobs",
    "Execute ",
    "Finished jobid",
    "Assuming unrestricted",
    "Using shell",
    "Rules claiming",
)


def run(study_file: Path, directory: Path, cores: int | None, slurm: bool, extra: Sequence[str]) -> bool:
    """Run a study in `directory`, and return whether it succeeded."""
    arguments = [
        *("--snakefile", str(HOME / "Snakefile")),
        *("--configfile", str(_frozen_copy(study_file, directory))),
        *("--directory", str(directory.resolve())),
        *("--workflow-profile", "none"),  # or else any folder called `default` is taken for one
        *(_on_slurm() if slurm else []),
        *(["--cores", str(cores or "all")] if cores or not slurm else []),
        *("--quiet", "rules", "host", "reason"),
        *("--scheduler", "greedy"),
        # The Snakefile takes a lock that a crash frees, and every file is written whole, so nothing needs unlocking.
        *("--nolock", "--rerun-incomplete"),
        *extra,
    ]
    with _surroundings():
        return _snakemake(arguments)


def _frozen_copy(study_file: Path, directory: Path) -> Path:
    """Jobs on a cluster read the study again, maybe days later, so they get a copy that edits cannot reach."""
    from extgrid.settings.loading import load_study
    from extgrid.settings.writing import as_json
    from extgrid.study import digests

    study = load_study([study_file])
    digests.study_digest(study)  # finds faults in the user's files before anything is written
    settings = study.as_run() | {"folder": str(Path(study.folder).resolve())}
    frozen = (directory / ".snakemake" / "extgrid" / f"{digests.digest(settings)}.json").resolve()
    write_text(frozen, as_json(settings))
    return frozen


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


def _snakemake(arguments: list[str]) -> bool:
    from snakemake.cli import args_to_api, parse_args
    from snakemake.logging import logger

    logger.addFilter(lambda record: not str(record.msg).startswith(_CHATTER))
    parser, options = parse_args(arguments)
    return all(args_to_api(step, parser) for step in _steps(options))


def _steps(options: Namespace) -> list[Namespace]:
    """A report runs no job, so the study is brought up to date first."""
    if not (options.report or options.reporter) or options.report_after_run:
        return [options]
    running, reporting = copy.copy(options), copy.copy(options)
    running.report = running.reporter = None
    reporting.forceall, reporting.forcerun = False, set()
    return [running] if options.dryrun else [running, reporting]
