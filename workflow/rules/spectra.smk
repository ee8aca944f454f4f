rule linear_spectrum:
    input:
        lambda w: user_file(sample_of(w)["spectrum"]),
    output:
        SAMPLE + "/linear_power.txt",
    log:
        LOGS + "/{sample}/linear_spectrum.log",
    conda:
        str(ENVS / "analysis.yaml")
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
        SAMPLE + "/linear_power.txt",
    output:
        SPACE + "/input_power.txt",
    log:
        LOGS + "/{sample}/{space}/input_spectrum.log",
    conda:
        str(ENVS / "analysis.yaml")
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
        SPACE + "/measured_power.txt",
    log:
        LOGS + "/{sample}/{space}/measured_spectrum.log",
    conda:
        str(ENVS / "analysis.yaml")
    threads: 1
    resources:
        mem_mb=1000,
        runtime=20,
    params:
        **measurement_params(),
    script:
        "../scripts/measured_spectrum.py"
