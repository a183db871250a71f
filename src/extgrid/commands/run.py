"""`extgrid run`."""

import argparse
import contextlib
import signal
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from extgrid.runner import terminal
from extgrid.runner.paths import PAPER, REPORT_IN_RESULTS

if TYPE_CHECKING:
    from extgrid.store.layout import Layout

STUDY_ENDINGS = (".yaml", ".yml", ".json")
# Snakemake's messages are shown if the user passes it an option with one of these prefixes.
_OUTPUT_OPTIONS = ("--dry-run", "--quiet", "--verbose", "--print", "--debug", "--show-failed")


def define(commands: Any) -> None:
    parser = commands.add_parser("run", help="run a study", epilog="Arguments after -- are passed to Snakemake.")
    add_study(parser)
    add_workflow_options(parser)
    parser.add_argument(
        "-n", "--dry-run", action="store_true", help="show what would be sampled, and its estimated cost"
    )
    parser.add_argument(
        "--report",
        nargs="?",
        const=REPORT_IN_RESULTS,
        metavar="FILE",
        help="also write Snakemake's report, with the rules and times of the run (default: in the study's results)",
    )
    parser.set_defaults(command=_run)


def add_study(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", nargs="?", type=Path, metavar="STUDY", help="a YAML file (default: the paper's study)")


def add_directory(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--directory",
        type=Path,
        default=Path(),
        metavar="DIR",
        help="the folder that contains results/ (default: the current one)",
    )


def add_workflow_options(parser: argparse.ArgumentParser) -> None:
    add_directory(parser)
    parser.add_argument("--cores", type=_cores, metavar="N", help="how many jobs run at once (default: all cores)")
    parser.add_argument("--slurm", action="store_true", help="send the sampling jobs to Slurm")
    parser.add_argument("--verbose", action="store_true", help="show Snakemake's messages in place of the progress bar")
    parser.set_defaults(snakemake=[])


def chosen_study(options: argparse.Namespace) -> Path:
    if options.study is None and Path("study.yaml").exists():
        terminal.warn(
            "No study was given, so the paper's study is used. To use the one in this folder, pass study.yaml"
        )
    return options.study or PAPER


@contextlib.contextmanager
def in_results_directory(options: argparse.Namespace) -> Iterator["Layout"]:
    """Enter the folder that contains results/, and yield the study's layout as a run would see it."""
    from extgrid.settings.loading import load_study
    from extgrid.store.layout import Layout

    file = chosen_study(options).absolute()
    if not options.directory.is_dir():
        raise ValueError(f"there is no folder {options.directory}; give the same --directory as to `extgrid run`")
    with contextlib.chdir(options.directory):
        yield Layout(load_study([file]))


def run_with(options: argparse.Namespace, study: Path, *more: str) -> bool:
    from extgrid.runner import steps

    steps.use_one_thread()  # a dry run times the user's code from this process, as a job would run it
    steps.collect_garbage_rarely()
    from extgrid.runner import launch
    from extgrid.runner.snakemake_options import SnakemakeOptions

    hushed = not (options.verbose or SnakemakeOptions(options.snakemake).any_begins_with(*_OUTPUT_OPTIONS))
    usual = signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it stops as with Ctrl-C
    try:
        extra = [*options.snakemake, *more]
        return launch.run(study, options.directory, options.cores, options.slurm, extra, hushed=hushed)
    finally:
        signal.signal(signal.SIGTERM, usual)


def _run(options: argparse.Namespace) -> int:
    if options.study is None and options.report and options.report.lower().endswith(STUDY_ENDINGS):
        options.study, options.report = (
            Path(options.report),
            REPORT_IN_RESULTS,
        )  # as in `extgrid run --report study.yaml`
    more = ["--dry-run"] if options.dry_run else []
    if options.report:
        if not options.report.endswith((".html", ".zip")):
            raise ValueError(f"a report's file must end in .html or .zip, not {options.report}")
        more.append(
            f"--report={options.report if options.report == REPORT_IN_RESULTS else Path(options.report).resolve()}"
        )
    return 0 if run_with(options, chosen_study(options), *more) else 1


def _cores(text: str) -> int | None:
    if text != "all" and not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"expected a positive whole number or `all`, not {text!r}")
    return None if text == "all" else int(text)
