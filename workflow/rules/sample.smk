# Sampling: one job for each raw file that the plan asks for, and then their merge.

from extgrid.study.shards import PATTERN


rule sample:
    output:
        RUN.raw / "{shard}.nc",
    log:
        RUN.logs / "sample" / "{shard}.log",
    benchmark:
        RUN.logs / "sample" / "{shard}.tsv"
    wildcard_constraints:
        shard=PATTERN,
    threads: 1
    resources:
        mem_mb=RUN.job_megabytes,
        runtime=RUN.job_minutes,
    params:
        settings=lambda wildcards: RUN.job_settings(wildcards),
    shell:
        '"$EXTGRID_PYTHON" -P -m extgrid.commands.steps sample {wildcards.shard:q} {params.settings:q} > {log:q} 2>&1'


rule stamp:
    input:
        lambda wildcards: RUN.alarm(),
    output:
        RUN.stamp,
    log:
        RUN.logs / "stamp.log",
    localrule: True
    params:
        settings=lambda wildcards: RUN.settings(),
    shell:
        '"$EXTGRID_PYTHON" -P -m extgrid.commands.steps stamp {output:q} {params.settings:q} > {log:q} 2>&1'


rule merge:
    input:
        stamp=RUN.stamp,
        raw=lambda wildcards: RUN.raw_files(),
    output:
        RUN.estimates,
    log:
        RUN.logs / "merge.log",
    localrule: True
    shell:
        '"$EXTGRID_PYTHON" -P -m extgrid.commands.steps merge {input.stamp:q} > {log:q} 2>&1'
