# Sends the sampling jobs to Slurm. They take about ten minutes, unless the study sets job_seconds.
# Each asks for its own memory and run time, and for twice both at each retry.
# Merging, tables and figures are light, and stay where Snakemake runs.
executor: slurm
jobs: 500
local-cores: 2
retries: 3
keep-going: true
rerun-incomplete: true
latency-wait: 60
scheduler: greedy

# Job arrays stay off, because one failed task can cost its siblings their outputs.
# default-resources:
#   slurm_account: my-account
#   slurm_partition: my-partition
