# Figures, in each of the study's formats. The report shows the first.

from extgrid.catalogue.illustrations import ILLUSTRATIONS

SHOWN, *OTHER_FORMATS = RUN.study.figures.endings


# The paper's Figure 6, and the other figures of the tables.
rule convergence_figure:
    input:
        stamp=RUN.stamp,
        errors=RUN.errors,
        rates=RUN.rates,
        timings=RUN.timings,
    output:
        report(
            RUN.figures / f"{{page}}.{SHOWN}",
            caption="../report/convergence.rst",
            category="Convergence",
            labels={"figure": "{page}"},
        ),
        [RUN.figures / f"{{page}}.{ending}" for ending in OTHER_FORMATS],
    log:
        RUN.logs / "{page}-figure.log",
    wildcard_constraints:
        page="|".join(RUN.figure_list.pages),
    localrule: True
    params:
        caption=lambda wildcards: RUN.figure_list.caption(wildcards.page),
    shell:
        '"$EXTGRID_PYTHON" -P -m extgrid.runner.steps figures {input.stamp:q} {wildcards.page:q} > {log:q} 2>&1'


# The paper's Figures 1 to 5, for one curve.
rule curve_figures:
    input:
        stamp=RUN.stamp,
    output:
        [
            report(
                RUN.figures / f"{{curve}}-{kind}.{SHOWN}",
                caption=f"../report/{kind}.rst",
                category="Curves",
                labels={"curve": "{curve}", "figure": kind},
            )
            for kind in ILLUSTRATIONS
        ],
        [RUN.figures / f"{{curve}}-{kind}.{ending}" for kind in ILLUSTRATIONS for ending in OTHER_FORMATS],
    log:
        RUN.logs / "{curve}-figures.log",
    localrule: True
    params:
        names=[f"{{curve}}-{kind}" for kind in ILLUSTRATIONS],
    shell:
        '"$EXTGRID_PYTHON" -P -m extgrid.runner.steps figures {input.stamp:q} {params.names:q} > {log:q} 2>&1'


# Where the adaptive method puts its points.
rule adaptive_figure:
    input:
        stamp=RUN.stamp,
    output:
        report(
            RUN.figures / f"adaptive-points.{SHOWN}",
            caption="../report/adaptive.rst",
            category="Curves",
            labels={"curve": "hilbert", "figure": "adaptive points"},
        ),
        [RUN.figures / f"adaptive-points.{ending}" for ending in OTHER_FORMATS],
    log:
        RUN.logs / "adaptive-figure.log",
    localrule: True
    shell:
        '"$EXTGRID_PYTHON" -P -m extgrid.runner.steps figures {input.stamp:q} adaptive-points > {log:q} 2>&1'
