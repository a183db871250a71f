"""The pictures of curves and methods that a study can ask for under `figures.illustrations`."""

from extgrid.catalogue.methods import METHODS
from extgrid.curves import CURVES

ILLUSTRATIONS = ("stages", "lattice", "vdc", "strata", "scrambled")  # of any curve: the paper's Figures 1 to 5


def illustrations() -> dict[str, list[str]]:
    """Return the names of the pictures of each curve, and of each method that has any."""
    kinds = dict.fromkeys(CURVES, ILLUSTRATIONS) | {name: method.illustrations for name, method in METHODS.items()}
    return {name: [f"{name}-{kind}" for kind in kinds[name]] for name in kinds if kinds[name]}
