"""`extgrid run`."""

import argparse
import sys
from pathlib import Path
from typing import Any

from extgrid.runner import launch

STUDY_ENDINGS = (".yaml", ".yml", ".json")
# Whoever passes one of these to Snakemake wants to hear it.
_TALKATIVE = (
    "-n",
    "--dry",
    "-q",
    "--quiet",
    "--verbose",
    "-p",
    "--print",
    "--debug",
    "--show-failed",
    "--list",
    "--help",
)
_IN_ITS_FOLDER = "results/report.html"


def define(commands: Any) -> None:
    parser = commands.add_parser("run", help="run a study", epilog="Arguments after -- go to Snakemake.")
    add_study(parser)
    add_workflow_options(parser)
    parser.add_argument("-n", "--dry-run", action="store_true", help="say what would be sampled, and at what cost")
    parser.add_argument(
        "--report",
        nargs="?",
        const=_IN_ITS_FOLDER,
        metavar="FILE",
        help="also write Snakemake's report, with the rules and times of the run (default: in the study's results)",
    )
    parser.set_defaults(command=_run)


def add_study(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", nargs="?", type=Path, metavar="STUDY", help="a YAML file (default: the paper's study)")


def add_directory(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--directory", type=Path, default=Path(), metavar="DIR", help="where results/ is (default: here)"
    )


def add_workflow_options(parser: argparse.ArgumentParser) -> None:
    add_directory(parser)
    parser.add_argument("--cores", type=_cores, metavar="N", help="jobs at a time (default: all cores)")
    parser.add_argument("--slurm", action="store_true", help="send the sampling jobs to Slurm")
    parser.add_argument("--verbose", action="store_true", help="show Snakemake's messages in place of the progress bar")
    parser.set_defaults(snakemake=[])


def chosen_study(options: argparse.Namespace) -> Path:
    if options.study is None and Path("study.yaml").exists():
        print("This is the paper's study. For the one in this folder, name it: study.yaml", file=sys.stderr)
    return options.study or launch.PAPER


def run_with(options: argparse.Namespace, study: Path, *more: str) -> bool:
    hushed = not (options.verbose or any(word.startswith(_TALKATIVE) for word in options.snakemake))
    return launch.run(
        study, options.directory, options.cores, options.slurm, [*more, *options.snakemake], hushed=hushed
    )


def _run(options: argparse.Namespace) -> int:
    if options.study is None and options.report and options.report.lower().endswith(STUDY_ENDINGS):
        options.study, options.report = Path(options.report), _IN_ITS_FOLDER  # as in `extgrid run --report study.yaml`
    more = ["--dry-run"] if options.dry_run else []
    if options.report:
        if not options.report.endswith((".html", ".zip")):
            raise ValueError(f"a report's file must end in .html or .zip, not {options.report}")
        more.append(
            f"--report={options.report if options.report == _IN_ITS_FOLDER else Path(options.report).resolve()}"
        )
    return 0 if run_with(options, chosen_study(options), *more) else 1


def _cores(text: str) -> int | None:
    if text != "all" and not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"expected a number from 1 up, or all, not {text!r}")
    return None if text == "all" else int(text)
