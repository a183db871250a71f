# Errors and rates.


rule tables:
    input:
        stamp=RUN.stamp,
        estimates=RUN.estimates,
    output:
        errors=report(RUN.errors, caption="../report/errors.rst", category="Tables", labels={"table": "errors.csv"}),
        rates=report(RUN.rates, caption="../report/rates.rst", category="Tables", labels={"table": "rates.csv"}),
        markdown=RUN.rates_page,
        page=report(
            RUN.web_page, caption="../report/tables.rst", category="Tables", labels={"table": "all, on one page"}
        ),
        study=report(RUN.study_as_run, caption="../report/study.rst", category="Tables", labels={"table": "study.yaml"}),
    log:
        RUN.logs / "tables.log",
    localrule: True
    shell:
        '"$EXTGRID_PYTHON" -P -m extgrid.runner.steps tables {input.stamp:q} > {log:q} 2>&1'
