rule mocks:
    input:
        linear=[SAMPLE + "/linear_power.txt"],
    output:
        temp(directory(SAMPLE + "/catalogues/{batch}")),
    params:
        **batch_params(),
    log:
        LOGS + "/{sample}/mocks_{batch}.log",
    wildcard_constraints:
        sample=samples_made_by("lognormal"),
    group:
        "batch"
    conda:
        str(ENVS / "analysis.yaml")
    threads: 1
    resources:
        mem_mb=2000,
        runtime=20,
    script:
        "../scripts/mocks.py"


use rule mocks as nbodykit_mocks with:
    wildcard_constraints:
        sample=samples_made_by("nbodykit"),
    conda:
        str(ENVS / "nbodykit.yaml")
    resources:
        mem_mb=4000,
        runtime=60,


rule window:
    input:
        randoms=random_files,
        example=example_catalogue,
    output:
        SAMPLE + "/window.h5",
    params:
        recipe=lambda w: RECIPES[w.sample],
    log:
        LOGS + "/{sample}/window.log",
    conda:
        str(ENVS / "analysis.yaml")
    threads: lambda wildcards: sample_of(wildcards)["measure"]["threads"]
    resources:
        mem_mb=8000,
        runtime=60,
    script:
        "../scripts/window.py"


rule measure:
    input:
        unpack(measure_inputs),
    output:
        SAMPLE + "/batches/{batch}.json",
    params:
        **batch_params(),
    log:
        LOGS + "/{sample}/measure_{batch}.log",
    # Measuring goes ahead of drawing, so that only a few batches of catalogues ever exist.
    priority: 1
    group:
        "batch"
    conda:
        str(ENVS / "analysis.yaml")
    threads: lambda wildcards: sample_of(wildcards)["measure"]["threads"]
    resources:
        mem_mb=lambda wildcards: 8000 if "randoms" in sample_of(wildcards) else 4000,
        runtime=240,
    script:
        "../scripts/measure.py"
