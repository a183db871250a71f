"""`extgrid clean`."""

import argparse
import contextlib
import itertools
from pathlib import Path
from typing import TYPE_CHECKING, Any

from extgrid.commands.run import add_directory, add_study
from extgrid.commands.status import visiting
from extgrid.errors import StudyError

if TYPE_CHECKING:
    from extgrid.runner.snakefile import Run


def define(commands: Any) -> None:
    parser = commands.add_parser("clean", help="list the raw files that a study no longer uses, or remove them")
    add_study(parser)
    add_directory(parser)
    parser.add_argument("--yes", action="store_true", help="remove them")
    parser.set_defaults(command=_clean)


def _clean(options: argparse.Namespace) -> int:
    from extgrid.runner.messages import size_in_words
    from extgrid.runner.progress import running_host
    from extgrid.runner.run_lock import claim

    with visiting(options) as run, contextlib.ExitStack() as held:
        if host := running_host(run.state):
            raise StudyError(f"a run on {host} is at work in {run.results}; wait for it to end, and run this again")
        if options.yes and run.results.is_dir():
            held.enter_context(claim(run.results, run.state))
        files = _unused(run)
        amount = (
            f"{len(files):,} raw file{'s' * (len(files) != 1)} ({size_in_words(sum(f.stat().st_size for f in files))})"
        )
        for file in files:
            print(options.directory / file)
        if not files:
            print(f"{run.study.name}: nothing to clean in {run.results}")
        elif options.yes:
            _remove(files, run.raw.parent)
            print(f"{run.study.name}: removed {amount}")
        else:
            print(f"{run.study.name} no longer uses {amount}. Nothing was removed; pass --yes to do that")
    return 0


def _unused(run: "Run") -> list[Path]:
    """Those of every seed, and of every format that this release knows. Files that it did not name are left alone."""
    from extgrid.store.inventory import SET_ASIDE
    from extgrid.store.shards import RAW_FORMAT, shards_in

    used = {file.path for file, _ in run.planner.plan().supplies}
    folders = [folder for version in range(1, RAW_FORMAT + 1) for folder in run.raw.parent.glob(f"v{version}_seed*")]
    files = (file for folder in folders for ending in (".nc", SET_ASIDE) for _, file in shards_in(folder, ending))
    return sorted(file for file in files if file not in used and file.is_file())


def _remove(files: list[Path], top: Path) -> None:
    for file in files:
        file.unlink()
        with contextlib.suppress(OSError):  # at the first folder that is not empty
            for folder in itertools.takewhile(lambda folder: folder != top, file.parents):
                folder.rmdir()
