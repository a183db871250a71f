"""One look for all figures."""

from fractions import Fraction
from typing import Any

# Okabe and Ito's colours, which readers with any colour vision can tell apart, then darker ones.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255", "#999933", "#332288", "#661100"]
MARKERS = ["o", "s", "^", "D", "v", "P", "X", "<", ">", "h", "p", "*"]
GREY = "#777777"

STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e8e8e8",
    "grid.linewidth": 0.5,
    "legend.frameon": False,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.2,
    "pdf.fonttype": 42,  # journals refuse Type 3
    "text.usetex": False,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
}


def power(exponent: float) -> str:
    """A label for n to this power, as a fraction if it is a simple one."""
    ratio = Fraction(exponent).limit_denominator(64)
    return f"$n^{{{ratio if abs(ratio - exponent) < 1e-9 else format(exponent, '.2f')}}}$"
