"""Extensible grids: uniform sampling on space-filling curves.

Z. He and A. B. Owen, "Extensible grids: uniform sampling on a space-filling curve",
Journal of the Royal Statistical Society B 78 (2016).
"""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from extgrid.aliases import Aliases

if TYPE_CHECKING:
    from extgrid.curves import curve
    from extgrid.curves.ordering import argsort
    from extgrid.discrepancy import Discrepancy, star_discrepancy
    from extgrid.quadrature import Estimate, IntegrationWarning, integrate, integrate_adaptive
    from extgrid.sampling import sample
    from extgrid.sampling.engine import CurveEngine

__version__ = "0.1.0"

__all__ = [
    "CurveEngine",
    "Discrepancy",
    "Estimate",
    "IntegrationWarning",
    "argsort",
    "curve",
    "integrate",
    "integrate_adaptive",
    "sample",
    "star_discrepancy",
]

sys.meta_path.append(Aliases())

# Each name is imported on first use, because every job of a sweep pays for every import.
_HOMES = {
    "CurveEngine": "sampling.engine",
    "Discrepancy": "discrepancy",
    "Estimate": "quadrature",
    "IntegrationWarning": "quadrature",
    "argsort": "curves.ordering",
    "curve": "curves",
    "integrate": "quadrature",
    "integrate_adaptive": "quadrature",
    "sample": "sampling",
    "star_discrepancy": "discrepancy",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'extgrid' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"extgrid.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
