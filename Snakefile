# Run a sampling study: snakemake --cores all [--configfile STUDY]. config/README.md lists a study's keys.

from pathlib import Path

from extgrid.runner.snakefile import Run

# There is no `configfile:` directive, because Snakemake would merge the paper's study into the user's.
RUN = Run.configured(
    workflow.overwrite_configfiles,
    workflow.config_settings.config,
    default=Path(workflow.basedir, "config", "config.yaml"),
    workflow=workflow,
)
config.clear()
config.update(RUN.for_report())


report: "workflow/report/workflow.rst"


include: "workflow/rules/sample.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/page.smk"


rule all:
    default_target: True
    input:
        rules.merge.output,
        rules.tables.output,
        [RUN.figure_list.files(name) for name in RUN.figure_list.names],
        rules.page.output,


onstart:
    RUN.begin()


onsuccess:
    RUN.end(succeeded=True)


onerror:
    RUN.end(succeeded=False)
