"""Measure those mocks of a batch that are not measured yet, and list all of the batch's files."""

from pathlib import Path

from job import logged
from recipe import Batch, estimator_of

from npcfcov.catalogue import Catalogue
from npcfcov.io.catalogues import read_catalogue
from npcfcov.io.provenance import write_json
from npcfcov.io.store import read_window, write_measurement

SHARING_RANDOM_PAIRS = 5  # mocks held in memory together


def catalogue(name: str, space: str) -> Catalogue:
    if "mocks" in batch.recipe:
        return read_catalogue(Path(snakemake.input.catalogues[0]) / f"{name}_{space}.npy")
    moved = batch.recipe["displace"] and space == "redshift"
    return read_catalogue(batch.mocks[name], redshift_space=moved, **batch.recipe["reader"])


with logged(snakemake):
    batch = Batch(snakemake)
    if pending := [(name, space) for name in batch.mocks for space in batch.missing(name)]:
        window = read_window(snakemake.input.window[0]) if snakemake.input.window else None
        estimator = estimator_of(batch.recipe, window=window, threads=snakemake.threads)
    step = SHARING_RANDOM_PAIRS if "randoms" in batch.recipe else 1
    for first in range(0, len(pending), step):
        group = pending[first : first + step]
        results = estimator.measure([catalogue(*one) for one in group])
        for (name, space), result in zip(group, results, strict=True):
            result.settings |= {"mock": batch.mocks[name], "space": space, "recipe": batch.recipe}
            result.settings["fingerprint"] = batch.fingerprint(name)
            write_measurement(batch.path(name, space), result)
            print(f"measured {name} in {space} space")
    files = {
        space: [str(batch.path(name, space)) for name in batch.mocks] for space in batch.spaces
    }
    write_json(snakemake.output[0], "batch", {"files": files}, batch.recipe)
