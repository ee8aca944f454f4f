"""The files in one sample's folder of results, and which of them each is made from."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path

from npcfcov.config.data_settings import has_only_data
from npcfcov.config.sample_settings import SampleSettings
from npcfcov.config.setting_subsets import for_window
from npcfcov.workflow.figure_sets import COMPARISONS, compared

Inputs = dict[str, list[str]]


def _name_of(path: str) -> str:
    """A name that stays the same when other catalogues join the folder."""
    stem = re.sub(r"[^A-Za-z0-9]+", "_", Path(path).name)[:60]
    return f"{stem}_{hashlib.sha256(path.encode()).hexdigest()[:8]}"


def batches(sample: SampleSettings) -> dict[str, dict[str, int | str]]:
    """For each batch, its mocks by name: an index to generate, or a file to read."""
    mocks: list[tuple[str, int | str]] = []
    if sample.mocks:
        mocks = [(f"mock_{index:05d}", index) for index in range(sample.mocks.count or 0)]
    elif catalogues := sample.catalogues:
        files = catalogues.files[:1] if catalogues.joined else catalogues.files
        mocks = [(_name_of(path), path) for path in files]
    size = sample.measure.batch
    return {
        f"{first}-{min(first + size, len(mocks)) - 1}": dict(mocks[first : first + size])
        for first in range(0, len(mocks), size)
    }


def beside(model: str, name: str = "mocks.h5") -> str:
    """Another file of the same comparison."""
    return str(Path(model).with_name(name))


@dataclass(frozen=True)
class SampleFolder:
    """The `folder` of a `sample`. Its `listings` are the files that list each batch's results."""

    folder: str
    sample: SampleSettings
    listings: list[str]

    def seen_by(self, path: str) -> SampleSettings:
        """The sample as the file ``<space>/<comparison>/<kind>.h5`` at `path` sees it."""
        return compared(self.sample, Path(path).parent.name, Path(path).stem)

    def window_settings(self, comparison: str) -> SampleSettings:
        """All that the survey window of a comparison depends on."""
        return for_window(compared(self.sample, comparison))

    def inputs(self, path: str) -> Inputs:
        """What that file is made from: the mocks' covariance, a model, a fit, or the data's."""
        space, comparison = Path(path).parts[-3:-1]
        if Path(path).stem == "mocks":
            return {"measurements": self.listings}
        sample, window = self.seen_by(path), []
        if sample.model.window is True:  # the first with the same rows, so that it is counted once
            own = self.window_settings(comparison)
            first = next(one for one in COMPARISONS if self.window_settings(one) == own)
            window = [f"{self.folder}/survey_windows/{first}.h5"]
        of_data = Path(path).stem.endswith("_model")
        has_mocks = sample.source and not (of_data and has_only_data(sample))
        return {
            "power": [f"{self.folder}/{space}/{sample.power}_power.txt"],
            "mocks": [beside(path)] if has_mocks else [],
            "window": window,
            "measurements": self.listings,
        }
