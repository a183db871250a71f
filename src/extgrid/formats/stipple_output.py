"""Writing black dots on white, as a drawing or as a table."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from extgrid.arguments import Floats

ROUND_RADIUS = 2  # the smallest radius, in pixels of a PNG, at which a dot looks round
PNG_SIDES = (1000, 6000)  # the minimum and maximum number of pixels along a PNG's longer side
DOTS_A_PATH = 256  # dots that are drawn in one call, to reduce Python's overhead


class Dots(NamedTuple):
    """Lengths are in the image's pixels. `centres` are measured rightwards and downwards from its top left corner."""

    centres: Floats
    radius: float
    width: int
    height: int


Writer = Callable[[Path, Dots], None]


def matching_radius(ink_area: float, n: int) -> float:
    """Return the radius at which the total area of n dots equals the image's total darkness."""
    return math.sqrt(ink_area / (math.pi * n))


def writer_for(output: Path) -> Writer:
    """Choose the format by the file's ending."""
    writers = {".svg": _svg, ".png": _png, ".csv": _csv}
    if output.suffix.lower() not in writers:
        raise ValueError(f"--output must end in {', '.join(writers)}, which {output} does not")
    return writers[output.suffix.lower()]


def _csv(path: Path, dots: Dots) -> None:
    """Write the centres with y increasing upwards, so that a plot of the two columns is the right way up."""
    x, down = dots.centres.T
    np.savetxt(path, np.column_stack([x, dots.height - down]), fmt="%.17g", delimiter=",")


def _svg(path: Path, dots: Dots) -> None:
    size = f'width="{dots.width}" height="{dots.height}"'
    decimals = max(3, 2 - math.floor(math.log10(dots.radius)))  # to a hundredth of the radius, or finer
    with path.open("w", encoding="ascii") as file:
        file.write(f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {dots.width} {dots.height}">\n')
        file.write(f'<rect {size} fill="white"/>\n')
        np.savetxt(file, dots.centres, f'<circle cx="%.{decimals}f" cy="%.{decimals}f" r="{dots.radius:.4g}"/>')
        file.write("</svg>\n")


def _png(path: Path, dots: Dots) -> None:
    """Draw the dots with Matplotlib, because Pillow would move each one to a whole pixel."""
    from matplotlib.backends.backend_agg import RendererAgg
    from matplotlib.path import Path as Outline
    from matplotlib.transforms import Affine2D
    from PIL import Image

    longer = max(dots.width, dots.height)
    scale = float(np.clip(longer * max(ROUND_RADIUS / dots.radius, 1), *PNG_SIDES)) / longer
    width, height = (max(round(side * scale), 1) for side in (dots.width, dots.height))
    renderer = RendererAgg(width, height, dpi=72)
    pen = renderer.new_gc()
    pen.set_linewidth(0)
    pen.set_snap(False)
    circle, radius = Outline.unit_circle(), min(dots.radius, 2 * longer) * scale
    downwards = Affine2D().scale(1, -1).translate(0, height)
    for start in range(0, len(dots.centres), DOTS_A_PATH):
        centres = scale * dots.centres[start : start + DOTS_A_PATH]
        vertices = centres[:, None] + radius * np.asarray(circle.vertices)
        outline = Outline(vertices.reshape(-1, 2), np.tile(np.asarray(circle.codes), len(centres)))
        renderer.draw_path(pen, outline, downwards, (0, 0, 0))
    coverage = np.asarray(renderer.buffer_rgba())[..., 3]
    Image.fromarray(255 - coverage).save(path, "PNG")
