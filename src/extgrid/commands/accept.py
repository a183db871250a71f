"""`extgrid accept`."""

import argparse
from typing import Any

from extgrid.commands.run import add_directory, add_study, in_results_directory
from extgrid.plurals import counted
from extgrid.runner import terminal


def define(commands: Any) -> None:
    parser = commands.add_parser(
        "accept",
        help="keep the stored estimates after an edit that does not affect them",
        description="Declare that the edits to your code and data since the last run do not change any estimate. "
        "This cannot be checked, so the declaration is recorded in the results.",
    )
    add_study(parser)
    add_directory(parser)
    parser.set_defaults(command=_accept)


def _accept(options: argparse.Namespace) -> int:
    from extgrid.planning.planner import make_plan
    from extgrid.runner import messages
    from extgrid.runner.run_lock import run_lock
    from extgrid.store.acceptance import accept, acceptable_shards

    with in_results_directory(options) as layout:
        study = layout.study
        if not layout.results.is_dir():
            raise ValueError(f"there is no {layout.results.resolve()}; give the same --directory as to `extgrid run`")
        with run_lock(layout.results):
            shards = acceptable_shards(study, layout.raw)
            accept(shards, study, layout.raw)
        if files := {stored.file for stored in shards}:
            terminal.say(f"{study.name}: kept {counted(len(files), 'raw file')}. The results will record:")
            edits = {edit for metadata in shards.values() for edit in metadata.accepted}
            print(*(f"  {edit}" for edit in sorted(edits)), sep="\n")
        else:
            terminal.say(
                f"{study.name}: nothing to accept: no raw file is invalid only because your code or data was edited."
            )
        for line in messages.reasons(make_plan(study, layout.raw).reasons):
            terminal.say(line)
    return 0
