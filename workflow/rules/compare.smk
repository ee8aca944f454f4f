rule sample_covariance:
    input:
        measurements=measurements,
    output:
        "<results>/{sample}/{space}/{comparison}/mocks.h5",
    log:
        "<logs>/{sample}/{space}/{comparison}/sample_covariance.log",
    conda:
        "../../envs/analysis.yaml"
    threads: 1
    resources:
        mem_mb=4000,
        runtime=30,
    params:
        **measurement_params(),
        rows=rows_of,
    script:
        "../scripts/sample_covariance.py"


rule model:
    input:
        power=power,
        mocks=mock_covariance,
        density_table=lambda w: TABLES[w.sample]["model.density_table"],
    output:
        "<results>/{sample}/{space}/{comparison}/model.h5",
    log:
        "<logs>/{sample}/{space}/{comparison}/model.log",
    conda:
        "../../envs/analysis.yaml"
    threads: 1
    resources:
        mem_mb=4000,
        runtime=30,
    params:
        settings=lambda w: comparison_of(w) | {"fit": None},
        recipe=lambda w: RECIPES[w.sample],
    script:
        "../scripts/model.py"


rule fit:
    input:
        power=power,
        measurements=measurements,
        model="<results>/{sample}/{space}/{comparison}/model.h5",
    output:
        fit="<results>/{sample}/{space}/{comparison}/fit.json",
        model="<results>/{sample}/{space}/{comparison}/fitted.h5",
    log:
        "<logs>/{sample}/{space}/{comparison}/fit.log",
    conda:
        "../../envs/analysis.yaml"
    threads: 1
    resources:
        mem_mb=4000,
        runtime=60,
    params:
        **measurement_params(),
        rows=rows_of,
        fit=lambda w: comparison_of(w)["fit"],
    script:
        "../scripts/fit.py"


rule summary:
    input:
        models=summarised_models(),
        mocks=[str(Path(model).with_name("mocks.h5")) for model in summarised_models()],
    output:
        report(
            "<results>/summary.tsv",
            caption="../report/summary.rst",
            category="Tables and settings",
            labels={"name": "summary"},
        ),
    log:
        "<logs>/summary.log",
    conda:
        "../../envs/analysis.yaml"
    threads: 1
    resources:
        mem_mb=4000,
        runtime=30,
    params:
        seed=SETTINGS["seed"],
        stand_ins={name: sample.get("stand_in") for name, sample in SAMPLES.items()},
    script:
        "../scripts/summary.py"


rule residual_models:
    input:
        input="<results>/{sample}/{space}/input_power.txt",
        measured="<results>/{sample}/{space}/measured_power.txt",
        mocks="<results>/{sample}/{space}/main/mocks.h5",
    output:
        "<results>/{sample}/{space}/residual.json",
    log:
        "<logs>/{sample}/{space}/residual_models.log",
    conda:
        "../../envs/analysis.yaml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        recipe=lambda w: RECIPES[w.sample],
    script:
        "../scripts/residual_models.py"


rule settings:
    output:
        report(
            "<results>/settings.json",
            caption="../report/settings.rst",
            category="Tables and settings",
            labels={"name": "settings"},
        ),
    log:
        "<logs>/settings.log",
    conda:
        "../../envs/analysis.yaml"
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        settings=lambda w: SETTINGS,
    script:
        "../scripts/settings.py"
