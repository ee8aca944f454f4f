# Figures that take the multiplets one by one.

from npcfcov.config.downloaded_files import scatter_tables

with reported(", ".join(map(str, workflow.configfiles))):
    SCATTER = scatter_tables(DOWNLOADS, SAMPLES) if DOWNLOADS else {}


rule variance_ratios:
    input:
        "<results>/summary.tsv",
    output:
        report(
            "<results>/figures/variance_ratios.png",
            caption="../report/variance_ratios.rst",
            category="Figures",
            labels={"name": "variance_ratios"},
        ),
        "<results>/figures/variance_ratios.pdf",
    log:
        "<logs>/figures/variance_ratios.log",
    conda:
        "../../envs/analysis.yaml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    script:
        "../scripts/variance_ratios.py"


rule scatter_figure:
    input:
        stamp("config"),
        table=lambda w: SCATTER[w.name]["file"],
        models=lambda w: [f"{RESULTS}/{one}/model.h5" for one in SCATTER[w.name]["models"].values()],
    output:
        png=report(
            "<results>/figures/{name}.png",
            caption="../report/scatter.rst",
            category="Figures",
            labels={"name": "{name}"},
        ),
        pdf="<results>/figures/{name}.pdf",
        ratios="<results>/{name}.tsv",
    log:
        "<logs>/figures/{name}.log",
    wildcard_constraints:
        name="|".join(SCATTER) or "(?!)",
    conda:
        "../../envs/analysis.yaml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        figure=lambda w: SCATTER[w.name],
    script:
        "../scripts/scatter_figure.py"


MULTIPLET_FIGURES = [*SCATTER, *(["variance_ratios"] if SUMMARISED else [])]
