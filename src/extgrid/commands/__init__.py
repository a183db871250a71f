"""The `extgrid` command. Each subcommand has a file, which imports what it needs only when it runs."""

import argparse
import io
import os
import sys
from collections.abc import Sequence

import extgrid
from extgrid.runner import terminal


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parse(list(sys.argv[1:] if arguments is None else arguments))
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # so that a terminal without ± does not cause an error
    try:
        return int(options.command(options))
    except BrokenPipeError:  # as in `extgrid sample … | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (ValueError, OSError) as error:
        terminal.warn(f"extgrid: {error}")
        return 1
    except KeyboardInterrupt:
        return 130


def _parse(words: list[str]) -> argparse.Namespace:
    """Parse the command line. For a command that starts Snakemake, the words after `--` are passed on to it."""
    from extgrid.commands import accept, clean, init, run, sample, schema, status, stipple, theorems

    parser = argparse.ArgumentParser(prog="extgrid", description="Extensible grids: sampling on space-filling curves.")
    parser.add_argument("--version", action="version", version=f"extgrid {extgrid.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for command in (init, run, status, accept, clean, schema, theorems, sample, stipple):
        command.define(commands)

    chosen = commands.choices.get(words[0]) if words else None
    if "--" not in words or chosen is None or chosen.get_default("snakemake") is None:
        return parser.parse_args(words)
    cut = words.index("--")
    options = parser.parse_args(words[:cut])
    options.snakemake = words[cut + 1 :]
    return options
