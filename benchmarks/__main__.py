"""Print the tables of the manual's measurements. Name some parts to run only those."""

import os
import platform
import sys

# One thread for extgrid and its peers alike. This must precede the first import of NumPy.
os.environ.update(dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"], "1"))

from benchmarks import (
    adaptive,
    chains,
    discrepancy,
    distributions,
    filters,
    kernels,
    releases,
    reliability,
    resuming,
    rivals,
    scaling,
    sensitivity,
    standard,
    sweeps,
    tuning,
    vectorisation,
)

PARTS = {
    "sample": kernels.sample,
    "curves": kernels.other_curves,
    "vdc": kernels.unscrambled,
    "rivals": rivals.all_parts,
    "engine": kernels.single_points,
    "decode": kernels.decode_and_encode,
    "argsort": kernels.argsort,
    "workers": kernels.workers,
    "vectorisation": vectorisation.hot_loops,
    "study": scaling.study,
    "releases": releases.whole_runs,
    "scaling": scaling.time_and_memory,
    "merge": scaling.merge_memory,
    "sweeps": sweeps.growth,
    "sensitivity": sensitivity.all_parts,
    "discrepancy": discrepancy.all_parts,
    "adaptive": adaptive.all_parts,
    "standard": standard.table,
    "reliability": reliability.all_parts,
    "distributions": distributions.sweep,
    "resuming": resuming.all_parts,
    "tuning": tuning.sensitivity,
    "chains": chains.all_parts,
    "filters": filters.all_parts,
}

if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"no benchmark called {', '.join(unknown)}; choose from {', '.join(PARTS)}")
print(f"{platform.machine()}, {os.cpu_count()} processors, Python {platform.python_version()}")
for name in sys.argv[1:] or PARTS:
    print(f"\n## {name}\n")
    PARTS[name]()
