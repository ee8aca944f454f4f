"""What the Snakefile needs: the plan of a run, its paths, its figures and its stamps.

It imports nothing that Snakemake does not bring, as under conda only the jobs have NumPy.
"""
