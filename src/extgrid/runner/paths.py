"""The locations of the workflow's files."""

from pathlib import Path

import extgrid

HOME = Path(extgrid.SNAKEFILE).parents[1]
PAPER = HOME / "config" / "config.yaml"
SLURM_PROFILE = HOME / "workflow" / "profiles" / "slurm"
RUN_PROFILE = HOME / "workflow" / "profiles" / "extgrid-run"
PRIVATE_FOLDER = Path(".snakemake", "extgrid")  # in the working directory, for the settings of each run
REPORT_IN_RESULTS = "results/report.html"  # stands for results/<name>/report.html, until the name is known
