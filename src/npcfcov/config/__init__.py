"""Settings as typed objects, from a config or from flags, and the checks that they go together.

Nothing here needs NumPy, so Snakemake can plan a run in an environment that has only itself.
"""
