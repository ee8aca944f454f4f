# snakemake --workflow-profile slurm, with the `slurm` extra installed.
# Each rule states its threads, memory and run time; one SLURM job draws and measures one batch.
executor: slurm
jobs: 200
latency-wait: 60
nolock: true
rerun-incomplete: true
scheduler: greedy
# Add your site's account and partition with
#   --default-resources slurm_account=NAME slurm_partition=NAME
# and change a rule's needs with
#   --set-resources measure:runtime=600 measure:mem_mb=16000
