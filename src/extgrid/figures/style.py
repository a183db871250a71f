"""The style that all figures share."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

# Okabe and Ito's colours, which readers with any colour vision can tell apart, then darker ones.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255", "#999933", "#332288", "#661100"]
GREY = "#777777"
REPLACED_COLOUR = COLOURS[1]  # for values that stand in for failed evaluations
EXACT_LINE: Any = {"color": "black", "linewidth": 0.5, "zorder": 4}  # for values that are known exactly
SWATCH: Any = {"linewidth": 7, "solid_capstyle": "butt"}  # a line that stands for bars in a legend
USUAL_POINTS = 9  # the font size for which the sizes of lines and markers are given; they scale with the font
SMALL = 0.87  # the size of ticks' labels and of legends in panels, relative to the font size
NO_LAYOUT: Any = {"figure.autolayout": False, "figure.constrained_layout.use": False}  # whatever a matplotlibrc says


def style(families: Sequence[str], points: float) -> Any:
    """Return Matplotlib's rcParams for these fonts at this size."""
    scale = points / USUAL_POINTS
    ticks = {"labelsize": SMALL * points, "major.size": 3 * scale, "major.pad": 2.5 * scale, "major.width": 0.6}
    return {
        "font.family": list(families),
        "font.size": points,
        "axes.axisbelow": True,
        "axes.formatter.use_mathtext": False,
        "axes.labelpad": 3 * scale,
        "axes.labelsize": points,
        "axes.linewidth": 0.6,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": points,
        "axes.titley": 1.0,  # a fixed height saves Matplotlib from measuring every tick to place a title
        **NO_LAYOUT,
        "grid.color": "#e8e8e8",
        "grid.linewidth": 0.5,
        "legend.borderaxespad": 0.3,
        "legend.borderpad": 0,
        "legend.columnspacing": 1.4,
        "legend.fontsize": points,
        "legend.frameon": False,
        "legend.handlelength": 2.8,
        "legend.handletextpad": 0.6,
        "legend.labelspacing": 0.35,
        "lines.linewidth": scale,
        "lines.markeredgewidth": 0.8 * scale,
        "lines.markersize": 3.6 * scale,
        "mathtext.fontset": "dejavuserif" if families[0] in ("serif", "DejaVu Serif") else "dejavusans",
        "text.parse_math": False,  # so that a $ in a user's name does not start mathematics
        "text.usetex": False,
    } | {f"{axis}tick.{key}": value for axis in "xy" for key, value in ticks.items()}


def fraction(exponent: float) -> str:
    """Write an exponent, as a fraction if it is a simple one."""
    ratio = Fraction(exponent).limit_denominator(64)
    return str(ratio) if abs(ratio - exponent) < 1e-9 else f"{exponent:.2f}"
