"""Which tests of data there are, and the files that each one reads."""

from collections.abc import Mapping
from dataclasses import dataclass

from npcfcov.config.data_settings import has_mocks, has_only_data, planned_tests
from npcfcov.config.sample_sections import Data
from npcfcov.config.sample_settings import SampleSettings
from npcfcov.config.settings_base import Paths, Plain

_OF_REGIONS = ["noise", "noise_map"]
# The figures that a test can have, with their captions.
TEST_FIGURES = {
    "data_vector": "The data in each multiplet, with errors from the covariance's diagonal.",
    "histogram": "The data's χ² among those of the mocks, and the χ² law.",
    "modes": "The significance of T² against the number of modes that are kept.",
    "noise": "The data's own noise over the covariance's, which is 1 for a right model.",
    "noise_map": "The data's own noise in each region, over what the covariance expects.",
}


@dataclass(frozen=True)
class DataPlan:
    """The data of `samples`, with outputs under `results` and each sample's `batches` by name."""

    results: str
    samples: Mapping[str, SampleSettings]
    batches: Mapping[str, Mapping]

    def tests(self) -> dict[str, Plain]:
        """By name, each test's samples, patches, settings and figures, as plain values."""
        tests = {label: self._test(names) for label, names in planned_tests(self.samples).items()}
        cut = [name for name, sample in self.samples.items() if sample.data and sample.data.patches]
        return tests | {f"{name}_patches": self._test_of_cut_sky(name) for name in cut}

    def covariance(self, name: str) -> str:
        """The covariance of a sample's whole data."""
        is_fitted = self._data(name).covariance == "fitted"
        return self._model(name, "fitted" if is_fitted else "data_model")

    def _data(self, name: str) -> Data:
        data = self.samples[name].data
        assert data
        return data

    def _has_regions(self, name: str) -> bool:
        return bool(self._data(name).catalogue and self.samples[name].measure.regions)

    def _model(self, name: str, stem: str) -> str:
        return f"{self.results}/{name}/{self.samples[name].spaces[-1]}/main/{stem}.h5"

    def inputs(self, test: Plain) -> list[str]:
        """What other rules make for a test. The user's own files are watched by its stamp."""
        files = (p for one in test["patches"] for p in (*one["data"], *one["mocks"]))
        made = [path for path in files if path.startswith(f"{self.results}/")]
        return made + [one["covariance"] for one in test["patches"]]

    def listings(self, name: str) -> list[str]:
        """The files that list the measurements of each of a sample's batches."""
        return [f"{self.results}/{name}/batches/{batch}.json" for batch in self.batches[name]]

    def _patch(self, name: str) -> Plain:
        sample, measured = self.samples[name], self.samples[name].measurements
        data = self._data(name)
        mocks: list[Paths] = []
        if data.mocks:
            mocks = [data.mocks]
        elif not has_only_data(sample):
            mocks = [measured.folder] if measured else [*self.listings(name)]
        if data.measurement:
            files = [data.measurement]
        elif has_only_data(sample):
            files = self.listings(name)
        else:
            files = [f"{self.results}/{name}/data.h5"]
        return {
            "name": sample.title or name,
            "data": files,
            "covariance": self.covariance(name),
            "mocks": mocks,
            "space": sample.spaces[-1],
            "periodic": bool(sample.box or (measured and measured.periodic)),
        }

    def _test(self, names: list[str]) -> Plain:
        samples = [self.samples[name] for name in names]
        settings, ranked = self._data(names[0]).given(), list(filter(has_mocks, samples))
        stand_ins = [settings.get("stand_in")]
        stand_ins += [f"mocks for {one.stand_in}" for one in ranked if one.stand_in]
        figures = ["histogram"] * bool(ranked) + ["modes"] * ("modes" in settings)
        figures += _OF_REGIONS * all(map(self._has_regions, names))
        return {
            "samples": names,
            "patches": list(map(self._patch, names)),
            "settings": settings | {"stand_in": "; ".join(filter(None, stand_ins))},
            "figures": ["data_vector", *figures],
        }

    def _test_of_cut_sky(self, name: str) -> Plain:
        sample, data = self.samples[name], self._data(name)
        patches = [
            {
                "name": f"patch {number}",
                "data": [f"{self.results}/{name}/patch_{number}.h5"],
                "covariance": self._model(name, f"patch_{number}_model"),
                "mocks": [],
                "space": sample.spaces[-1],
                "periodic": False,
            }
            for number in range(1, (data.patches or 0) + 1)
        ]
        return {
            "samples": [name],
            "patches": patches,
            "settings": data.given("model", "template", "covariance_error", "stand_in"),
            "figures": ["data_vector"],
        }
