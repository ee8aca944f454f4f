# Analytic N-point covariances against mocks. docs/figures.md lists the targets.

from snakemake.utils import min_version

min_version("9.27")

# A config file of the user's replaces the quick preset; it is not merged into it.
if not workflow.overwrite_configfiles:

    configfile: f"{workflow.basedir}/config/config.yaml"


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/freshness.smk"
include: "workflow/rules/spectra.smk"
include: "workflow/rules/mocks.smk"
include: "workflow/rules/compare.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/data_plan.smk"
include: "workflow/rules/data.smk"


write_stamps()


onstart:
    start_run()


rule all:
    default_target: True
    input:
        default_targets(),


rule residual:
    input:
        rules.residual_figure.output,


rule everything:
    input:
        rules.all.input,
        rules.residual.input if RESIDUAL_CASES else [],
