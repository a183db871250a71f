"""Where the workflow's own files are."""

from pathlib import Path

import extgrid

HOME = Path(extgrid.SNAKEFILE).parent
PAPER = HOME / "config" / "config.yaml"
SLURM_PROFILE = HOME / "workflow" / "profiles" / "slurm"
PRIVATE_FOLDER = Path(".snakemake", "extgrid")  # in the working directory, for the settings of each run
REPORT_IN_RESULTS = "results/report.html"  # stands for results/<name>/report.html, until the name is known
