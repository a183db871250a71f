"""A study's figures: plots of its tables, and illustrations of curves and points."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from extgrid.figures.drawing import draw
    from extgrid.figures.plotting import plot
    from extgrid.figures.saving import save

__all__ = ["draw", "plot", "save"]

# These are imported on first use, so that listing a study's figures does not load Matplotlib.
_HOMES = {"draw": "drawing", "save": "saving", "plot": "plotting"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
