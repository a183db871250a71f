# Run a sampling study: snakemake --cores all [--configfile STUDY]. config/README.md lists a study's keys.
# docs/modules.md shows how to use it as a module of another workflow.
#
#   plan -> sample (one job for each entry of plan.json) -> merge -> tables -> figures -> page

from extgrid.runner.snakefile import StudyWorkflow

# Snakemake gives a module a name of its own.
IS_MODULE = __name__ != "snakemake.workflow"

# There is no `configfile:` directive, because Snakemake would merge the paper's study into the user's.
STUDY = StudyWorkflow.configured(config, workflow.configfiles, IS_MODULE)


rule all:
    default_target: not IS_MODULE
    input:
        STUDY.estimates,
        STUDY.errors,
        STUDY.figure_list.all_files(),
        STUDY.index,


include: "workflow/rules/sample.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/page.smk"


if not IS_MODULE:
    config["summary"] = STUDY.summary_text()

    report: "workflow/report/workflow.rst"

    onstart:
        STUDY.on_start()

    onsuccess:
        STUDY.on_success()

    onerror:
        STUDY.on_error()
