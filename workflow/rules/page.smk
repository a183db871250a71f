# The page to read, and the summary that ends a run.


rule page:
    input:
        rules.tables.output,
        [RUN.figure_list.files(name) for name in RUN.figure_list.names],
        stamp=RUN.stamp,
        timings=RUN.timings,
    output:
        report(RUN.index, caption="../report/index.rst", category="Answers", labels={"page": "index.html"}),
        RUN.summary,
    log:
        RUN.logs / "page.log",
    localrule: True
    shell:
        '"$EXTGRID_PYTHON" -P -m extgrid.runner.steps index {input.stamp:q} > {log:q} 2>&1'
