rule figure:
    input:
        unpack(figure_inputs),
    output:
        report(
            RESULTS + "/figures/{figure}.png",
            caption="../report/figure.rst",
            category="Figures",
            labels={"name": "{figure}"},
        ),
        RESULTS + "/figures/{figure}.pdf",
    log:
        LOGS + "/figures/{figure}.log",
    conda:
        str(ENVS / "analysis.yaml")
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        figure=lambda w: FIGURES[w.figure],
    script:
        "../scripts/figure.py"


rule fabrikant_figure:
    output:
        report(
            RESULTS + "/figures/figD1_fabrikant.png",
            caption="../report/fabrikant.rst",
            category="Figures",
            labels={"name": "figD1_fabrikant"},
        ),
        RESULTS + "/figures/figD1_fabrikant.pdf",
    log:
        LOGS + "/figures/fabrikant.log",
    conda:
        str(ENVS / "analysis.yaml")
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    script:
        "../scripts/fabrikant_figure.py"


rule residual_figure:
    input:
        residual_tables,
    output:
        png=report(
            RESULTS + "/figures/residual.png",
            caption="../report/residual.rst",
            category="Figures",
            labels={"name": "residual"},
        ),
        pdf=RESULTS + "/figures/residual.pdf",
        table=report(
            RESULTS + "/residual.tsv",
            caption="../report/residual.rst",
            category="Tables and settings",
            labels={"name": "residual"},
        ),
    log:
        LOGS + "/figures/residual.log",
    conda:
        str(ENVS / "analysis.yaml")
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    script:
        "../scripts/residual_figure.py"
