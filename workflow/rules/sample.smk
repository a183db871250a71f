# Sampling: the jobs that the plan asks for, and then their merge.
# A job writes one raw file or several, as the run's orders list them. Its output is the last.

from extgrid.store.shards import PATTERN


rule sample:
    output:
        RUN.raw / "{shard}.nc",
    log:
        messages=RUN.logs / "sample" / "{shard}.log",
        usage=RUN.logs / "sample" / "{shard}.tsv",
    wildcard_constraints:
        shard=PATTERN,
    threads: 1
    resources:
        mem_mb=RUN.job_megabytes,
        runtime=RUN.job_minutes,
    params:
        orders=lambda wildcards: str(RUN.orders),
    shell:
        '"$EXTGRID_PYTHON" -P -m extgrid.runner.steps batch {wildcards.shard:q} {params.orders:q} '
        "{log.usage:q} > {log.messages:q} 2>&1"


rule stamp:
    input:
        lambda wildcards: RUN.alarm(),
    output:
        RUN.stamp,
    log:
        RUN.logs / "stamp.log",
    localrule: True
    shell:
        '"$EXTGRID_PYTHON" -P -m extgrid.runner.steps stamp {output:q} > {log:q} 2>&1'


rule merge:
    input:
        stamp=RUN.stamp,
        raw=lambda wildcards: RUN.raw_files(),
    output:
        RUN.estimates,
        report(RUN.timings, caption="../report/timings.rst", category="Tables", labels={"table": "timings.csv"}),
    log:
        RUN.logs / "merge.log",
    localrule: True
    shell:
        '"$EXTGRID_PYTHON" -P -m extgrid.runner.steps merge {input.stamp:q} > {log:q} 2>&1'
