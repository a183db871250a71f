"""The `extgrid` command: arguments in, messages out."""

import argparse
import os
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

import extgrid
from extgrid import launch


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    cut = words.index("--") if "--" in words and words[0] in ("run", "theorems") else len(words)
    options = _parser().parse_args(words[:cut])
    options.snakemake = words[cut + 1 :]
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    try:
        return int(options.command(options))
    except BrokenPipeError:  # as in `extgrid sample … | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (ValueError, OSError) as error:
        print(f"extgrid: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


def _run(options: argparse.Namespace) -> int:
    study = options.study or launch.PAPER
    if options.study is None and Path("study.yaml").exists():
        print("Running the paper's study. For the one in this folder: extgrid run study.yaml", file=sys.stderr)
    return not launch.run(study, options.directory, options.cores, options.slurm, options.snakemake)


def _theorems(options: argparse.Namespace) -> int:
    from extgrid.study import theorems

    for name in theorems.STUDIES:
        study = launch.HOME / "config" / name
        if not launch.run(study, options.directory, options.cores, options.slurm, options.snakemake):
            return 1
    page, agreed = theorems.write(options.directory / "results")
    print(f"\n{page.read_text(encoding='utf-8')}\nThis table is in {page.resolve()}")
    return not agreed


def _init(options: argparse.Namespace) -> int:
    files, study = launch.init(options.directory), shlex.quote(str(options.directory / "study.yaml"))
    print(f"Wrote {' and '.join(map(str, files))}. Next:\n  extgrid run {study}")
    return 0


def _sample(options: argparse.Namespace) -> int:
    from extgrid.export import export

    export(options.n, options.d, options.curve, options.method, options.base, options.seed, options.output)
    return 0


def _whole(text: str) -> int:
    from extgrid.study.values import parse_whole

    if text.startswith("-"):
        raise argparse.ArgumentTypeError(f"must be 0 or more, not {text}")
    try:
        return parse_whole(text, 0, 2**128)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _cores(text: str) -> int | None:
    if text != "all" and not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"expected a number from 1 up, or all, not {text!r}")
    return None if text == "all" else int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="extgrid", description="Extensible grids: sampling on space-filling curves.")
    parser.add_argument("--version", action="version", version=f"extgrid {extgrid.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    passed_on = "Arguments after -- go to Snakemake: `-- --dry-run` shows the cost, `-- --report` makes a page."
    run = commands.add_parser("run", help="run a study", epilog=passed_on)
    run.add_argument("study", nargs="?", type=Path, metavar="STUDY", help="a YAML file (default: the paper's study)")
    theorems = commands.add_parser("theorems", help="run the shipped studies and check the paper's theorems")
    for command, action in ((run, _run), (theorems, _theorems)):
        command.add_argument(
            "--directory", type=Path, default=Path(), metavar="DIR", help="where results/ goes (default: here)"
        )
        command.add_argument("--cores", type=_cores, metavar="N", help="jobs at a time (default: all cores)")
        command.add_argument("--slurm", action="store_true", help="send the sampling jobs to Slurm")
        command.set_defaults(command=action)

    init = commands.add_parser("init", help="write a study and an example integrand to start from")
    init.add_argument("directory", nargs="?", type=Path, default=Path(), metavar="DIR", help="default: here")
    init.set_defaults(command=_init)

    sample = commands.add_parser("sample", help="write N points in D dimensions")
    sample.add_argument("n", type=_whole, metavar="N", help="such as 1000, 1e6 or 2^20")
    sample.add_argument("d", type=_whole, metavar="D")
    sample.add_argument("--curve", type=str.lower, default="hilbert", help="default: hilbert")
    sample.add_argument("--method", type=str.lower, default="scrambled-vdc", help="default: scrambled-vdc")
    sample.add_argument("--base", type=_whole, help="of vdc and scrambled-vdc (default: the curve's own)")
    sample.add_argument("--seed", type=_whole, help="default: fresh entropy")
    sample.add_argument(
        "--output", type=Path, metavar="FILE", help=".csv, .npy or .nc (default: CSV on standard output)"
    )
    sample.set_defaults(command=_sample)
    return parser
