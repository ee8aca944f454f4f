rule survey_window:
    input:
        stamp("{sample}.survey_window"),
    output:
        "<run>/{sample}/survey_windows/{comparison}.h5",
    log:
        "<run>/logs/{sample}/survey_window_{comparison}.log",
    conda:
        "../../envs/analysis.yaml"
    threads: threads_of
    resources:
        mem_mb=8000,
        runtime=60,
    script:
        "../scripts/survey_window.py"


rule sample_covariance:
    input:
        stamp("{sample}.model"),
        made_from("mocks"),
    output:
        "<run>/{sample}/{space}/{comparison}/mocks.h5",
    log:
        "<run>/logs/{sample}/{space}/{comparison}/sample_covariance.log",
    conda:
        "../../envs/analysis.yaml"
    threads: 1
    resources:
        mem_mb=4000,
        runtime=30,
    script:
        "../scripts/compare.py"


use rule sample_covariance as model with:
    input:
        stamp("{sample}.model"),
        made_from("{kind}"),
    output:
        "<run>/{sample}/{space}/{comparison}/{kind}.h5",
    log:
        "<run>/logs/{sample}/{space}/{comparison}/{kind}.log",


use rule sample_covariance as fit with:
    input:
        stamp("{sample}.model"),
        made_from("fitted"),
    output:
        fit="<run>/{sample}/{space}/{comparison}/fit.json",
        model="<run>/{sample}/{space}/{comparison}/fitted.h5",
    log:
        "<run>/logs/{sample}/{space}/{comparison}/fit.log",
    resources:
        runtime=60,


# Each of those files takes less time than a job takes to start. So one job makes all that only a
# sample's figures need. Snakemake prefers such a rule, as it has no wildcards.
for name in filter(PLAN.side_comparisons, SAMPLES):

    rule:
        name:
            f"models_of_{name}"
        input:
            stamp(f"{name}.model"),
            in_place_of("sample_covariance", "model", "fit"),
            PLAN.comparison_inputs(name, *PLAN.side_comparisons(name)),
        output:
            PLAN.side_comparisons(name),
        log:
            f"<run>/logs/{name}/models.log",
        conda:
            "../../envs/analysis.yaml"
        threads: 1
        resources:
            mem_mb=4000,
            runtime=240,
        script:
            "../scripts/compare.py"


rule summary:
    input:
        stamp("config"),
        models=PLAN.summarised,
        mocks=list(map(beside, PLAN.summarised)),
    output:
        report(
            "<run>/summary.tsv",
            caption="../report/summary.rst",
            category="Tables and settings",
            labels={"name": "summary"},
        ),
    log:
        "<run>/logs/summary.log",
    conda:
        "../../envs/analysis.yaml"
    threads: 1
    resources:
        mem_mb=4000,
        runtime=30,
    script:
        "../scripts/summary.py"


rule residual_models:
    input:
        stamp("{sample}.model"),
        input="<run>/{sample}/{space}/input_power.txt",
        measured="<run>/{sample}/{space}/measured_power.txt",
        mocks="<run>/{sample}/{space}/main/mocks.h5",
    output:
        "<run>/{sample}/{space}/residual.json",
    log:
        "<run>/logs/{sample}/{space}/residual_models.log",
    conda:
        "../../envs/analysis.yaml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=30,
    script:
        "../scripts/residual_models.py"


rule settings:
    input:
        stamp("config"),
    output:
        report(
            "<run>/settings.json",
            caption="../report/settings.rst",
            category="Tables and settings",
            labels={"name": "settings"},
        ),
    log:
        "<run>/logs/settings.log",
    conda:
        "../../envs/analysis.yaml"
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    script:
        "../scripts/settings.py"
