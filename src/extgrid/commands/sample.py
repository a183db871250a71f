"""`extgrid sample`."""

import argparse
from pathlib import Path
from typing import Any


def define(commands: Any) -> None:
    parser = commands.add_parser("sample", help="write N points in D dimensions")
    parser.add_argument("n", type=_whole, metavar="N", help="the number of points, such as 1000, 1e6 or 2^20")
    parser.add_argument("d", type=_whole, metavar="D", help="the dimension")
    parser.add_argument("--curve", type=str.lower, default="hilbert", help="the space-filling curve (default: hilbert)")
    parser.add_argument(
        "--method", type=str.lower, default="scrambled-vdc", help="the sampling method (default: scrambled-vdc)"
    )
    parser.add_argument("--base", type=_whole, help="the base of vdc and scrambled-vdc (default: the curve's base)")
    parser.add_argument("--seed", type=_whole, help="the random seed (default: a new one each time)")
    parser.add_argument(
        "--output", type=Path, metavar="FILE", help="a .csv, .npy or .nc file (default: CSV on standard output)"
    )
    parser.set_defaults(command=_sample)


def _sample(options: argparse.Namespace) -> int:
    from extgrid.formats.points import export

    export(options.n, options.d, options.curve, options.method, options.base, options.seed, options.output)
    return 0


def _whole(text: str) -> int:
    from extgrid.settings.values import parse_whole

    if text.startswith("-"):
        raise argparse.ArgumentTypeError(f"must be 0 or more, not {text}")
    try:
        return parse_whole(text, 0, 2**128)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
