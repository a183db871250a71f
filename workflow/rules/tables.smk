# Errors and rates, and any statistics that the study asks for.

STATISTICS = report(
    STUDY.statistics, caption="../report/statistics.rst", category="Tables", labels={"table": "statistics.csv"}
)


rule tables:
    input:
        plan=STUDY.plan,
        estimates=STUDY.estimates,
    output:
        errors=report(STUDY.errors, caption="../report/errors.rst", category="Tables", labels={"table": "errors.csv"}),
        rates=report(STUDY.rates, caption="../report/rates.rst", category="Tables", labels={"table": "rates.csv"}),
        statistics=STATISTICS if STUDY.study.has_statistics else [],
        markdown=STUDY.rates_page,
        latex=[STUDY.latex_rates, STUDY.latex_variance_reduction],
        page=report(
            STUDY.web_page, caption="../report/tables.rst", category="Tables", labels={"table": "all, on one page"}
        ),
        study=report(
            STUDY.study_as_run, caption="../report/study.rst", category="Tables", labels={"table": "study.yaml"}
        ),
    log:
        STUDY.logs / "tables.log",
    localrule: True
    shell:
        '"$EXTGRID_PYTHON" -P -m extgrid.runner.steps tables {input.plan:q} > {log:q} 2>&1'
