"""Running a study with Snakemake: starting it, the steps that its rules call, and showing progress."""
