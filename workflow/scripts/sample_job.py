"""What a job reads of its sample: the settings in its stamp, its measurements, a model's inputs."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from job import listed_files, stamp_of

from npcfcov.core.results import Measurement
from npcfcov.io.hdf5_store import read_covariance, read_window
from npcfcov.io.measurement_files import read_mocks
from npcfcov.io.spectra.spectrum_files import read_spectrum
from npcfcov.io.survey_window_files import read_survey_window
from npcfcov.sample import Sample
from npcfcov.sample.mock_batch import Batch
from npcfcov.workflow.sample_folder import SampleFolder

if TYPE_CHECKING:
    from npcfcov.measure import Estimator

_MOST_BYTES_HELD = 3e8  # of measurements, for the job's other comparisons


class SampleJob:
    """One of Snakemake's jobs, whose stamp holds a sample."""

    def __init__(self, snakemake: Any) -> None:
        self.snakemake, self.stamp = snakemake, stamp_of(snakemake)
        self.sample = Sample.restore(self.stamp["sample"])
        self.own = SampleFolder(self.stamp["folder"], self.sample, self.stamp.get("listings", []))
        self._held: dict[str, list[Measurement]] = {}

    def sample_for(self, path: str) -> Sample:
        """The sample as the file of a comparison at `path` sees it."""
        return self.own.seen_by(path)

    def batch(self) -> Batch:
        """The mocks that the job draws or measures."""
        linear = read_spectrum(self.snakemake.input.linear) if self.sample.mocks else None
        return Batch(self.sample, self.stamp["mocks"], self.own.folder, self.stamp["code"], linear)

    def estimator(self, sample: Sample) -> "Estimator":
        """The `sample`'s estimator, with the counts of its randoms if they are an input."""
        stored = self.snakemake.input.get("window")
        window = read_window(stored) if stored else None
        return sample.estimator(window=window, threads=self.snakemake.threads)

    def counted_parts(self) -> dict[str, Any]:
        """The options of `Estimator.measure` that add up what other jobs have counted."""
        parts = self.snakemake.input.get("parts")
        return {"checkpoints": Path(parts[0]).parent, "parts": len(parts)} if parts else {}

    def measurements(self, sample: Sample, space: str, order: int | None = None) -> Iterator[Any]:
        """The `sample`'s measurements in a space: the user's, or what its batches list."""
        if sample.measurements:
            return sample.read_measurements(order)
        files = listed_files(self.own.listings, space)
        size = sum(Path(file).stat().st_size for file in files)
        if space not in self._held and len(self.snakemake.output) > 2 and size < _MOST_BYTES_HELD:
            self._held[space] = list(read_mocks(files))
        return iter(self._held[space]) if space in self._held else read_mocks(files)

    def model_inputs(self, path: str) -> dict[str, Any]:
        """The arguments of `Sample.covariance_model`, for the model at `path`."""
        files, space = self.own.inputs(path), Path(path).parts[-3]
        return {
            "spectrum": read_spectrum(files["power"][0]),
            "mocks": read_covariance(files["mocks"][0]) if files["mocks"] else None,
            "window": read_survey_window(files["window"][0]) if files["window"] else None,
            "measurements": partial(self.measurements, self.sample_for(path), space),
            "threads": self.snakemake.threads,
        }
