"""Library objects from a sample's settings, and the record of which mocks are already measured."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np

from npcfcov import mocks
from npcfcov.catalogue import Catalogue
from npcfcov.cosmology import growth_rate
from npcfcov.errors import InputError
from npcfcov.io.catalogues import read_catalogue
from npcfcov.io.spectra import read_spectrum
from npcfcov.io.store import read_settings
from npcfcov.layout import Layout

Settings = dict[str, Any]


def pick(settings: Settings, *keys: str) -> Settings:
    """Those of the `keys` that are set."""
    return {key: settings[key] for key in keys if key in settings}


def growth(spectrum: Settings) -> float:
    """The growth rate f: as given, or from the cosmology, or else zero."""
    if "growth_rate" not in spectrum and "cosmology" in spectrum:
        return growth_rate(spectrum["cosmology"]["omega_m"], spectrum["redshift"])
    return spectrum.get("growth_rate", 0.0)


def layout_of(edges: list[float], settings: Settings) -> Layout:
    """The layout that a `measure` or `model` section asks for."""
    options = pick(settings, "order", "lmax", "multiplets", "parity", "min_gap")
    return Layout.create(edges, bins=settings.get("bin_tuples"), **options)


def random_sets(recipe: Settings) -> list[Catalogue]:
    """The sample's random catalogues, if it has any."""
    if (randoms := recipe.get("randoms")) is None:
        return []
    if "files" in randoms:
        return [read_catalogue(path, **randoms.get("reader", {})) for path in randoms["files"]]
    ratio, seed, sets = randoms.get("density", 1.5), recipe["seed"], range(randoms.get("sets", 1))
    if "survey" in recipe:
        footprint = mocks.Footprint(**recipe["survey"])
        return [footprint.randoms(density_ratio=ratio, seed=seed, index=i) for i in sets]
    nbar = ratio * recipe["mocks"]["nbar"]
    return [mocks.box_randoms(box=recipe["box"], nbar=nbar, seed=seed, index=i) for i in sets]


def estimator_of(recipe: Settings, **options: Any) -> Any:
    """The sample's `Estimator`."""
    from npcfcov.measure import Estimator

    return Estimator(
        layout_of(recipe["edges"], recipe["measure"]),
        box=recipe.get("box"),
        randoms=random_sets(recipe),
        random_sets=recipe.get("randoms", {}).get("sets"),
        **pick(recipe["measure"], "volume_term", "k_max"),
        **options,
    )


def _stamp(path: str) -> list[Any]:
    """The size and time of a file, or of each file in a folder."""
    files = sorted(Path(path).rglob("*")) if Path(path).is_dir() else [Path(path)]
    return [(file.stat().st_size, file.stat().st_mtime_ns) for file in files if file.is_file()]


class Batch:
    """Some mocks of one sample.

    Each measurement is a file of its own, outside Snakemake's bookkeeping, so that it survives a
    job that dies. It carries a fingerprint of all it depends on, and is reused while that matches.
    """

    def __init__(self, snakemake: Any) -> None:
        self.recipe, self.mocks = snakemake.params.recipe, snakemake.params.mocks
        self.spaces, self.folder = snakemake.params.spaces, Path(snakemake.params.sample)
        self._shared = [self.recipe, *map(_stamp, self.recipe.get("randoms", {}).get("files", []))]
        if "mocks" in self.recipe:
            self.linear = read_spectrum(snakemake.input.linear[0])
            self._shared.append([f"{x:.5e}" for x in np.append(self.linear.k, self.linear.power)])

    def path(self, name: str, space: str) -> Path:
        """Where a mock's measurement is kept."""
        return self.folder / space / "measurements" / f"{name}.h5"

    def fingerprint(self, name: str) -> str:
        """A digest of everything that decides this mock's measurements."""
        source = self.mocks[name]
        behind = [self._shared, _stamp(source) if isinstance(source, str) else source]
        return hashlib.sha256(json.dumps(behind, sort_keys=True).encode()).hexdigest()[:16]

    def missing(self, name: str) -> list[str]:
        """The spaces in which this mock still has to be measured."""

        def is_measured(space: str) -> bool:
            try:
                stored = read_settings(self.path(name, space), "measurement")
            except InputError:
                return False
            return stored.get("fingerprint") == self.fingerprint(name)

        return [space for space in self.spaces if not is_measured(space)]
