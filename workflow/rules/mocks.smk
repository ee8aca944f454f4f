# The rule `measure` draws our own mocks itself, unless an option names the rule `mocks`.
rule mocks:
    input:
        stamp("{sample}.{batch}"),
        linear="<run>/{sample}/linear_power.txt",
    output:
        temp(directory("<run>/{sample}/catalogues/{batch}")),
    log:
        "<run>/logs/{sample}/mocks_{batch}.log",
    wildcard_constraints:
        sample="|".join(PLAN.made_by("lognormal", "target")) or "(?!)",
    group:
        "batch"
    conda:
        "../../envs/analysis.yaml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=20,
    script:
        "../scripts/mocks.py"


use rule mocks as nbodykit_mocks with:
    wildcard_constraints:
        sample="|".join(PLAN.made_by("nbodykit")) or "(?!)",
    conda:
        "../../envs/nbodykit.yaml"
    resources:
        mem_mb=4000,
        runtime=60,


rule window:
    input:
        stamp("{sample}.window"),
    output:
        "<run>/{sample}/window.h5",
    log:
        "<run>/logs/{sample}/window.log",
    conda:
        "../../envs/analysis.yaml"
    threads: threads_of
    resources:
        mem_mb=8000,
        runtime=60,
    script:
        "../scripts/window.py"


rule measure:
    input:
        stamp("{sample}.{batch}"),
        unpack(measure_inputs),
    output:
        "<run>/{sample}/batches/{batch}.json",
    log:
        "<run>/logs/{sample}/measure_{batch}.log",
    # Measuring goes ahead of drawing, so that only a few batches of catalogues ever exist.
    priority: 1
    group:
        "batch"
    conda:
        "../../envs/analysis.yaml"
    threads: threads_of
    resources:
        mem_mb=lambda wildcards: 8000 if SAMPLES[wildcards.sample].randoms else 4000,
        runtime=240,
    script:
        "../scripts/measure.py"
