"""Starting the workflow from the installed package."""

import atexit
import gc
import json
import os
import sys
import threading
from collections.abc import Sequence
from pathlib import Path

from extgrid.files import write_text
from extgrid.study import StudyError

_PACKAGE = Path(__file__).parent
# A wheel carries the Snakefile, workflow/ and config/ inside it. An editable install finds them in the clone.
HOME = _PACKAGE / "_workflow" if (_PACKAGE / "_workflow").is_dir() else _PACKAGE.parents[1]
PAPER = HOME / "config" / "config.yaml"

_CHATTER = (
    "Select jobs",
    "Execute ",
    "Finished jobid",
    "Assuming unrestricted",
    "Using shell",
    "Rules claiming",
    "Conda env",
)


def run(study_file: Path, directory: Path, cores: int | None, slurm: bool, extra: Sequence[str]) -> bool:
    """Run a study in `directory`, and return whether it succeeded."""
    from extgrid.study import digests
    from extgrid.study.run import Run
    from extgrid.study.settings import load_study

    study = load_study([study_file])
    Run(study)  # finds faults in the user's files before anything is written
    # Jobs on a cluster read the study again, maybe days later, so they get a copy that edits cannot reach.
    settings = study.as_run() | {"folder": str(Path(study.folder).resolve())}
    frozen = (directory / ".snakemake" / "extgrid" / f"{digests.digest(settings)}.json").resolve()
    write_text(frozen, json.dumps(settings, ensure_ascii=False))

    arguments = [
        "--snakefile",
        str(HOME / "Snakefile"),
        "--configfile",
        str(frozen),
        "--directory",
        str(directory.resolve()),
    ]
    if slurm:
        arguments += ["--profile", str(HOME / "workflow" / "profiles" / "slurm")]
    if cores or not slurm:
        arguments += ["--cores", str(cores or "all")]
    arguments += ["--quiet", "rules", "host", "reason"]
    # The Snakefile takes a lock that a crash frees, and every file is written whole, so nothing needs unlocking.
    arguments += ["--scheduler", "greedy", "--nolock", "--rerun-incomplete", *extra]

    os.environ["PATH"] = os.pathsep.join([os.environ.get("PATH", ""), str(Path(sys.executable).parent)])
    return _snakemake(arguments)


def _snakemake(arguments: list[str]) -> bool:
    """In this process, so that killing it ends the run."""
    from snakemake.cli import args_to_api, parse_args
    from snakemake.logging import logger

    logger.addFilter(lambda record: not str(record.msg).startswith(_CHATTER))
    here = Path.cwd()
    try:
        parser, options = parse_args(arguments)
        return bool(args_to_api(options, parser))
    finally:
        os.chdir(here)
        # Snakemake leaves a timer running and many objects to collect, which together delay the exit by seconds.
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):
                thread.cancel()
        atexit.register(gc.freeze)


def init(directory: Path) -> list[Path]:
    """Write a study and an integrand to start from."""
    templates = sorted((HOME / "workflow" / "template").glob("*.*"))
    files = [directory / template.name for template in templates]
    for file in files:
        if file.exists():
            raise StudyError(f"{file} is already there, so nothing was written; name another folder")
    for template, file in zip(templates, files, strict=True):
        write_text(file, template.read_text(encoding="utf-8"))
    return files
