"""Library objects from the input files of the rules that compare a model with mocks."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from recipe import Settings, layout_of, pick

from npcfcov.compare.ensemble import sample_covariance
from npcfcov.io.mocks import read_mocks
from npcfcov.io.provenance import read_json
from npcfcov.io.spectra import read_spectrum
from npcfcov.model import GaussianModel
from npcfcov.results import Covariance, Measurement


def measurements(snakemake: Any, order: int) -> Iterator[Measurement]:
    """A sample's measurements in one space: the user's folder, or what its batches list."""
    if folder := snakemake.params.folder:
        return read_mocks(Path(folder).expanduser(), order=order, edges=snakemake.params.edges)
    batches = (read_json(path, "batch") for path in snakemake.input.measurements)
    return read_mocks(
        [path for batch in batches for path in batch["files"][snakemake.wildcards.space]]
    )


def mock_covariance(snakemake: Any, rows: Settings) -> Covariance:
    """The sample covariance of a rule's measurements."""
    layout = layout_of(snakemake.params.edges, rows)
    mocks = measurements(snakemake, layout.order)
    return sample_covariance(mocks, layout, connected=rows["estimator"] == "connected")


def gaussian_model(snakemake: Any, settings: Settings) -> GaussianModel:
    """The `GaussianModel` of a rule's input spectrum."""
    names = (
        "damping",
        "shot_noise",
        "rsd",
        "terms",
        "random_sets",
        "random_density",
        "shared_randoms",
    )
    spectrum = read_spectrum(snakemake.input.power)
    return GaussianModel(spectrum, threads=snakemake.threads, **pick(settings, *names))
