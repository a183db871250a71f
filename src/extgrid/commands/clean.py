"""`extgrid clean`."""

import argparse
import contextlib
import itertools
from pathlib import Path
from typing import TYPE_CHECKING, Any

from extgrid.commands.run import add_directory, add_study, in_results_directory
from extgrid.errors import StudyError
from extgrid.plurals import counted
from extgrid.runner import terminal

if TYPE_CHECKING:
    from extgrid.store.layout import Layout


def define(commands: Any) -> None:
    parser = commands.add_parser("clean", help="list the raw files that a study no longer uses, or remove them")
    add_study(parser)
    add_directory(parser)
    parser.add_argument("--yes", action="store_true", help="remove them")
    parser.set_defaults(command=_clean)


def _clean(options: argparse.Namespace) -> int:
    from extgrid.runner.messages import size_in_words
    from extgrid.runner.run_lock import holder_of, run_lock

    with in_results_directory(options) as layout, contextlib.ExitStack() as locked:
        name, results = layout.study.name, layout.results
        if holder := holder_of(results):
            raise StudyError(
                f"a run on {holder.host} is in progress in {results}; wait for it to end, and run this again"
            )
        if options.yes and results.is_dir():
            locked.enter_context(run_lock(results))
        files = _unused(layout)
        amount = f"{counted(len(files), 'raw file')} ({size_in_words(sum(file.stat().st_size for file in files))})"
        for file in files:
            print(options.directory / file)
        if not files:
            terminal.say(f"{name}: nothing to clean in {results}")
        elif options.yes:
            _remove(files, layout.raw.parent)
            terminal.say(f"{name}: removed {amount}")
        else:
            terminal.say(f"{name} no longer uses {amount}. Nothing was removed; pass --yes to do that")
    return 0


def _unused(layout: "Layout") -> list[Path]:
    """Return the raw files, of any seed and format, that no estimate uses. Files with other names are ignored."""
    from extgrid.store.raw_files import SET_ASIDE, is_named_as_raw_file
    from extgrid.store.shards import shards_in
    from extgrid.store.survey import take_inventory

    files, top = [], layout.raw.parent
    for ending in (".nc", SET_ASIDE):
        files += [file for folder in top.glob("v[12]_seed*") for _, file in shards_in(folder, ending)]
        files += [file for file in top.glob(f"v3_seed*/*/*{ending}") if is_named_as_raw_file(file)]
    used = take_inventory(layout.study, layout.raw).used_files()
    return sorted(file for file in files if file not in used and file.is_file())


def _remove(files: list[Path], top: Path) -> None:
    for file in files:
        file.unlink()
        with contextlib.suppress(OSError):  # at the first folder that is not empty
            for folder in itertools.takewhile(lambda folder: folder != top, file.parents):
                folder.rmdir()
