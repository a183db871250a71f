"""`extgrid status`."""

import argparse
import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from extgrid.commands.run import add_directory, add_study, chosen_study

if TYPE_CHECKING:
    from extgrid.runner.snakefile import Run


def define(commands: Any) -> None:
    parser = commands.add_parser("status", help="say how far a study has come, running or not")
    add_study(parser)
    add_directory(parser)
    parser.set_defaults(command=_status)


@contextlib.contextmanager
def visiting(options: argparse.Namespace) -> Iterator["Run"]:
    """The study as a run would see it, from within the folder that holds results/."""
    from extgrid.runner.snakefile import Run
    from extgrid.settings.loading import load_study

    file = chosen_study(options).absolute()
    if not options.directory.is_dir():
        raise ValueError(f"there is no folder {options.directory}; give the same --directory as to `extgrid run`")
    with contextlib.chdir(options.directory):
        yield Run(load_study([file]))


def _status(options: argparse.Namespace) -> int:
    with visiting(options) as run:
        print(f"{run.study.name}: {_of_running(run) or _of_resting(run)}")
    return 0


def _of_running(run: "Run") -> str:
    from extgrid.planning.plan_file import ENDING
    from extgrid.runner.progress import Progress, running_host
    from extgrid.runner.progress_bar import line

    host, orders = running_host(run.state), next(run.state.glob(f"*{ENDING}"), None)
    if host is None or orders is None:
        return "" if host is None else f"starting on {host}"
    progress = Progress(orders)
    standing, where = progress.standing(), "through Slurm from" if progress.orders.on_cluster else "on"
    at_work, waiting = standing.jobs_begun - standing.jobs_done, standing.jobs - standing.jobs_begun
    jobs = f"\nSampling jobs at work: {at_work:,}; waiting: {waiting:,}" if standing.share < 1 else ""
    return f"running {where} {host}\n{line(standing).strip()}{jobs}"


def _of_resting(run: "Run") -> str:
    from extgrid.runner import messages

    if not run.results.is_dir():
        return f"not running, and not begun: there is no {run.results.resolve()}"
    plan, planner = run.planner.plan(earlier=run.earlier_study()), run.planner
    if plan.jobs:
        left, whole = (sum(map(planner.evaluations, jobs)) for jobs in (plan.jobs, planner.plan(afresh=True).jobs))
        done = f"{int(100 * max(1 - left / whole, 0))} % sampled, with {left:,} evaluations to go"
        return "\n".join([f"not running. {done}; `extgrid run` goes on from there", *messages.reasons(plan.causes)])
    if not run.is_finished():
        return "not running. 100 % sampled; `extgrid run` will bring the tables and figures up to date"
    return f"finished, 100 % sampled\n{messages.outcome(run)}"
