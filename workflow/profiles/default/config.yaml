# Snakemake reads this through the link `profiles` beside the Snakefile.
# A killed run resumes by itself: the workflow holds a lock of its own that dies with the process.
nolock: true
rerun-incomplete: true
scheduler: greedy
