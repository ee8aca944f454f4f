# Figures that take the multiplets one by one.


rule variance_ratios:
    input:
        stamp("code"),
        table="<run>/summary.tsv",
    output:
        shown("variance_ratios", caption="../report/variance_ratios.rst"),
    log:
        "<run>/logs/figures/variance_ratios.log",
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
        stamp("{scatter}.scatter"),
        models=lambda w: [
            f"{RESULTS}/{one}/model.h5" for one in PLAN.scatter[w.scatter]["models"].values()
        ],
    output:
        figure=shown("{scatter}", caption="../report/scatter.rst"),
        ratios=report(
            "<run>/{scatter}.tsv",
            caption="../report/scatter.rst",
            category="Tables and settings",
            labels={"name": "{scatter}"},
        ),
    log:
        "<run>/logs/figures/{scatter}.log",
    wildcard_constraints:
        scatter="|".join(PLAN.scatter) or "(?!)",
    conda:
        "../../envs/analysis.yaml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    script:
        "../scripts/scatter_figure.py"
