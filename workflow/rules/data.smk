# A sample's `data`: measure them, give them a covariance, and test them. See docs/significance.md.


rule measure_data:
    input:
        stamp("{sample}.data"),
        window=random_counts,
        parts=lambda w: PLAN.parts(w.sample),
    output:
        "<run>/{sample}/data.h5",
    log:
        "<run>/logs/{sample}/measure_data.log",
    conda:
        "../../envs/analysis.yaml"
    threads: threads_of
    resources:
        mem_mb=8000,
        runtime=240,
    script:
        "../scripts/measure_data.py"


use rule measure_data as measure_part with:
    input:
        stamp("{sample}.data"),
        window=random_counts,
    output:
        temp(r"<run>/{sample}/data.parts/part{part,\d+}.npz"),
    log:
        "<run>/logs/{sample}/measure_part_{part}.log",


use rule measure_data as measure_patch with:
    input:
        stamp("{sample}.data"),
    output:
        r"<run>/{sample}/patch_{patch,\d+}.h5",
    log:
        "<run>/logs/{sample}/measure_patch_{patch}.log",


rule data_model:
    input:
        stamp("{sample}.data_model"),
        made_from("data_model"),
    output:
        "<run>/{sample}/{space}/{comparison}/data_model.h5",
    log:
        "<run>/logs/{sample}/{space}/{comparison}/data_model.log",
    conda:
        "../../envs/analysis.yaml"
    threads: 1
    resources:
        mem_mb=8000,
        runtime=60,
    script:
        "../scripts/data_model.py"


use rule data_model as data_model_of_part with:
    input:
        stamp("{sample}.data_model"),
        made_from("data_model"),
        whole=lambda w: PLAN.data.covariance(w.sample),
        patch="<run>/{sample}/patch_{patch}.h5",
    output:
        r"<run>/{sample}/{space}/{comparison}/patch_{patch,\d+}_model.h5",
    log:
        "<run>/logs/{sample}/{space}/{comparison}/patch_{patch}_model.log",


# A rule for each test, as their figures differ.
for label, test in PLAN.tests.items():

    rule:
        name:
            f"chi2_{label}"
        input:
            stamp(f"{label}.chi2"),
            PLAN.data.inputs(test),
        output:
            [shown(f"{label}_{kind}") for kind in test["figures"]],
            json=report(
                f"<run>/{label}_chi2.json",
                caption=caption_of(f"{label}_chi2"),
                category="Tables and settings",
                labels={"name": f"{label}_chi2"},
            ),
        log:
            f"<run>/logs/{label}_chi2.log",
        conda:
            "../../envs/analysis.yaml"
        threads: 1
        resources:
            mem_mb=4000,
            runtime=30,
        script:
            "../scripts/chi2.py"
