"""`extgrid status`."""

import argparse
from typing import TYPE_CHECKING, Any

from extgrid.commands.run import add_directory, add_study, in_results_directory
from extgrid.runner import terminal

if TYPE_CHECKING:
    from extgrid.store.layout import Layout


def define(commands: Any) -> None:
    parser = commands.add_parser("status", help="show the progress of a study, whether or not it is running")
    add_study(parser)
    add_directory(parser)
    parser.set_defaults(command=_status)


def _status(options: argparse.Namespace) -> int:
    from extgrid.runner import slurm
    from extgrid.runner.run_lock import holder_of

    with in_results_directory(options) as layout:
        holder, queued = holder_of(layout.results), slurm.queued_jobs(layout.results)
        if holder:
            terminal.say(f"{layout.study.name}: {_while_running(layout, holder.host)}")
        else:
            terminal.say(f"{layout.study.name}: {_at_rest(layout, 'its run has ended' if queued else 'not running')}")
        if queued:
            terminal.say(f"Jobs in Slurm: {slurm.in_words(queued)}")
        if queued and not holder:
            terminal.say("The next run waits for the running ones, and cancels those that are pending.")
    return 0


def _while_running(layout: "Layout", host: str) -> str:
    from extgrid.errors import StudyError
    from extgrid.planning.plan_file import PlanFile
    from extgrid.runner.sampling.progress import Progress

    try:
        plan = PlanFile.read(layout.plan)
    except StudyError:
        return f"starting on {host}"
    now, where = Progress(layout.results, plan).snapshot(), "through Slurm from" if plan.on_cluster else "on"
    jobs = f"\nSampling jobs running: {now.jobs_begun - now.jobs_done:,}; waiting: {now.jobs - now.jobs_begun:,}"
    return f"running {where} {host}\n{now.as_line().strip()}{jobs if now.fraction < 1 else ''}"


def _at_rest(layout: "Layout", state: str) -> str:
    from extgrid.planning.planner import make_plan
    from extgrid.runner import messages
    from extgrid.runner.outcome import finished_inventory, has_all_results

    if not layout.results.is_dir():
        return f"{state}, and not started: there is no {layout.results.resolve()}"
    if finished_inventory(layout) and has_all_results(layout):
        return f"finished, 100 % sampled\n{messages.outcome(layout, is_complete=True)}"
    plan = make_plan(layout.study, layout.raw)
    if not plan.shards:
        return f"{state}. 100 % sampled; `extgrid run` will bring the tables and figures up to date"
    from_scratch = make_plan(layout.study, layout.raw, force=True)
    left, whole = (sum(map(plan.costs.evaluations, some.shards)) for some in (plan, from_scratch))
    done = f"{int(100 * max(1 - left / whole, 0))} % sampled, with {left:,} evaluations to go"
    return "\n".join([f"{state}. {done}; `extgrid run` continues from there", *messages.reasons(plan.reasons)])
