"""Studies from Python: running one, and opening what it stored."""

from extgrid.results.opening import Results, open_results
from extgrid.results.running import run_study

__all__ = ["Results", "open_results", "run_study"]
