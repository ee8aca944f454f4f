# The workflow is workflow/Snakefile. docs/figures.md lists its targets.

workflow.include("workflow/Snakefile", overwrite_default_target=True)
