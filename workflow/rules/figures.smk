# Figures, each as PNG and PDF.

from extgrid.catalogue.illustrations import ILLUSTRATIONS


# The paper's Figure 6, or its like for discrepancy.
rule convergence_figure:
    input:
        stamp=RUN.stamp,
        errors=RUN.errors,
        rates=RUN.rates,
    output:
        png=report(
            RUN.figures / "{page}.png",
            caption="../report/convergence.rst",
            category="Convergence",
            labels={"figure": "{page}"},
        ),
        pdf=RUN.figures / "{page}.pdf",
    log:
        RUN.logs / "{page}-figure.log",
    wildcard_constraints:
        page="|".join(RUN.pages),
    localrule: True
    shell:
        '"$EXTGRID_PYTHON" -P -m extgrid.commands.steps figures {input.stamp:q} {wildcards.page:q} > {log:q} 2>&1'


# The paper's Figures 1 to 5, for one curve.
rule curve_figures:
    input:
        stamp=RUN.stamp,
    output:
        [
            report(
                RUN.figures / f"{{curve}}-{kind}.png",
                caption=f"../report/{kind}.rst",
                category="Curves",
                labels={"curve": "{curve}", "figure": kind},
            )
            for kind in ILLUSTRATIONS
        ],
        [RUN.figures / f"{{curve}}-{kind}.pdf" for kind in ILLUSTRATIONS],
    log:
        RUN.logs / "{curve}-figures.log",
    localrule: True
    params:
        names=[f"{{curve}}-{kind}" for kind in ILLUSTRATIONS],
    shell:
        '"$EXTGRID_PYTHON" -P -m extgrid.commands.steps figures {input.stamp:q} {params.names:q} > {log:q} 2>&1'


# Where the adaptive method puts its points.
rule adaptive_figure:
    input:
        stamp=RUN.stamp,
    output:
        png=report(
            RUN.figures / "adaptive-points.png",
            caption="../report/adaptive.rst",
            category="Curves",
            labels={"curve": "hilbert", "figure": "adaptive points"},
        ),
        pdf=RUN.figures / "adaptive-points.pdf",
    log:
        RUN.logs / "adaptive-figure.log",
    localrule: True
    shell:
        '"$EXTGRID_PYTHON" -P -m extgrid.commands.steps figures {input.stamp:q} adaptive-points > {log:q} 2>&1'
