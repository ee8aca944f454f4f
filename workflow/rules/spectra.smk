rule linear_spectrum:
    input:
        stamp("{sample}.spectrum"),
        twin=lambda w: PLAN.twin_spectrum(w.sample),
    output:
        "<run>/{sample}/linear_power.txt",
    log:
        "<run>/logs/{sample}/linear_spectrum.log",
    conda:
        "../../envs/analysis.yaml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    script:
        "../scripts/linear_spectrum.py"


rule input_spectrum:
    input:
        stamp("{sample}.model"),
        linear="<run>/{sample}/linear_power.txt",
    output:
        "<run>/{sample}/{space}/input_power.txt",
    log:
        "<run>/logs/{sample}/{space}/input_spectrum.log",
    conda:
        "../../envs/analysis.yaml"
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    script:
        "../scripts/input_spectrum.py"


rule measured_spectrum:
    input:
        stamp("{sample}.model"),
        lambda w: PLAN.folders[w.sample].listings,
    output:
        "<run>/{sample}/{space}/measured_power.txt",
    log:
        "<run>/logs/{sample}/{space}/measured_spectrum.log",
    conda:
        "../../envs/analysis.yaml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=20,
    script:
        "../scripts/measured_spectrum.py"
