"""`extgrid run`."""

import argparse
import sys
from pathlib import Path
from typing import Any

from extgrid.commands import launch


def define(commands: Any) -> None:
    passed_on = "Arguments after -- go to Snakemake: `-- --dry-run` shows the cost, `-- --report` makes a page."
    parser = commands.add_parser("run", help="run a study", epilog=passed_on)
    parser.add_argument("study", nargs="?", type=Path, metavar="STUDY", help="a YAML file (default: the paper's study)")
    add_workflow_options(parser)
    parser.set_defaults(command=_run)


def add_workflow_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--directory", type=Path, default=Path(), metavar="DIR", help="where results/ goes (default: here)"
    )
    parser.add_argument("--cores", type=_cores, metavar="N", help="jobs at a time (default: all cores)")
    parser.add_argument("--slurm", action="store_true", help="send the sampling jobs to Slurm")
    parser.set_defaults(snakemake=[])


def run_with(options: argparse.Namespace, study: Path) -> bool:
    return launch.run(study, options.directory, options.cores, options.slurm, options.snakemake)


def _run(options: argparse.Namespace) -> int:
    if options.study is None and Path("study.yaml").exists():
        print("Running the paper's study. For the one in this folder: extgrid run study.yaml", file=sys.stderr)
    return 0 if run_with(options, options.study or launch.PAPER) else 1


def _cores(text: str) -> int | None:
    if text != "all" and not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"expected a number from 1 up, or all, not {text!r}")
    return None if text == "all" else int(text)
