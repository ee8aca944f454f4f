"""Draw those mocks of a batch that are not measured yet."""

from pathlib import Path

import numpy as np
from job import logged
from recipe import Batch, growth

from npcfcov.mocks import Footprint, LognormalBox, NbodykitBox

with logged(snakemake):
    batch = Batch(snakemake)
    recipe, settings, seed = batch.recipe, batch.recipe["mocks"], batch.recipe["seed"]
    footprint = Footprint(**recipe["survey"]) if "survey" in recipe else None
    box = footprint.box if footprint else recipe["box"]
    if footprint and settings["generator"] == "nbodykit":
        box = max(box)  # it draws only in cubes
    generator = {"lognormal": LognormalBox, "nbodykit": NbodykitBox}[settings["generator"]](
        batch.linear,
        box=box,
        mesh=settings.get("mesh") or np.ceil(np.divide(box, settings["cell"])).astype(int),
        nbar=footprint.nbar if footprint else settings["nbar"],
        bias=recipe["spectrum"].get("bias", 1.0),
        growth_rate=growth(recipe["spectrum"]),
    )
    folder = Path(snakemake.output[0])
    folder.mkdir(parents=True, exist_ok=True)
    for name, index in batch.mocks.items():
        if not (spaces := batch.missing(name)):
            continue
        mock = generator.draw(seed, index)
        for space in spaces:
            moved = space == "redshift"
            if footprint:
                points = footprint.cut(mock, redshift_space=moved, seed=seed, index=index)
            else:
                points = mock.catalogue(moved)
            np.save(folder / f"{name}_{space}.npy", np.c_[points.positions, points.weights])
        print(f"drew {name}")
