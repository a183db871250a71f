# Run a sampling study: snakemake --cores all [--configfile STUDY]. config/README.md lists a study's keys.
# To make a study part of another workflow, use workflow/Snakefile as a module.

from extgrid.runner.snakefile import StudyWorkflow

# There is no `configfile:` directive, because Snakemake would merge the paper's study into the user's.
STUDY = StudyWorkflow.of_command_line(config, workflow.configfiles)
config["summary"] = STUDY.summary_text()  # which Snakemake's report opens on


report: "workflow/report/workflow.rst"


rule all:
    default_target: True
    input:
        STUDY.all_results(),


include: "workflow/rules/sample.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/page.smk"


onstart:
    STUDY.on_start()


onsuccess:
    STUDY.on_success()


onerror:
    STUDY.on_error()
