"""`python -m snakemake`, but without the garbage collections that take a fifth of its start-up."""

import runpy

from extgrid.runner.steps import collect_garbage_rarely

if __name__ == "__main__":
    collect_garbage_rarely()
    runpy.run_module("snakemake", run_name="__main__", alter_sys=True)
