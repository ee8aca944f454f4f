"""How densely, over what volume and against which randoms a sample was measured."""

from pathlib import Path

import numpy as np
from recipe import Settings, pick, random_sets

from npcfcov.catalogue import Catalogue
from npcfcov.effective import effective_from_density, effective_from_randoms
from npcfcov.errors import InputError
from npcfcov.io.surveys import read_density
from npcfcov.mocks import Footprint


def density_and_volume(recipe: Settings, model: Settings, mocks: Settings) -> Settings:
    """n̄ and V where the `model` settings leave them out: the box's, or the effective ones."""
    if "volume" in model and ("nbar" in model or not mocks):
        return {}
    if table := model.get("density_table"):
        density = read_density(Path(table["file"]).expanduser())
        survey = pick(table, "area", "omega_m", "fkp_power")
        return effective_from_density(*density, **survey)._asdict()
    if "volume" in mocks:
        return pick(mocks, "nbar", "volume")
    if "survey" in recipe:
        return Footprint(**recipe["survey"]).effective()._asdict()
    if "points" in mocks and (sets := random_sets(recipe)):
        positions, weights = zip(*((one.positions, one.weights) for one in sets), strict=True)
        randoms = Catalogue(np.concatenate(positions), np.concatenate(weights), name=sets[0].name)
        return effective_from_randoms(randoms, galaxies=mocks["points"])._asdict()
    raise InputError(
        "the sample's files do not give its density and volume: set model.nbar and model.volume, "
        "or model.density_table, in the config"
    )


def random_noise(mocks: Settings) -> Settings:
    """The model's settings for the random sets that the `mocks` were measured against."""
    if not {"random_sets", "random_points", "points"} <= mocks.keys():
        return {}
    return {
        "random_sets": mocks["random_sets"],
        "random_density": mocks["random_points"] / mocks["points"],
        "shared_randoms": "randoms" in mocks,  # only what all the mocks agree on is kept
    }
