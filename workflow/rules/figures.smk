# Figures, in each of the study's formats. The report shows the first.

from extgrid.catalogue.illustrations import ILLUSTRATIONS

SHOWN, *OTHER_FORMATS = STUDY.study.figures.endings


if STUDY.figure_list.convergence_names:

    # The paper's Figure 6, and the other figures of the tables. They share one job, because starting Python and
    # Matplotlib takes longer than drawing a figure.
    rule convergence_figure:
        input:
            plan=STUDY.plan,
            estimates=STUDY.estimates,
            errors=STUDY.errors,
            rates=STUDY.rates,
            timings=STUDY.timings,
        output:
            [
                report(
                    STUDY.figures / f"{name}.{SHOWN}",
                    caption=f"../report/convergence/{STUDY.figure_list.pages[name].kind}.rst",
                    category="Convergence",
                    labels={"figure": name},
                )
                for name in STUDY.figure_list.convergence_names
            ],
            [file for name in STUDY.figure_list.convergence_names for file in STUDY.figure_list.files(name)[1:]],
        log:
            STUDY.logs / "convergence-figures.log",
        localrule: True
        params:
            names=STUDY.figure_list.convergence_names,
            captions=STUDY.figure_list.captions_by_kind(),
        shell:
            '"$EXTGRID_PYTHON" -P -m extgrid.runner.steps figures {input.plan:q} {params.names:q} > {log:q} 2>&1'


if STUDY.figure_list.output_names:

    # The distribution, the Sobol' indices and the inputs of every output that has statistics, in one job.
    rule output_figures:
        input:
            plan=STUDY.plan,
            statistics=STUDY.statistics,
        output:
            [
                report(
                    STUDY.figures / f"{name}.{SHOWN}",
                    caption="../report/output.rst",
                    category="Answers",
                    labels={"page": name},
                )
                for name in STUDY.figure_list.output_names
            ],
            [file for name in STUDY.figure_list.output_names for file in STUDY.figure_list.files(name)[1:]],
        log:
            STUDY.logs / "output-figures.log",
        localrule: True
        params:
            names=STUDY.figure_list.output_names,
        shell:
            '"$EXTGRID_PYTHON" -P -m extgrid.runner.steps figures {input.plan:q} {params.names:q} > {log:q} 2>&1'


# The paper's Figures 1 to 5, for one curve.
rule curve_figures:
    input:
        plan=STUDY.plan,
    output:
        [
            report(
                STUDY.figures / f"{{curve}}-{kind}.{SHOWN}",
                caption=f"../report/{kind}.rst",
                category="Curves",
                labels={"curve": "{curve}", "figure": kind},
            )
            for kind in ILLUSTRATIONS
        ],
        [STUDY.figures / f"{{curve}}-{kind}.{ending}" for kind in ILLUSTRATIONS for ending in OTHER_FORMATS],
    log:
        STUDY.logs / "{curve}-figures.log",
    localrule: True
    params:
        names=[f"{{curve}}-{kind}" for kind in ILLUSTRATIONS],
    shell:
        '"$EXTGRID_PYTHON" -P -m extgrid.runner.steps figures {input.plan:q} {params.names:q} > {log:q} 2>&1'


# Where the adaptive method puts its points.
rule adaptive_figure:
    input:
        plan=STUDY.plan,
    output:
        report(
            STUDY.figures / f"adaptive-points.{SHOWN}",
            caption="../report/adaptive.rst",
            category="Curves",
            labels={"curve": "hilbert", "figure": "adaptive points"},
        ),
        [STUDY.figures / f"adaptive-points.{ending}" for ending in OTHER_FORMATS],
    log:
        STUDY.logs / "adaptive-figure.log",
    localrule: True
    shell:
        '"$EXTGRID_PYTHON" -P -m extgrid.runner.steps figures {input.plan:q} adaptive-points > {log:q} 2>&1'
