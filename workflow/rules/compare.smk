ROW_KEYS = ("order", "lmax", "multiplets", "parity", "min_gap", "bin_tuples", "estimator")


rule sample_covariance:
    input:
        measurements=measurements,
    output:
        COMPARISON + "/mocks.h5",
    params:
        **measurement_params(),
        rows=lambda w: subset(comparison_of(w), *ROW_KEYS),
    log:
        LOGS + "/{sample}/{space}/{comparison}/sample_covariance.log",
    conda:
        str(ENVS / "analysis.yaml")
    threads: 1
    resources:
        mem_mb=4000,
        runtime=30,
    script:
        "../scripts/sample_covariance.py"


rule model:
    input:
        power=power,
        mocks=mock_covariance,
        density_table=lambda w: user_file(comparison_of(w).get("density_table", {})),
    output:
        COMPARISON + "/model.h5",
    params:
        settings=lambda w: comparison_of(w) | {"fit": None},
        recipe=lambda w: RECIPES[w.sample],
    log:
        LOGS + "/{sample}/{space}/{comparison}/model.log",
    conda:
        str(ENVS / "analysis.yaml")
    threads: 1
    resources:
        mem_mb=4000,
        runtime=30,
    script:
        "../scripts/model.py"


rule fit:
    input:
        power=power,
        measurements=measurements,
        model=COMPARISON + "/model.h5",
    output:
        fit=COMPARISON + "/fit.json",
        model=COMPARISON + "/fitted.h5",
    params:
        **measurement_params(),
        rows=lambda w: subset(comparison_of(w), *ROW_KEYS),
        fit=lambda w: comparison_of(w)["fit"],
    log:
        LOGS + "/{sample}/{space}/{comparison}/fit.log",
    conda:
        str(ENVS / "analysis.yaml")
    threads: 1
    resources:
        mem_mb=4000,
        runtime=60,
    script:
        "../scripts/fit.py"


rule summary:
    input:
        models=summarised_models(),
        mocks=[str(Path(model).with_name("mocks.h5")) for model in summarised_models()],
    output:
        report(RESULTS + "/summary.tsv", caption="../report/summary.rst", category="Tables and settings", labels={"name": "summary"}),
    params:
        seed=SETTINGS["seed"],
        stand_ins={name: sample.get("stand_in") for name, sample in SAMPLES.items()},
    log:
        LOGS + "/summary.log",
    conda:
        str(ENVS / "analysis.yaml")
    threads: 1
    resources:
        mem_mb=4000,
        runtime=30,
    script:
        "../scripts/summary.py"


rule residual_models:
    input:
        input=SPACE + "/input_power.txt",
        measured=SPACE + "/measured_power.txt",
        mocks=SPACE + "/main/mocks.h5",
    output:
        SPACE + "/residual.json",
    params:
        recipe=lambda w: RECIPES[w.sample],
    log:
        LOGS + "/{sample}/{space}/residual_models.log",
    conda:
        str(ENVS / "analysis.yaml")
    threads: 1
    resources:
        mem_mb=2000,
        runtime=30,
    script:
        "../scripts/residual_models.py"


rule settings:
    output:
        report(RESULTS + "/settings.json", caption="../report/settings.rst", category="Tables and settings", labels={"name": "settings"}),
    params:
        settings=lambda w: SETTINGS,
    log:
        LOGS + "/settings.log",
    conda:
        str(ENVS / "analysis.yaml")
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    script:
        "../scripts/settings.py"
