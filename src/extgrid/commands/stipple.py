"""`extgrid stipple`."""

import argparse
import math
from pathlib import Path
from typing import Any

from extgrid.commands.sample import _whole

MAX_DOTS = 10**7


def define(commands: Any) -> None:
    parser = commands.add_parser("stipple", help="draw an image with N dots")
    parser.add_argument("image", type=Path, metavar="IMAGE", help="a PNG or JPEG file")
    parser.add_argument("n", type=_whole, metavar="N", help="the number of dots, such as 20000 or 2e4")
    parser.add_argument("--output", type=Path, required=True, metavar="FILE", help="an .svg, .png or .csv file")
    parser.add_argument(
        "--radius", type=float, help="the radius of a dot in pixels (default: chosen to match the image's darkness)"
    )
    parser.add_argument("--curve", type=str.lower, default="hilbert", help="the space-filling curve (default: hilbert)")
    parser.add_argument(
        "--method", type=str.lower, help="the sampling method (default: midpoint, or stratified if there is a seed)"
    )
    parser.add_argument("--seed", type=_whole, help="the seed of a random method (default: a new one each time)")
    parser.set_defaults(command=_stipple)


def _stipple(options: argparse.Namespace) -> int:
    from extgrid.arguments import whole_number
    from extgrid.chains.density import sample_density
    from extgrid.files import replacing
    from extgrid.formats.images import read_ink
    from extgrid.formats.stipple_output import Dots, matching_radius, writer_for

    n, write = whole_number("N", options.n, 1, MAX_DOTS), writer_for(options.output)
    if options.radius is not None and not 0 < options.radius < math.inf:
        raise ValueError(f"--radius must be a positive number of pixels, not {options.radius}")
    if options.output.is_dir():
        raise ValueError(f"--output {options.output} is a folder; name a file")
    if options.output.exists() and options.image.exists() and options.output.samefile(options.image):
        raise ValueError(f"--output would replace the image {options.image}; choose another name")

    ink, width, height = read_ink(options.image)
    if not ink.any():
        raise ValueError(f"{options.image} is all white or transparent. Dots are placed where an image is dark")
    centres = sample_density(
        ink.T,
        n,
        bounds=[(0, width), (0, height)],
        curve=options.curve,
        method=options.method or ("midpoint" if options.seed is None else "stratified"),
        same_units=True,
        rng=options.seed,
    )
    radius = options.radius or matching_radius(float(ink.mean()) * width * height, n)
    with replacing(options.output) as temporary:
        write(temporary, Dots(centres, radius, width, height))
    return 0
