"""Which tests of data there are, and the files that each one reads."""

from collections.abc import Mapping
from dataclasses import dataclass

from npcfcov.config.data_settings import data_files, has_mocks, has_only_data, planned_tests
from npcfcov.config.sample_settings import SampleSettings
from npcfcov.config.settings_base import Plain


@dataclass(frozen=True)
class DataPlan:
    """The data of `samples`, with outputs under `results` and each sample's `batches` by name."""

    results: str
    samples: Mapping[str, SampleSettings]
    batches: Mapping[str, Mapping]

    def tests(self) -> dict[str, Plain]:
        """By name, each test's patches, settings, figures and other files, as plain values."""
        tests = {label: self._test(names) for label, names in planned_tests(self.samples).items()}
        cut = [name for name, sample in self.samples.items() if sample.data and sample.data.patches]
        return tests | {f"{name}_patches": self._test_of_cut_sky(name) for name in cut}

    def covariance(self, name: str) -> str:
        """The covariance of a sample's whole data."""
        is_fitted = self.samples[name].data.covariance == "fitted"
        return self._model(name, "fitted" if is_fitted else "data_model")

    def _model(self, name: str, stem: str) -> str:
        return f"{self.results}/{name}/{self.samples[name].spaces[-1]}/main/{stem}.h5"

    def _listings(self, name: str) -> list[str]:
        return [f"{self.results}/{name}/batches/{batch}.json" for batch in self.batches[name]]

    def _patch(self, name: str) -> Plain:
        sample, measured = self.samples[name], self.samples[name].measurements
        data, mocks = sample.data, []
        if data.mocks:
            mocks = [data.mocks]
        elif not has_only_data(sample):
            mocks = [measured.folder] if measured else self._listings(name)
        if data.measurement:
            files = [data.measurement]
        elif has_only_data(sample):
            files = self._listings(name)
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
        settings, ranked = samples[0].data.given(), list(filter(has_mocks, samples))
        stand_ins = [settings.get("stand_in")]
        stand_ins += [f"mocks for {one.stand_in}" for one in ranked if one.stand_in]
        figures = ["histogram"] * bool(ranked) + ["modes"] * ("modes" in settings)
        return {
            "patches": list(map(self._patch, names)),
            "settings": settings | {"stand_in": "; ".join(filter(None, stand_ins))},
            "figures": ["data_vector", *figures],
            "files": [path for one in samples for path in data_files(one)],
        }

    def _test_of_cut_sky(self, name: str) -> Plain:
        sample = self.samples[name]
        patches = [
            {
                "name": f"patch {number}",
                "data": [f"{self.results}/{name}/patch_{number}.h5"],
                "covariance": self._model(name, f"patch_{number}_model"),
                "mocks": [],
                "space": sample.spaces[-1],
                "periodic": False,
            }
            for number in range(1, sample.data.patches + 1)
        ]
        settings = sample.data.given("model", "template", "covariance_error", "stand_in")
        files = data_files(sample)
        return {
            "patches": patches,
            "settings": settings,
            "figures": ["data_vector"],
            "files": files,
        }


def made_by_rules(test: Plain) -> list[str]:
    """The inputs of a test, but for its folders of mocks: a stamp watches the files in those."""
    files = [path for one in test["patches"] for path in (*one["data"], one["covariance"])]
    return files + [p for one in test["patches"] for p in one["mocks"] if p.endswith(".json")]
