"""Extensible grids: uniform sampling on space-filling curves.

Z. He and A. B. Owen, "Extensible grids: uniform sampling on a space-filling curve",
Journal of the Royal Statistical Society B 78 (2016).
"""

import importlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from extgrid.aliases import Aliases

if TYPE_CHECKING:
    from extgrid.chains.collapse import FilterWarning
    from extgrid.chains.density import sample_density
    from extgrid.chains.resampling import resample
    from extgrid.chains.simulation import Simulation, simulate
    from extgrid.curves import curve
    from extgrid.curves.ordering import argsort
    from extgrid.discrepancy import Discrepancy, star_discrepancy
    from extgrid.quadrature import Estimate, IntegrationWarning, integrate, integrate_adaptive
    from extgrid.results import Results, open_results, run_study
    from extgrid.sampling import sample
    from extgrid.sampling.engine import CurveEngine

__version__ = "0.3.0"

# A wheel carries the Snakefile, workflow/ and config/ inside it. An editable install finds them in the clone.
_IN_WHEEL = Path(__file__).parent / "_workflow"
SNAKEFILE = str((_IN_WHEEL if _IN_WHEEL.exists() else Path(__file__).parents[2]) / "workflow" / "Snakefile")

__all__ = [
    "SNAKEFILE",
    "CurveEngine",
    "Discrepancy",
    "Estimate",
    "FilterWarning",
    "IntegrationWarning",
    "Results",
    "Simulation",
    "argsort",
    "curve",
    "integrate",
    "integrate_adaptive",
    "open_results",
    "resample",
    "run_study",
    "sample",
    "sample_density",
    "simulate",
    "star_discrepancy",
]

sys.meta_path.append(Aliases())

# Each name is imported on first use, because every job of a sweep pays for every import.
_HOMES = {
    "CurveEngine": "sampling.engine",
    "Discrepancy": "discrepancy",
    "Estimate": "quadrature",
    "FilterWarning": "chains.collapse",
    "IntegrationWarning": "quadrature",
    "Simulation": "chains.simulation",
    "Results": "results",
    "argsort": "curves.ordering",
    "curve": "curves",
    "integrate": "quadrature",
    "integrate_adaptive": "quadrature",
    "resample": "chains.resampling",
    "open_results": "results",
    "run_study": "results",
    "sample": "sampling",
    "sample_density": "chains.density",
    "simulate": "chains.simulation",
    "star_discrepancy": "discrepancy",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'extgrid' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"extgrid.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
