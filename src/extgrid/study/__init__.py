"""Studies: plan -> raw files -> estimates.nc -> tables."""

import os

from extgrid.errors import StudyError

# HDF5's locks fail on some cluster file systems. Files here are only ever replaced whole, so none is needed.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")

__all__ = ["StudyError"]
