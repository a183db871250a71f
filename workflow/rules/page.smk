# The page to read, and the summary that ends a run.


rule page:
    input:
        rules.tables.output,
        STUDY.figure_list.all_files(),
        plan=STUDY.plan,
        timings=STUDY.timings,
    output:
        report(STUDY.index, caption="../report/index.rst", category="Answers", labels={"page": "index.html"}),
        STUDY.summary,
    log:
        STUDY.logs / "page.log",
    localrule: True
    shell:
        '"$EXTGRID_PYTHON" -P -m extgrid.runner.steps page {input.plan:q} > {log:q} 2>&1'
