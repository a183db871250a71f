"""One look for all figures."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

# Okabe and Ito's colours, which readers with any colour vision can tell apart, then darker ones.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255", "#999933", "#332288", "#661100"]
GREY = "#777777"
USUAL_POINTS = 9  # the size of font that lines and markers are made to suit
SMALL = 0.87  # the size of ticks' labels and of keys, as a share of the font's


def style(families: Sequence[str], points: float) -> Any:
    """Matplotlib's settings, for a font of this size."""
    scale = points / USUAL_POINTS
    ticks = {"labelsize": SMALL * points, "major.size": 3 * scale, "major.pad": 2.5 * scale, "major.width": 0.6}
    return {
        "font.family": list(families),
        "font.size": points,
        "axes.axisbelow": True,
        "axes.labelpad": 3 * scale,
        "axes.labelsize": points,
        "axes.linewidth": 0.6,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": points,
        "axes.titley": 1.0,  # left to itself, Matplotlib measures every tick to place a title
        "figure.autolayout": False,
        "figure.constrained_layout.use": False,
        "grid.color": "#e8e8e8",
        "grid.linewidth": 0.5,
        "legend.fontsize": points,
        "legend.frameon": False,
        "lines.linewidth": scale,
        "lines.markeredgewidth": 0.8 * scale,
        "lines.markersize": 3.6 * scale,
        "text.parse_math": False,  # a user's $ is a dollar
        "text.usetex": False,
    } | {f"{axis}tick.{key}": value for axis in "xy" for key, value in ticks.items()}


def fraction(exponent: float) -> str:
    """An exponent, as a fraction if it is a simple one."""
    ratio = Fraction(exponent).limit_denominator(64)
    return str(ratio) if abs(ratio - exponent) < 1e-9 else f"{exponent:.2f}"
