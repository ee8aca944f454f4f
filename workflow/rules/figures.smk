rule figure:
    input:
        figure_inputs,
    output:
        shown("{figure}", caption="../report/figure.rst"),
    log:
        "<run>/logs/figures/{figure}.log",
    conda:
        "../../envs/analysis.yaml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        caption=lambda w: PLAN.captions()[w.figure],
    script:
        "../scripts/figure.py"


# One job draws all the figures of a sample. Snakemake prefers such a rule, as it has no wildcards.
for name in filter(PLAN.figures.get, SAMPLES):

    rule:
        name:
            f"figures_of_{name}"
        input:
            stamp(f"{name}.figures"),
            in_place_of("figure"),
            PLAN.figure_inputs(name, *PLAN.figures[name]),
        output:
            list(map(shown, PLAN.figures[name])),
        log:
            f"<run>/logs/{name}/figures.log",
        conda:
            "../../envs/analysis.yaml"
        threads: 1
        resources:
            mem_mb=2000,
            runtime=30,
        script:
            "../scripts/figure.py"


rule fabrikant_figure:
    input:
        stamp("code"),
    output:
        shown("figD1_fabrikant", caption="../report/fabrikant.rst"),
    log:
        "<run>/logs/figures/fabrikant.log",
    conda:
        "../../envs/analysis.yaml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    script:
        "../scripts/fabrikant_figure.py"


rule residual_figure:
    input:
        stamp("config"),
        tables=residual_tables,
    output:
        figure=shown("residual", caption="../report/residual.rst"),
        table=report(
            "<run>/residual.tsv",
            caption="../report/residual.rst",
            category="Tables and settings",
            labels={"name": "residual"},
        ),
    log:
        "<run>/logs/figures/residual.log",
    conda:
        "../../envs/analysis.yaml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    script:
        "../scripts/residual_figure.py"
