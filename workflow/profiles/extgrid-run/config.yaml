# What `extgrid run` asks of Snakemake. This is a workflow profile, so it prevails over a site's.

# The command holds the run lock and reports the outcome itself.
no-hooks: true
nolock: true

# Every file is written whole, so nothing needs checking after a crash.
rerun-incomplete: true
scheduler: greedy

# Jobs run in the Python that started the workflow, so Snakemake need not look for conda or for containers.
# The list cannot be empty, and no rule names an environment module.
software-deployment-method: env-modules
use-conda: false
use-apptainer: false
use-singularity: false
