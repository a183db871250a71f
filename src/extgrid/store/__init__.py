"""Raw files, which contain the sampled numbers: their paths, metadata, integrity, validity and migration."""

import os

# HDF5's locks fail on some cluster file systems. Files here are only ever replaced whole, so none is needed.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
