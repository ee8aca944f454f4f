"""The config with every default filled in, and the versions in use."""

from job import logged, stamp_of

from npcfcov.io.provenance import write_json

with logged(snakemake):
    write_json(snakemake.output[0], "settings", {}, stamp_of(snakemake)["config"])
