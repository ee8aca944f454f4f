rule linear_spectrum:
    input:
        lambda w: TABLES[w.sample]["spectrum"],
    output:
        "<results>/{sample}/linear_power.txt",
    log:
        "<logs>/{sample}/linear_spectrum.log",
    conda:
        "../../envs/analysis.yaml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        spectrum=lambda w: subset(
            sample_of(w)["spectrum"], "cosmology", "redshift", "file", "format", "shot_noise"
        ),
    script:
        "../scripts/linear_spectrum.py"


rule input_spectrum:
    input:
        "<results>/{sample}/linear_power.txt",
    output:
        "<results>/{sample}/{space}/input_power.txt",
    log:
        "<logs>/{sample}/{space}/input_spectrum.log",
    conda:
        "../../envs/analysis.yaml"
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        spectrum=lambda w: sample_of(w)["spectrum"],
    script:
        "../scripts/input_spectrum.py"


rule measured_spectrum:
    input:
        measurements=measurements,
    output:
        "<results>/{sample}/{space}/measured_power.txt",
    log:
        "<logs>/{sample}/{space}/measured_spectrum.log",
    conda:
        "../../envs/analysis.yaml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=20,
    params:
        **measurement_params(),
    script:
        "../scripts/measured_spectrum.py"
