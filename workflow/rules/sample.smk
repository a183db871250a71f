# From the study to estimates.nc.


# Finds which estimates the stored raw files lack, and lists the jobs that will sample them.
checkpoint plan:
    input:
        settings=lambda wildcards: STUDY.settings_file(),
        user_files=lambda wildcards: STUDY.user_files(),
    output:
        STUDY.plan,
    log:
        STUDY.plan_log,
    localrule: True
    shell:
        '"$EXTGRID_PYTHON" -P -m extgrid.runner.steps plan {input.settings:q} 2>&1 | tee {log:q} >&2'


# Saves its work as it goes, in a raw file under raw/. Snakemake deletes a job's outputs when the job starts or fails,
# which must never happen to a raw file. So the declared output is only a marker.
rule sample:
    input:
        ancient(STUDY.plan),
        plan=ancient(STUDY.jobs / "{plan_id}" / "plan.json"),
    output:
        touch(STUDY.jobs / "{plan_id}" / "{job}.done"),
    log:
        STUDY.logs / "sample" / "{plan_id}" / "{job}.log",
    benchmark:
        STUDY.logs / "sample" / "{plan_id}" / "{job}.tsv"
    threads: 1
    resources:
        mem_mb=STUDY.job_megabytes,
        runtime=STUDY.job_minutes,
    shell:
        '"$EXTGRID_PYTHON" -P -m extgrid.runner.steps sample {input.plan:q} {wildcards.job:q} > {log:q} 2>&1'


# Adds up the estimates from all valid raw files, old and new, into one array, and writes out any kept evaluations.
# It fails, with a list, if the user's function has failed at some points.
rule merge:
    input:
        plan=STUDY.plan,
        markers=lambda wildcards: STUDY.markers(checkpoints.plan.get().output[0]),
    output:
        STUDY.estimates,
        report(STUDY.timings, caption="../report/timings.rst", category="Tables", labels={"table": "timings.csv"}),
        directory(STUDY.evaluations) if STUDY.study.keeps_evaluations else [],
    log:
        STUDY.logs / "merge.log",
    localrule: True
    shell:
        '"$EXTGRID_PYTHON" -P -m extgrid.runner.steps merge {input.plan:q} > {log:q} 2>&1'
